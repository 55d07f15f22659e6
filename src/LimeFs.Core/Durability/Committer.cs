using LimeFs.Core.Data;
using LimeFs.Core.Space;
using LimeFs.Core.State;
using LimeFs.Core.Trees;
using LimeFs.Format.Superblocks;

namespace LimeFs.Core.Durability;

/// <summary>
/// The commit protocol. In one hold of the gate, all buffered data gets its blocks and the epoch is closed, so
/// a commit is the volume at one instant. Then, with the gate released: write the data, flush, write the
/// journal record (or the superblocks, after the nodes went with the data), flush, and only then reuse what was freed.
/// </summary>
internal sealed class Committer(
    Gate gate,
    VolumeHealth health,
    CountingDevice device,
    NodeCache cache,
    ChangeLog log,
    OpenFileTable files,
    BlockPool pool,
    ReadPins pins,
    Sweeper sweeper,
    Checkpointer checkpointer,
    WriteBatch batch,
    Superblock superblock) : IDisposable
{
    // A tree block that a commit needs may read at a second try.
    private const int MaxFailures = 3;

    private readonly JournalWriter _journal = new(device);
    private int _failuresSinceCommit;

    private enum Depth
    {
        Sweep,
        Commit,
        Checkpoint,
    }

    /// <summary>Held over every device write and flush. Reads, buffered writes and name changes never wait for it unless they lack room.</summary>
    public Lock WriteOutLock { get; } = new();

    /// <summary>The last checkpoint's.</summary>
    public Superblock Superblock { get; private set; } = superblock;

    public bool HasFailed => health.Failure is not null;

    public long Commits { get; private set; }

    public long Checkpoints { get; private set; }

    /// <summary>Under the gate.</summary>
    public bool HasOpenChanges => log.SizeBytes > 0 || files.Dirty.Count > 0;

    /// <summary>Under the gate: the epoch that holds the latest change.</summary>
    public long LatestEpoch => HasOpenChanges ? log.OpenEpoch : log.OpenEpoch - 1;

    /// <summary>Hands the buffered data to the device, and promises nothing.</summary>
    public void Sweep()
    {
        lock (WriteOutLock)
        {
            WriteOut(Depth.Sweep);
        }
    }

    /// <summary>Has the device empty its cache, if that holds so much, and promises nothing.</summary>
    public void FlushEarly(long leastBytes)
    {
        lock (WriteOutLock)
        {
            health.RequireUnfailed();
            try
            {
                if (device.UnflushedBytes >= leastBytes)
                {
                    device.Flush();
                }
            }
            catch (IOException error)
            {
                throw health.Fail(error);
            }
        }
    }

    public void Commit()
    {
        long epoch;
        using (gate.Enter())
        {
            epoch = LatestEpoch;
        }

        CommitEpoch(epoch);
    }

    /// <summary>Returns once an epoch is durable. Callers that wait together share one commit.</summary>
    public void CommitEpoch(long epoch)
    {
        if (log.DurableEpoch >= epoch)
        {
            return;
        }

        lock (WriteOutLock)
        {
            if (log.DurableEpoch < epoch)
            {
                WriteOut(Depth.Commit);
            }
        }
    }

    /// <summary>Writes a checkpoint if anything has changed since the last, or if <paramref name="amend"/> is given.</summary>
    /// <param name="amend">Runs under the gate, and returns the superblock to write in place of the one it gets.</param>
    public void Checkpoint(Func<Superblock, Superblock>? amend = null)
    {
        lock (WriteOutLock)
        {
            health.RequireUnfailed();
            if (amend is not null || (health.DamageSeen && !Superblock.DamageSeen) || gate.Run(() => HasOpenChanges || cache.DirtyNodes > 0))
            {
                WriteOut(Depth.Checkpoint, amend);
            }
        }
    }

    public void Dispose() => _journal.Dispose();

    private void WriteOut(Depth depth, Func<Superblock, Superblock>? amend = null)
    {
        health.RequireUnfailed();
        var cut = Prepare(depth, amend);
        try
        {
            Write(cut);
        }
        catch (Exception error)
        {
            // The pages stay with their files, so what was accepted can still be read.
            throw health.Fail(error);
        }
    }

    private CutState Prepare(Depth depth, Func<Superblock, Superblock>? amend)
    {
        try
        {
            if (depth == Depth.Checkpoint || (depth == Depth.Commit && !_journal.HasRoomFor(log.SizeBytes)))
            {
                checkpointer.ApplyOwners();
            }

            return gate.Run((Committer: this, depth, amend), static call => call.Committer.Cut(call.depth, call.amend));
        }
        catch (FileSystemException unreadable) when (++_failuresSinceCommit >= MaxFailures)
        {
            // Otherwise it would go on accepting data that it can never commit.
            throw health.Fail(unreadable);
        }
    }

    private CutState Cut(Depth depth, Func<Superblock, Superblock>? amend)
    {
        sweeper.Preload();

        // An operation may have failed half way since this commit was asked for.
        health.RequireUnfailed();
        cache.BeginChange();
        sweeper.Place();
        if (depth == Depth.Sweep)
        {
            return default;
        }

        Superblock? checkpoint = null;
        if (depth == Depth.Checkpoint || log.HasOverflowed || !_journal.HasRoomFor(log.SizeBytes))
        {
            cache.HoldsUnwrittenNodes = true;
            checkpoint = checkpointer.Seal(Superblock) with { DamageSeen = Superblock.DamageSeen || health.DamageSeen };
            checkpoint = amend?.Invoke(checkpoint) ?? checkpoint;
        }

        bool freesData = pool.Cut(isCheckpoint: checkpoint is not null);
        if (freesData)
        {
            pins.CloseGroup();
        }

        var (epoch, changes) = log.Cut();
        return new CutState(epoch, changes, checkpoint, freesData);
    }

    private void Write(CutState cut)
    {
        batch.Write();
        using (gate.Enter())
        {
            sweeper.Finish();
            cache.HoldsUnwrittenNodes = false;
        }

        batch.Clear();
        if (cut.Epoch == 0)
        {
            return;
        }

        if (device.UnflushedBytes > 0)
        {
            device.Flush();
        }

        if (cut.Checkpoint is { } checkpoint)
        {
            SuperblockSet.Write(device, checkpoint);
            _journal.Restart(checkpoint);
            Superblock = checkpoint;
            Checkpoints++;
        }
        else
        {
            _journal.Append(cut.Changes);
        }

        Commits++;
        _failuresSinceCommit = 0;
        if (cut.FreesData)
        {
            pins.WaitForClosedGroup();
        }

        using (gate.Enter())
        {
            pool.ReleaseCut();
            log.DurableEpoch = cut.Epoch;
            files.ForgetDurableCuts();
        }
    }

    /// <summary>What is to be made durable. The default value, with epoch 0, is a bare sweep.</summary>
    private readonly record struct CutState(long Epoch, ReadOnlyMemory<byte> Changes, Superblock? Checkpoint, bool FreesData);
}

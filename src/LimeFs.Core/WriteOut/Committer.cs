using LimeFs.Core.Buffers;
using LimeFs.Core.Disk;
using LimeFs.Core.Metadata;
using LimeFs.Format.Superblocks;

namespace LimeFs.Core.WriteOut;

/// <summary>
/// The commit protocol. In one hold of the gate, all buffered data gets its blocks and the epoch is closed, so
/// a commit is the volume at one instant. Then, with the gate released: write the data, flush, write the
/// journal record (or the superblocks, after the nodes went with the data), flush, and only then reuse what was freed.
/// </summary>
internal sealed class Committer(Drive drive, Catalog catalog, WorkingSet open, Superblock superblock) : IDisposable
{
    // A tree block that a commit needs may read at a second try.
    private const int MaxFailures = 3;

    private readonly JournalWriter _journal = new(drive);
    private readonly WriteBatch _batch = new(drive, open.Pages);
    private readonly Sweeper _sweeper = new(catalog, open);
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

    public Checkpointer Checkpointer { get; } = new(catalog, open.Pages);

    public bool HasFailed => drive.Health.Failure is not null;

    public long Commits { get; private set; }

    public long Checkpoints { get; private set; }

    /// <summary>Under the gate.</summary>
    public bool HasOpenChanges => catalog.Log.SizeBytes > 0 || open.Files.Dirty.Count > 0;

    /// <summary>Under the gate: the epoch that holds the latest change.</summary>
    public long LatestEpoch => HasOpenChanges ? catalog.Log.OpenEpoch : catalog.Log.OpenEpoch - 1;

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
            drive.Health.RequireUnfailed();
            try
            {
                if (drive.UnflushedBytes >= leastBytes)
                {
                    drive.Flush();
                }
            }
            catch (IOException error)
            {
                throw drive.Health.Fail(error);
            }
        }
    }

    public void Commit()
    {
        long epoch;
        using (catalog.Gate.Enter())
        {
            epoch = LatestEpoch;
        }

        CommitEpoch(epoch);
    }

    /// <summary>Returns once an epoch is durable. Callers that wait together share one commit.</summary>
    public void CommitEpoch(long epoch)
    {
        if (catalog.Log.DurableEpoch >= epoch)
        {
            return;
        }

        lock (WriteOutLock)
        {
            if (catalog.Log.DurableEpoch < epoch)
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
            drive.Health.RequireUnfailed();
            if (amend is not null || (drive.Health.DamageSeen && !Superblock.DamageSeen) || catalog.Gate.Run(() => HasOpenChanges || catalog.Cache.DirtyNodes > 0))
            {
                WriteOut(Depth.Checkpoint, amend);
            }
        }
    }

    public void Dispose() => _journal.Dispose();

    private void WriteOut(Depth depth, Func<Superblock, Superblock>? amend = null)
    {
        drive.Health.RequireUnfailed();
        var cut = Prepare(depth, amend);
        try
        {
            Write(cut);
        }
        catch (Exception error)
        {
            // The pages stay with their files, so what was accepted can still be read.
            throw drive.Health.Fail(error);
        }
    }

    private CutState Prepare(Depth depth, Func<Superblock, Superblock>? amend)
    {
        try
        {
            if (depth == Depth.Checkpoint || (depth == Depth.Commit && !_journal.HasRoomFor(catalog.Log.SizeBytes)))
            {
                Checkpointer.ApplyOwners();
            }

            return catalog.Gate.Run((Committer: this, depth, amend), static call => call.Committer.Cut(call.depth, call.amend));
        }
        catch (FileSystemException unreadable) when (++_failuresSinceCommit >= MaxFailures)
        {
            // Otherwise it would go on accepting data that it can never commit.
            throw drive.Health.Fail(unreadable);
        }
    }

    private CutState Cut(Depth depth, Func<Superblock, Superblock>? amend)
    {
        _sweeper.Preload();

        // An operation may have failed half way since this commit was asked for.
        drive.Health.RequireUnfailed();
        catalog.Cache.BeginChange();
        _sweeper.Place(_batch);
        if (depth == Depth.Sweep)
        {
            return default;
        }

        Superblock? checkpoint = null;
        if (depth == Depth.Checkpoint || catalog.Log.HasOverflowed || !_journal.HasRoomFor(catalog.Log.SizeBytes))
        {
            catalog.Cache.HoldsUnwrittenNodes = true;
            checkpoint = Checkpointer.Seal(Superblock, _batch) with { DamageSeen = Superblock.DamageSeen || drive.Health.DamageSeen };
            checkpoint = amend?.Invoke(checkpoint) ?? checkpoint;
        }

        bool freesData = catalog.Pool.Cut(isCheckpoint: checkpoint is not null);
        if (freesData)
        {
            catalog.Pins.CloseGroup();
        }

        var (epoch, changes) = catalog.Log.Cut();
        return new CutState(epoch, changes, checkpoint, freesData);
    }

    private void Write(CutState cut)
    {
        _batch.Write();
        using (catalog.Gate.Enter())
        {
            _sweeper.Finish();
            catalog.Cache.HoldsUnwrittenNodes = false;
        }

        _batch.Clear();
        if (cut.Epoch == 0)
        {
            return;
        }

        if (drive.UnflushedBytes > 0)
        {
            drive.Flush();
        }

        if (cut.Checkpoint is { } checkpoint)
        {
            SuperblockSet.Write(drive, checkpoint);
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
            catalog.Pins.WaitForClosedGroup();
        }

        using (catalog.Gate.Enter())
        {
            catalog.Pool.ReleaseCut();
            catalog.Log.DurableEpoch = cut.Epoch;
            open.Files.ForgetDurableCuts();
        }
    }

    /// <summary>What is to be made durable. The default value, with epoch 0, is a bare sweep.</summary>
    private readonly record struct CutState(long Epoch, ReadOnlyMemory<byte> Changes, Superblock? Checkpoint, bool FreesData);
}

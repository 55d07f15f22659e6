using LimeFs.Core.Buffers;
using LimeFs.Core.Disk;
using LimeFs.Core.Metadata;
using LimeFs.Core.Resources;
using LimeFs.Format.Sums;
using LimeFs.Format.Superblocks;

namespace LimeFs.Core.WriteOut;

/// <summary>
/// The commit protocol, for the holder of a turn. In one hold of the gate, each fresh page gets its block or its place
/// in the record, and the epoch is closed: so a commit is the volume at one instant. Then, with the gate released: write
/// what goes home, flush, write the record (or the superblocks, after the nodes went with the data), flush, and only
/// then reuse what was freed.
/// </summary>
internal sealed class Committer : IDisposable
{
    // A tree block that a commit needs may read at a second try.
    private const int MaxFailures = 3;

    // Writes that were under way may overwrite more while old blocks are read. After so many rounds their pieces go without sums.
    private const int MostReadingRounds = 8;

    private readonly Drive _drive;
    private readonly Catalog _catalog;
    private readonly WorkingSet _open;
    private readonly JournalWriter _journal;
    private readonly WriteBatch _batch;
    private readonly Sweeper _sweeper;
    private readonly HomeHashes _home;
    private readonly SumPlanner _sums;
    private readonly List<Departure> _going = [];
    private int _failuresSinceCommit;

    public Committer(
        Drive drive, Catalog catalog, WorkingSet open, Superblock superblock, MemoryBudget memory,
        VolumeOptions options)
    {
        (_drive, _catalog, _open, Superblock) = (drive, catalog, open, superblock);
        _journal = new JournalWriter(drive, superblock, memory);
        _batch = new WriteBatch(drive, open.Pages);
        _sweeper = new Sweeper(catalog, open);
        _home = new HomeHashes(drive);
        _sums = new SumPlanner(catalog, open.Overwrites, _home);
        Checkpointer = new Checkpointer(catalog, open.Pages, drive.Meter);
        Backlog = new Backlog(drive.Meter, catalog.Budget, open, _journal, memory, options);
    }

    private enum Depth
    {
        Sweep,
        Commit,
        Checkpoint,
    }

    public Checkpointer Checkpointer { get; }

    public Backlog Backlog { get; }

    /// <summary>Recovery sets those that it found, which count until the next commit too.</summary>
    public Withdrawals Withdrawals { get; set; } = new();

    /// <summary>The last checkpoint's.</summary>
    public Superblock Superblock { get; private set; }

    /// <summary>Overwrites keep bringing more old blocks to read, so new ones must wait for the turn to end.</summary>
    public bool HoldsOverwrites { get; private set; }

    public long Commits { get; private set; }

    public long Checkpoints { get; private set; }

    /// <summary>The epoch that the last checkpoint closed.</summary>
    public long CheckpointEpoch { get; private set; }

    /// <summary>Hands the pages that <paramref name="choose"/> lists to the device, and promises nothing. Returns whether there were any.</summary>
    public bool SendHome(Action<List<Departure>> choose)
    {
        WriteOut(new Order(Depth.Sweep, choose));
        return _going.Count > 0;
    }

    /// <param name="journals">Whether data may be left in the journal.</param>
    public void Commit(bool journals) => MakeDurable(new Order(Depth.Commit, Journals: journals));

    /// <param name="journals">Whether data may be left in the journal.</param>
    /// <param name="amend">Returns the superblock to write in place of the one it gets.</param>
    public void Checkpoint(bool journals, Func<Superblock, Superblock>? amend = null) => MakeDurable(new Order(Depth.Checkpoint, Journals: journals, Amend: amend));

    /// <summary>Has the device empty its cache, if that holds so much, and promises nothing.</summary>
    public void FlushEarly(long leastBytes)
    {
        _drive.Health.RequireUnfailed();
        try
        {
            if (_drive.UnflushedBytes >= leastBytes)
            {
                _drive.Flush();
            }
        }
        catch (IOException error)
        {
            throw _drive.Health.Fail(error);
        }
    }

    public void Trim() => _journal.Trim();

    public void Dispose() => _journal.Dispose();

    // A journal with no room for the data leaves a checkpoint that takes everything home, which is always possible.
    private void MakeDurable(Order order) => Invariant.Assert(WriteOut(order) || WriteOut(order with { Journals = false }));

    private bool WriteOut(Order order)
    {
        Invariant.Assert(_drive.Arm.IsHeld);
        _drive.Health.RequireUnfailed();
        var cut = Prepare(order);
        try
        {
            Write(cut, order.Amend);
            return cut.Epoch != 0;
        }
        catch (Exception error)
        {
            // The pages stay with their files, so what was accepted can still be read.
            throw _drive.Health.Fail(error);
        }
    }

    private CutState Prepare(Order order)
    {
        try
        {
            // A leaf of .mfile that cannot be read is better met before the cut, which cannot be taken back.
            if (order.Depth == Depth.Checkpoint || (order.Depth == Depth.Commit && NeedsCheckpoint(leavesData: order.Journals)))
            {
                Checkpointer.ApplyOwners();
            }

            for (int round = 0; ; round++)
            {
                if (_catalog.Gate.Run((Committer: this, order, round), static call => call.Committer.Cut(call.order, mayWait: call.round < MostReadingRounds)) is { } cut)
                {
                    return cut;
                }

                HoldsOverwrites = round > 0;
                _home.ReadMissing();
            }
        }
        catch (FileSystemException unreadable) when (++_failuresSinceCommit >= MaxFailures)
        {
            // Otherwise it would go on accepting data that it can never commit.
            throw _drive.Health.Fail(unreadable);
        }
        finally
        {
            HoldsOverwrites = false;
            _home.Forget();
        }
    }

    private bool NeedsCheckpoint(bool leavesData) => _catalog.Log.HasOverflowed || !_journal.HasRoomFor(_catalog.Log.SizeBytes) || (leavesData && _journal.IsCheckpointDue);

    /// <summary>Null if it has changed nothing, and waits for the hashes of some old blocks.</summary>
    private CutState? Cut(Order order, bool mayWait)
    {
        _going.Clear();
        if (order.Choose is { } choose)
        {
            choose(_going);
        }
        else if (order.Journals)
        {
            Backlog.ChooseForCommit(_going, _catalog.Log.SizeBytes);
        }
        else
        {
            Backlog.ChooseAll(_going);
        }

        _going.Sort(static (left, right) => left.File.Inode.CompareTo(right.File.Inode));
        _sweeper.Preload(_going);
        _sums.Look(_going);
        if (mayWait && !_home.AreComplete)
        {
            return null;
        }

        foreach (var file in _open.Files.Dirty)
        {
            if (order.Journals && file.FreshPages > 0)
            {
                _open.Inodes.Preload(file.Inode);
            }
        }

        // An operation may have failed half way since this commit was asked for.
        _drive.Health.RequireUnfailed();
        _catalog.Cache.BeginChange();
        _sums.Apply(Withdrawals);
        _sweeper.Place(_going, _batch);
        return order.Depth == Depth.Sweep ? default(CutState) : CloseEpoch(order.Depth == Depth.Checkpoint);
    }

    private CutState CloseEpoch(bool isCheckpoint)
    {
        var (log, files) = (_catalog.Log, _open.Files);
        _catalog.AssertInvariants();
        foreach (var file in files.Dirty)
        {
            if (file.FreshPages > 0)
            {
                _open.Inodes.Put(file.Inode, file.Record);
            }
        }

        _journal.Gather(log.Releases, files.Dirty, freesData: _catalog.Pool.HasFreedData);
        bool leavesData = files.Dirty.Count > 0;
        isCheckpoint |= NeedsCheckpoint(leavesData);
        if (isCheckpoint && leavesData && !_journal.HasRoomForData())
        {
            return default;
        }

        foreach (var file in files.Dirty)
        {
            files.StartRecording(file, _journal.Head);
        }

        _open.AssertNothingIsFresh();
        _catalog.Cache.HoldsUnwrittenNodes = isCheckpoint;
        var checkpoint = isCheckpoint ? Checkpointer.SealIFile(Superblock, _batch) : null;
        bool freesData = _catalog.Pool.CutData();
        if (freesData)
        {
            _catalog.Pins.CloseGroup();
        }

        var (epoch, changes) = log.Cut();
        return new CutState(epoch, changes, checkpoint, freesData, leavesData);
    }

    private void Write(CutState cut, Func<Superblock, Superblock>? amend)
    {
        var checkpoint = cut.Checkpoint is { } half ? Checkpointer.SealMFile(half, _batch) : null;
        if (Withdrawals.IsAhead)
        {
            Withdrawals.Write(_drive, Superblock, _journal.LastRecord);
        }

        _batch.Write();
        using (_catalog.Gate.Enter())
        {
            _sweeper.Finish();
            _catalog.Cache.HoldsUnwrittenNodes = false;
        }

        _batch.Clear();
        if (cut.Epoch == 0)
        {
            return;
        }

        if (checkpoint is null)
        {
            FlushEarly(leastBytes: 1);
            _journal.Write(cut.Changes);
            _drive.Flush();
        }
        else
        {
            checkpoint = cut.LeavesData ? _journal.WriteWith(checkpoint) : checkpoint.WithNewJournal(isClosed: false);
            checkpoint = checkpoint with { DamageSeen = checkpoint.DamageSeen || _drive.Health.DamageSeen };
            checkpoint = amend?.Invoke(checkpoint) ?? checkpoint;
            FlushEarly(leastBytes: 1);
            SuperblockSet.Write(_drive, checkpoint);
        }

        Conclude(cut, checkpoint);
    }

    private void Conclude(CutState cut, Superblock? checkpoint)
    {
        if (cut.FreesData)
        {
            _catalog.Pins.WaitForClosedGroup();
        }

        using (_catalog.Gate.Enter())
        {
            if (checkpoint is null)
            {
                _journal.Advance(cut.Changes.Length);
            }
            else
            {
                _journal.GoOnFrom(Superblock = checkpoint);
                (Checkpoints, CheckpointEpoch) = (Checkpoints + 1, cut.Epoch);
                _catalog.Replaced.Clear();
            }

            (Commits, _failuresSinceCommit) = (Commits + 1, 0);
            Withdrawals.Clear();
            _catalog.Pool.ReleaseCut();
            _catalog.Log.DurableEpoch = cut.Epoch;
            _open.Files.FinishRecording();
            _open.Files.ForgetDurableCuts();
        }
    }

    private readonly record struct Order(Depth Depth, Action<List<Departure>>? Choose = null, bool Journals = false, Func<Superblock, Superblock>? Amend = null);

    /// <summary>What is to be made durable. The default value, with epoch 0, is a bare sweep.</summary>
    private readonly record struct CutState(long Epoch, ReadOnlyMemory<byte> Changes, Superblock? Checkpoint, bool FreesData, bool LeavesData);
}

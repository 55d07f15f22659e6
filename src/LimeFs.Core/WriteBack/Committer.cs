using LimeFs.Core.Buffers;
using LimeFs.Core.Disk;
using LimeFs.Core.Metadata;
using LimeFs.Core.Resources;
using LimeFs.Core.Threading;
using LimeFs.Format.Checksums;
using LimeFs.Format.Superblocks;

namespace LimeFs.Core.WriteBack;

/// <summary>
/// The commit protocol, for the holder of an I/O slot. In one hold of the volume lock, each fresh page gets its block
/// or its place in the record, and the epoch is sealed: so a commit is the volume at one instant. Then, without the
/// lock: write back, flush, write the record (or the superblocks, after the nodes went with the data), flush, and only
/// then reuse what was freed.
/// </summary>
internal sealed class Committer : IDisposable
{
    // A tree block that a commit needs may read at a second try.
    private const int MaxFailures = 3;

    // Writes under way may overwrite more while old blocks are read. After so many rounds, chunks go without checksums.
    private const int MostReadingRounds = 8;

    private readonly Drive _drive;
    private readonly Catalog _catalog;
    private readonly WorkingSet _open;
    private readonly JournalWriter _journal;
    private readonly WriteBatch _batch;
    private readonly Sweeper _sweeper;
    private readonly StoredTerms _storedTerms;
    private readonly ChecksumPlanner _checksums;
    private readonly List<WriteBackRange> _ranges = [];
    private int _failuresSinceCommit;

    public Committer(
        Drive drive, Catalog catalog, WorkingSet open, Superblock superblock, MemoryBudget memory,
        VolumeOptions options)
    {
        (_drive, _catalog, _open, Superblock) = (drive, catalog, open, superblock);
        _journal = new JournalWriter(drive, superblock, memory);
        _batch = new WriteBatch(drive, open.Pages);
        _sweeper = new Sweeper(catalog, open);
        _storedTerms = new StoredTerms(drive);
        _checksums = new ChecksumPlanner(catalog, open.Overwrites, _storedTerms);
        Checkpointer = new Checkpointer(catalog, open.Pages, drive.Meter, options.Platform);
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
    public ChecksumInvalidations ChecksumInvalidations { get; set; } = new();

    /// <summary>The last checkpoint's.</summary>
    public Superblock Superblock { get; private set; }

    /// <summary>Overwrites keep bringing more old blocks to read, so new ones must wait for an I/O slot.</summary>
    public bool HoldsOverwrites { get; private set; }

    public long Commits { get; private set; }

    public long Checkpoints { get; private set; }

    /// <summary>The epoch that the last checkpoint closed.</summary>
    public long CheckpointEpoch { get; private set; }

    /// <summary>Hands the chosen pages to the device, and promises nothing. Returns whether there were any.</summary>
    public bool WriteBack(Action<List<WriteBackRange>> choose)
    {
        Run(new Order(Depth.Sweep, choose));
        return _ranges.Count > 0;
    }

    /// <param name="journals">Whether data may be left in the journal.</param>
    public void Commit(bool journals) => MakeDurable(new Order(Depth.Commit, Journals: journals));

    /// <param name="journals">Whether data may be left in the journal.</param>
    /// <param name="amend">Returns the superblock to write in place of the one it gets.</param>
    public void Checkpoint(bool journals, Func<Superblock, Superblock>? amend = null) =>
        MakeDurable(new Order(Depth.Checkpoint, Journals: journals, Amend: amend));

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

    // A journal with no room for the data leaves a checkpoint that writes everything back, which is always possible.
    private void MakeDurable(Order order) => Invariant.Assert(Run(order) || Run(order with { Journals = false }));

    private bool Run(Order order)
    {
        Invariant.Assert(_drive.IoScheduler.IsHeld);
        _drive.Health.RequireUnfailed();
        var epoch = Prepare(order);
        try
        {
            Write(epoch, order.Amend);
            return epoch.Number != 0;
        }
        catch (Exception error)
        {
            // The pages stay with their files, so what was accepted can still be read.
            throw _drive.Health.Fail(error);
        }
    }

    private SealedEpoch Prepare(Order order)
    {
        try
        {
            // A leaf of .mfile that cannot be read is better met before the seal, which cannot be taken back.
            if (order.Depth == Depth.Checkpoint || (order.Depth == Depth.Commit && NeedsCheckpoint(order.Journals)))
            {
                Checkpointer.ApplyOwners();
            }

            for (int round = 0; ; round++)
            {
                var call = (Committer: this, Order: order, MayWait: round < MostReadingRounds);
                if (_catalog.VolumeLock.Run(call, static c => c.Committer.Seal(c.Order, c.MayWait)) is { } epoch)
                {
                    return epoch;
                }

                HoldsOverwrites = round > 0;
                _storedTerms.ReadMissing();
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
            _storedTerms.Forget();
        }
    }

    private bool NeedsCheckpoint(bool leavesData) => _catalog.Log.HasOverflowed
        || !_journal.HasRoomFor(_catalog.Log.SizeBytes)
        || (leavesData && _journal.IsCheckpointDue);

    /// <summary>Null if it has changed nothing, and waits for the hashes of some old blocks.</summary>
    private SealedEpoch? Seal(Order order, bool mayWait)
    {
        _ranges.Clear();
        if (order.Choose is { } choose)
        {
            choose(_ranges);
        }
        else if (order.Journals)
        {
            Backlog.ChooseForCommit(_ranges, _catalog.Log.SizeBytes);
        }
        else
        {
            Backlog.ChooseAll(_ranges);
        }

        _ranges.Sort(static (left, right) => left.File.Inode.CompareTo(right.File.Inode));
        _sweeper.Preload(_ranges);
        _checksums.Look(_ranges);
        if (mayWait && !_storedTerms.AreComplete)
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
        _checksums.Apply(ChecksumInvalidations);
        _sweeper.Place(_ranges, _batch);
        return order.Depth == Depth.Sweep ? default(SealedEpoch) : CloseEpoch(order.Depth == Depth.Checkpoint);
    }

    private SealedEpoch CloseEpoch(bool isCheckpoint)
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
            files.StartJournaling(file, _journal.Head);
        }

        _open.AssertNothingIsFresh();
        _catalog.Cache.HoldsUnwrittenNodes = isCheckpoint;
        var checkpoint = isCheckpoint ? Checkpointer.SealIFile(Superblock, _batch) : null;
        bool freesData = _catalog.Pool.SealData();
        if (freesData)
        {
            _catalog.Pins.CloseGroup();
        }

        var (number, changes) = log.Seal();
        return new SealedEpoch(number, changes, checkpoint, freesData, leavesData);
    }

    private void Write(SealedEpoch epoch, Func<Superblock, Superblock>? amend)
    {
        var checkpoint = epoch.Checkpoint is { } half ? Checkpointer.SealMFile(half, _batch) : null;
        if (ChecksumInvalidations.IsAhead)
        {
            ChecksumInvalidations.Write(_drive, Superblock, _journal.LastRecord);
        }

        _batch.Write();
        using (_catalog.VolumeLock.Enter())
        {
            _sweeper.Finish();
            _catalog.Cache.HoldsUnwrittenNodes = false;
        }

        _batch.Clear();
        if (epoch.Number == 0)
        {
            return;
        }

        if (checkpoint is null)
        {
            FlushEarly(leastBytes: 1);
            _journal.Write(epoch.Changes);
            _drive.Flush();
        }
        else
        {
            checkpoint = epoch.LeavesData ? _journal.WriteWith(checkpoint) : checkpoint.WithNewJournal(isClosed: false);
            checkpoint = checkpoint with { DamageSeen = checkpoint.DamageSeen || _drive.Health.DamageSeen };
            checkpoint = amend?.Invoke(checkpoint) ?? checkpoint;
            FlushEarly(leastBytes: 1);
            SuperblockSet.Write(_drive, checkpoint);
        }

        Conclude(epoch, checkpoint);
    }

    private void Conclude(SealedEpoch epoch, Superblock? checkpoint)
    {
        long records = checkpoint is null ? epoch.Number - CheckpointEpoch : 0;
        _drive.Listener.NoteCommitted(epoch.Number, CommitMark.Of((checkpoint ?? Superblock).Commit, records));
        if (epoch.FreesData)
        {
            _catalog.Pins.WaitForClosedGroup();
        }

        using (_catalog.VolumeLock.Enter())
        {
            if (checkpoint is null)
            {
                _journal.Advance(epoch.Changes.Length);
            }
            else
            {
                _journal.GoOnFrom(Superblock = checkpoint);
                (Checkpoints, CheckpointEpoch) = (Checkpoints + 1, epoch.Number);
                _catalog.Replaced.Clear();
            }

            (Commits, _failuresSinceCommit) = (Commits + 1, 0);
            ChecksumInvalidations.Clear();
            _catalog.Pool.ReleaseSealed();
            Invariant.Assert(epoch.Number == _catalog.Log.DurableEpoch + 1);
            _catalog.Log.DurableEpoch = epoch.Number;
            _open.Files.FinishJournaling();
            _open.Files.ForgetDurableTruncates();
        }
    }

    private readonly record struct Order(
        Depth Depth,
        Action<List<WriteBackRange>>? Choose = null,
        bool Journals = false,
        Func<Superblock, Superblock>? Amend = null);

    /// <summary>What is to be made durable. The default value, with epoch 0, is a bare sweep.</summary>
    private readonly record struct SealedEpoch(
        long Number, ReadOnlyMemory<byte> Changes, Superblock? Checkpoint, bool FreesData, bool LeavesData);
}

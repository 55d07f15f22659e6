using LimeFs.Core.Buffers;
using LimeFs.Core.Disk;
using LimeFs.Core.Metadata;
using LimeFs.Core.Resources;
using LimeFs.Core.Threading;
using LimeFs.Format.Checksums;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;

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
        _sweeper = new Sweeper(catalog, open, drive.Spooling);
        _storedTerms = new StoredTerms(drive);
        _checksums = new ChecksumPlanner(catalog, open.Overwrites, _storedTerms);
        Checkpointer = new Checkpointer(catalog, open.Pages, drive.Meter, options.Platform);
        Backlog = new Backlog(drive.Meter, drive.Spooling, catalog.Budget, open, _journal, memory, options);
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

    private SpoolingDevice Spooling => _drive.Spooling;

    /// <summary>Hands the chosen pages to the device, and promises nothing. Returns whether there were any.</summary>
    public bool WriteBack(Action<List<WriteBackRange>> choose)
    {
        Run(new Order(Depth.Sweep, choose));
        return _ranges.Count > 0;
    }

    /// <param name="journals">Whether data may be left in the journal.</param>
    /// <param name="mayLeaveOut">Whether appends that nobody has synced may wait for a later commit.</param>
    public void Commit(bool journals, bool mayLeaveOut = false) =>
        MakeDurable(new Order(Depth.Commit, Journals: journals, MayLeaveOut: mayLeaveOut));

    /// <param name="journals">Whether data may be left in the journal.</param>
    /// <param name="amend">Returns the superblock to write in place of the one it gets.</param>
    public void Checkpoint(bool journals, Func<Superblock, Superblock>? amend = null) =>
        MakeDurable(new Order(Depth.Checkpoint, Journals: journals, Amend: amend));

    /// <summary>The same without waiting for the reads of a stalled disk, whose blocks then stay taken.</summary>
    public void CloseSegment() => MakeDurable(new Order(Depth.Checkpoint, GivesWay: true));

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
    private void MakeDurable(Order order)
    {
        Invariant.Assert(Run(order) || Run(order with { Journals = false }));

        // The spool has failed with that record.
        if (_catalog.Log.DurableEpoch < _catalog.Log.OpenEpoch - 1)
        {
            Run(new Order(Depth.Checkpoint));
        }
    }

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
        || (leavesData && _journal.IsCheckpointDue)
        || (Spooling.IsAheadOfDisk && SpoolNeedsCheckpoint());

    // The disk gets one list of invalidations for each segment.
    private bool SpoolNeedsCheckpoint() => !Spooling.IsSpooling || Spooling.Store is { IsJournalLong: true }
        || ChecksumInvalidations.Count > ExactInvalidations.SafeRanges / 2;

    /// <summary>Null if it has changed nothing, and waits for the hashes of some old blocks.</summary>
    private SealedEpoch? Seal(Order order, bool mayWait)
    {
        _ranges.Clear();
        if (order.Choose is { } choose)
        {
            choose(_ranges);
        }
        else
        {
            ChooseForCommit(order);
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
        return order.Depth == Depth.Sweep ? default(SealedEpoch) : CloseEpoch(order);
    }

    private void ChooseForCommit(Order order)
    {
        _open.Files.ChooseLeftOut(order.MayLeaveOut);
        if (order.Journals)
        {
            Backlog.ChooseForCommit(_ranges, _catalog.Log.SizeBytes);
        }
        else
        {
            Backlog.ChooseCommitted(_ranges);
        }
    }

    private SealedEpoch CloseEpoch(Order order)
    {
        var (log, files) = (_catalog.Log, _open.Files);
        _catalog.AssertInvariants();
        files.LeftOut.RemoveWhere(static file => !file.MayBeLeftOut);
        foreach (var file in files.Dirty)
        {
            if (file.FreshPages > 0 && !files.LeftOut.Contains(file))
            {
                _open.Inodes.Put(file.Inode, file.Record);
            }
        }

        bool isSpooled = Spooling.IsAheadOfDisk;
        _journal.Gather(log.Releases, files, freesData: _catalog.Pool.HasFreedData && !isSpooled);
        bool leavesData = _journal.LeavesData;
        bool isCheckpoint = order.Depth == Depth.Checkpoint || NeedsCheckpoint(leavesData);
        if (isCheckpoint && leavesData && !_journal.HasRoomForData())
        {
            return default;
        }

        foreach (var file in files.Dirty)
        {
            if (!files.LeftOut.Contains(file))
            {
                files.StartJournaling(file, _journal.Head);
            }
        }

        _open.AssertNothingIsFresh();
        _catalog.Cache.HoldsUnwrittenNodes = isCheckpoint;
        var checkpoint = isCheckpoint ? Checkpointer.SealIFile(Superblock, _batch) : null;
        bool givesWay = (order.GivesWay || order.Depth == Depth.Commit) && _drive.IsBehind;
        bool freesData = (!isSpooled || (isCheckpoint && !givesWay)) && _catalog.Pool.SealData();
        if (freesData)
        {
            _catalog.Pins.CloseGroup();
        }

        var (number, changes) = log.Seal();
        foreach (var file in files.LeftOut)
        {
            file.ChangedInEpoch = log.OpenEpoch;
            _drive.Listener.NoteLeftOut(file.Inode, log.OpenEpoch, Blocks.ToBytes(file.FreshPages));
        }

        return new SealedEpoch(number, changes, checkpoint, freesData, leavesData, isSpooled);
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
            KeepOrder();
            _journal.Write(epoch.Changes);
            _drive.Flush();
        }
        else
        {
            checkpoint = epoch.LeavesData ? _journal.WriteWith(checkpoint) : checkpoint.WithNewJournal(isClosed: false);
            checkpoint = checkpoint with { DamageSeen = checkpoint.DamageSeen || _drive.Health.DamageSeen };
            checkpoint = amend?.Invoke(checkpoint) ?? checkpoint;
            KeepOrder();
            SuperblockSet.Write(_drive, checkpoint);
            Spooling.NoteCheckpoint(checkpoint);
        }

        Conclude(epoch, checkpoint);
    }

    // A spool keeps the order of its writes by itself.
    private void KeepOrder()
    {
        if (!Spooling.IsSpooling)
        {
            FlushEarly(leastBytes: 1);
        }
    }

    private void Conclude(SealedEpoch epoch, Superblock? checkpoint)
    {
        long records = checkpoint is null ? epoch.Number - CheckpointEpoch : 0;
        bool isTheDisks = checkpoint is not null || !Spooling.IsAheadOfDisk;
        bool isDurable = isTheDisks || Spooling.IsSpooling;
        if (isDurable)
        {
            _drive.Listener.NoteCommitted(epoch.Number, CommitMark.Of((checkpoint ?? Superblock).Commit, records));
        }

        if (epoch.FreesData)
        {
            _catalog.Pins.WaitForClosedGroup();
        }

        using (_catalog.VolumeLock.Enter())
        {
            if (checkpoint is null)
            {
                _journal.Advance(epoch.Changes.Length, epoch.IsSpooled);
            }
            else
            {
                _journal.GoOnFrom(Superblock = checkpoint);
                (Checkpoints, CheckpointEpoch) = (Checkpoints + 1, epoch.Number);
                _catalog.Replaced.Clear();
            }

            (Commits, _failuresSinceCommit) = (Commits + 1, 0);
            if (isTheDisks)
            {
                ChecksumInvalidations.Clear();
                _catalog.Pool.ReleaseSealed();
                _catalog.Log.DiskEpoch = epoch.Number;
            }
            else
            {
                ChecksumInvalidations.Lapse();
                if (!epoch.IsSpooled)
                {
                    // The spool has taken over on the way, so the disk may have this record or not.
                    _catalog.Pool.UnsealData();
                }
            }

            Invariant.Assert(epoch.Number == _catalog.Log.OpenEpoch - 1);
            _catalog.Log.DurableEpoch = isDurable ? epoch.Number : _catalog.Log.DurableEpoch;
            _open.Files.FinishJournaling();
            _open.Files.ForgetDurableTruncates();
        }
    }

    private readonly record struct Order(
        Depth Depth,
        Action<List<WriteBackRange>>? Choose = null,
        bool Journals = false,
        Func<Superblock, Superblock>? Amend = null,
        bool GivesWay = false,
        bool MayLeaveOut = false);

    /// <summary>What is to be made durable. The default value, with epoch 0, is a bare sweep.</summary>
    private readonly record struct SealedEpoch(
        long Number, ReadOnlyMemory<byte> Changes, Superblock? Checkpoint, bool FreesData, bool LeavesData,
        bool IsSpooled);
}

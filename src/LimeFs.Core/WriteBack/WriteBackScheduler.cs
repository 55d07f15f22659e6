using LimeFs.Core.Buffers;
using LimeFs.Core.Disk;
using LimeFs.Core.Metadata;
using LimeFs.Core.Resources;
using LimeFs.Core.Trees;
using LimeFs.Format.Checksums;
using LimeFs.Format.Superblocks;

namespace LimeFs.Core.WriteBack;

/// <summary>
/// The write-back layer's door, and the one place that decides what the disk does next. Callers ask here and do the
/// work in their I/O slot. A thread of its own runs the <see cref="WriteBackRoutine"/>. Its invariants:
/// <list type="bullet">
/// <item>Every write and flush is made in an I/O slot, which is never waited for under the volume lock.</item>
/// <item>Data is durable before a record points at it, and journal space is reused only after that record is.</item>
/// <item>An I/O slot that nobody asked for writes back about one batch, unless it is a timed commit.</item>
/// </list>
/// </summary>
internal sealed class WriteBackScheduler : IDisposable
{
    private const int MostUnflushedPlaces = 32;

    private readonly Drive _drive;
    private readonly Catalog _catalog;
    private readonly WorkingSet _open;
    private readonly VolumeOptions _options;
    private readonly Committer _committer;
    private readonly Backlog _backlog;
    private readonly SyncGroup _syncs;
    private readonly BackgroundWorker _worker;
    private readonly WriterThrottle _throttle;
    private readonly Agenda _agenda;
    private readonly WriteBackRoutine _routine;

    public WriteBackScheduler(
        Drive drive, Catalog catalog, WorkingSet open, Superblock superblock, MemoryBudget memory,
        VolumeOptions options)
    {
        (_drive, _catalog, _open, _options) = (drive, catalog, open, options);
        _committer = new Committer(drive, catalog, open, superblock, memory, options);
        _backlog = _committer.Backlog;
        _agenda = new Agenda(drive, catalog, open.Files, _committer, options);
        _syncs = new SyncGroup(
            catalog.Log,
            epoch => CommitEpoch(epoch, IoPriority.Sync, isAskedFor: true),
            gathers: () => drive.Meter.Seeks && options.BackgroundWork,
            drive.Health,
            options.Platform);
        _worker = new BackgroundWorker("limefs-writer", () => _routine!.DoWhatIsDue(), drive.Health, options.Platform)
        {
            IsVital = true,
        };
        _throttle = new WriterThrottle(drive, _backlog, _worker, options.Platform);
        _routine = new WriteBackRoutine(this, drive, catalog, open.Files, _committer, _agenda, _throttle, options);
    }

    /// <inheritdoc cref="StallWatch.IsBehind"/>
    public bool IsDiskBehind => _drive.IsBehind;

    public Backlog Backlog => _backlog;

    public Checkpointer Checkpointer => _committer.Checkpointer;

    public ChecksumInvalidations ChecksumInvalidations
    {
        get => _committer.ChecksumInvalidations;
        set => _committer.ChecksumInvalidations = value;
    }

    /// <summary>The last checkpoint's.</summary>
    public Superblock Superblock => _committer.Superblock;

    public (long Commits, long Checkpoints) Counts => (_committer.Commits, _committer.Checkpoints);

    /// <summary>The epoch that holds the latest change.</summary>
    public long LatestEpoch
    {
        get
        {
            VolumeLock.AssertHeld();
            return _agenda.HasOpenChanges ? _catalog.Log.OpenEpoch : _catalog.Log.OpenEpoch - 1;
        }
    }

    public void Start()
    {
        _routine.HasRecoveredData = _open.Files.Dirty.Count > 0;
        _syncs.Start();
        _throttle.Start();
        _worker.Start();
    }

    public void Stop()
    {
        _syncs.Dispose();
        _throttle.Dispose();
        _worker.Stop();
    }

    public void SetCommitInterval(TimeSpan interval)
    {
        _catalog.VolumeLock.Run(() => _backlog.CommitInterval = interval);
        _worker.Wake();
    }

    /// <summary>Call after each change.</summary>
    public void NoteChange()
    {
        bool isFirst = _agenda.StartsEpoch();
        if (!_worker.IsWoken && (isFirst || _agenda.IsWorkDue))
        {
            _worker.Wake();
        }
    }

    /// <summary>The disk, for requests of the caller's own and for calls here that nothing may come between.</summary>
    public IoScheduler.Slot TakeIoSlot(IoPriority priority)
    {
        VolumeLock.AssertNotHeld();
        return _drive.IoScheduler.Take(priority);
    }

    /// <summary>A user's sync: returns once an open file is durable, or for any other inode the whole volume.</summary>
    public void Sync(long inode = 0)
    {
        if (AskFor(inode) is var epoch && epoch > _catalog.Log.DurableEpoch)
        {
            _drive.Spooling.CallFor();
            _syncs.Await(epoch);
        }
    }

    /// <summary>The same without waiting for another's commit. See <see cref="SyncGroup.Park"/>.</summary>
    public void ParkSync(long inode, Action<Exception?> answer)
    {
        if (AskFor(inode) is var epoch && epoch > _catalog.Log.DurableEpoch)
        {
            _drive.Spooling.CallFor();
            _syncs.Park(epoch, answer);
        }
        else
        {
            answer(null);
        }
    }

    /// <summary>
    /// The same for the volume's own needs, which are no sign that more syncs will follow. What the epoch has freed or
    /// truncated may then be written again.
    /// </summary>
    public void Commit(long epoch = long.MaxValue)
    {
        if (epoch > _catalog.Log.DiskEpoch)
        {
            CommitForDisk(Latest(epoch), IoPriority.Sync);
        }
    }

    /// <summary>A checkpoint that leaves data in the journal, if anything has changed and none comes first.</summary>
    public void Checkpoint(IoPriority priority, bool isForced = false, Action? meanwhile = null)
    {
        // One that had been sealed before this call holds too little.
        long epoch = _catalog.VolumeLock.Run(() => _catalog.Log.OpenEpoch);
        ApplyOwners(meanwhile);
        using var ioSlot = TakeWritingSlot(priority);
        if (isForced || (_committer.CheckpointEpoch < epoch && HasUnsavedChanges()))
        {
            _committer.Checkpoint(_backlog.Journals);
            NoteCommitted();
        }
    }

    /// <summary>A checkpoint that ends the spool's open segment, if that has anything.</summary>
    public void CloseSegment()
    {
        ApplyOwners(meanwhile: null);
        using var ioSlot = TakeWritingSlot(IoPriority.WriteBack);
        if (_drive.Spooling is { IsSpooling: true, Spool.Index.Open.IsEmpty: false })
        {
            _committer.CloseSegment();
            NoteCommitted();
        }
    }

    /// <summary>Writes everything back and empties the journal, if there is anything to write or to amend.</summary>
    /// <param name="amend">Returns the superblock to write in place of the one it gets.</param>
    public void CheckpointFully(Func<Superblock, Superblock>? amend = null)
    {
        // Step by step at first, so that syncs come between. In a caller's slot none can, and one pass is quicker.
        long steps = _drive.IoScheduler.IsHeld ? 0 : CountStepsBehind();
        for (; steps > 0 && _drive.Health.Failure is null; steps--)
        {
            Step(IoPriority.Bulk, _backlog.ChooseLargest);
        }

        using var ioSlot = TakeIoSlot(IoPriority.WriteBack);
        _drive.Health.RequireUnfailed();
        if (amend is not null || (_drive.Health.DamageSeen && !Superblock.DamageSeen)
            || _catalog.VolumeLock.Run(() => _agenda.HasUnsavedChanges || _open.Files.Dirty.Count > 0))
        {
            _committer.Checkpoint(journals: false, amend);
            NoteCommitted();
        }
    }

    /// <summary>A full checkpoint that marks the journal as one that the next mount need not read.</summary>
    public void CloseJournal()
    {
        bool isOpen = Superblock is { IsFormat2: true, JournalState.IsClosed: false };
        bool hasNewDamage = _drive.Health.DamageSeen && !Superblock.DamageSeen;
        bool isUnchanged = !HasUnsavedChanges() && !hasNewDamage;
        CheckpointFully(isOpen || !isUnchanged ? next => next.WithNewJournal(isClosed: true) : null);
    }

    /// <summary>Gives blocks to all that a file has buffered, and promises nothing.</summary>
    public void WriteBack(OpenFile file)
    {
        // Step by step at first, so that syncs come between. A writer beside us must not keep that going.
        for (long steps = CountStepsBehind(); steps > 0 && file.Buffered.Count > 0; steps--)
        {
            Step(IoPriority.Bulk, ranges => _backlog.ChooseStepOf(file, ranges));
        }

        if (file.Buffered.Count > 0)
        {
            Step(IoPriority.Bulk, ranges => _backlog.ChooseStepOf(file, ranges, isLast: true));
        }
    }

    /// <summary>Queues a write whose writer is ahead of the disk. Null if it may go on.</summary>
    public WriterThrottle.HeldWrite? HoldBack(OpenFile file, int bytes, bool overwrites)
    {
        if (!_throttle.MustWait(file))
        {
            return null;
        }

        if (_worker.IsEnabled)
        {
            return _throttle.Hold(file, bytes, overwrites);
        }

        CatchUp(file);
        return null;
    }

    /// <summary>Call before buffering an overwrite, which could keep a commit reading old blocks for ever.</summary>
    public void AdmitOverwrite()
    {
        if (_committer.HoldsOverwrites)
        {
            TakeIoSlot(IoPriority.Bulk).Dispose();
        }
    }

    /// <summary>Makes what deletes have freed ready for a new stream, if that is due and the disk answers.</summary>
    public void AwaitRelease()
    {
        var (isDue, epoch) = _catalog.VolumeLock.Run(() => (_agenda.IsReleaseDue, LatestEpoch));
        if (isDue && _worker.IsEnabled)
        {
            _throttle.AwaitUnlessBehind(() => _catalog.Log.DurableEpoch >= epoch || !_agenda.IsReleaseDue);
        }
        else if (isDue)
        {
            Commit();
        }
    }

    /// <summary>Call between the steps of a long operation, which so waits for the checkpoints it causes.</summary>
    public void Pause()
    {
        _catalog.VolumeLock.LetOthersIn();
        if (_catalog.VolumeLock.Run(() => _catalog.Budget.IsCheckpointDue))
        {
            Checkpoint(IoPriority.Bulk);
        }
    }

    /// <summary>Gives back the memory that a busy spell took, and that holds nothing now.</summary>
    public void Trim()
    {
        _catalog.VolumeLock.Run(_catalog.Log.Trim);
        _catalog.Cache.Memory.Trim();
        _open.Pages.Trim();
        using var ioSlot = TakeIoSlot(IoPriority.WriteBack);
        _committer.Trim();
    }

    /// <summary>Has the disk get an epoch before any later write.</summary>
    public void CommitForDisk(long epoch, IoPriority priority)
    {
        if (!_drive.Spooling.IsAheadOfDisk)
        {
            CommitEpoch(epoch, priority, isAskedFor: false);
        }

        if (epoch > _catalog.Log.DiskEpoch)
        {
            Checkpoint(priority, isForced: true);
        }
    }

    public IoScheduler.Slot TakeWritingSlot(IoPriority priority)
    {
        _drive.Health.RequireUnfailed();
        var ioSlot = TakeIoSlot(priority);
        _drive.Meter.MeasureIfDue();
        return ioSlot;
    }

    // Apart from its caller, which would otherwise allocate this closure on every write.
    public void CatchUp(OpenFile file) => Step(IoPriority.Bulk, ranges => _backlog.ChooseForWriter(file, ranges));

    public long CountStepsBehind() => _catalog.VolumeLock.Run(() => _backlog.StepsBehind);

    /// <summary>Writes the chosen pages back, and returns whether there were any.</summary>
    public bool Step(IoPriority priority, Action<List<WriteBackRange>> choose)
    {
        using var ioSlot = TakeWritingSlot(priority);
        bool hasSent = _committer.WriteBack(choose);
        if (hasSent)
        {
            _catalog.VolumeLock.Run(NoteChange);
        }

        // The next sync would pay for what is left in the drive's cache, which bounds its bytes but not its seeks.
        if (_drive.Meter.Seeks && (_backlog.IsSynced || _drive.UnflushedPlaces > MostUnflushedPlaces))
        {
            _committer.FlushEarly(leastBytes: 1);
        }

        return hasSent;
    }

    public void Dispose()
    {
        Stop();
        _committer.Dispose();
    }

    private bool HasUnsavedChanges() => _catalog.VolumeLock.Run(() => _agenda.HasUnsavedChanges);

    // Before the I/O slot is taken, since it may have leaves to read.
    private void ApplyOwners(Action? meanwhile)
    {
        try
        {
            Checkpointer.ApplyOwners(meanwhile);
        }
        catch (FileSystemException)
        {
            // The committer will meet it too, and counts it.
        }
    }

    private long Latest(long epoch)
    {
        using (_catalog.VolumeLock.Enter())
        {
            return Math.Min(epoch, LatestEpoch);
        }
    }

    /// <summary>Returns the epoch that a sync waits for, and has that take what the sync needs.</summary>
    private long AskFor(long inode)
    {
        using (_catalog.VolumeLock.Enter())
        {
            if (_open.Files.Find(inode) is { } file)
            {
                file.MayBeLeftOut = false;
                return Math.Min(file.ChangedInEpoch, LatestEpoch);
            }

            foreach (var other in _options.SyncsFilesAlone ? _open.Files.Dirty : [])
            {
                other.MayBeLeftOut = false;
            }

            return LatestEpoch;
        }
    }

    private void CommitEpoch(long epoch, IoPriority priority, bool isAskedFor)
    {
        if (epoch <= _catalog.Log.DurableEpoch)
        {
            return;
        }

        using var ioSlot = TakeWritingSlot(priority);
        _backlog.IsSynced |= isAskedFor;
        if (epoch > _catalog.Log.DurableEpoch)
        {
            _committer.Commit(_backlog.Journals, mayLeaveOut: isAskedFor && _options.SyncsFilesAlone);
            NoteCommitted();
        }
    }

    // The thread may sleep until a commit that is no longer due, and would hold on to the buffers until then.
    private void NoteCommitted()
    {
        if (_backlog.CommitInterval > Backlog.UsualInterval)
        {
            _worker.Wake();
        }
    }
}

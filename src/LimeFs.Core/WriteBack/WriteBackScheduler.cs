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
/// work in their I/O slot. A thread of its own does what is due unasked, and otherwise sleeps. Its invariants:
/// <list type="bullet">
/// <item>Every write and flush is made in an I/O slot, which is never waited for under the volume lock.</item>
/// <item>Data is durable before a record points at it, and journal space is reused only after that record is.</item>
/// <item>An I/O slot that nobody asked for writes back about one batch, unless it is a timed commit.</item>
/// </list>
/// </summary>
internal sealed class WriteBackScheduler : IDisposable
{
    // Half of what writers may buffer while they wait for a device without seeks.
    private const long EarlyFlushBytes = 16 << 20;

    private const int MostUnflushedPlaces = 32;

    private static readonly TimeSpan RestBeforeTrimming = TimeSpan.FromSeconds(2);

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
    private bool _hasRecoveredData;
    private long _restingEpoch;

    public WriteBackScheduler(
        Drive drive, Catalog catalog, WorkingSet open, Superblock superblock, MemoryBudget memory,
        VolumeOptions options)
    {
        (_drive, _catalog, _open, _options) = (drive, catalog, open, options);
        _committer = new Committer(drive, catalog, open, superblock, memory, options);
        _backlog = _committer.Backlog;
        _agenda = new Agenda(drive.Meter, catalog, open.Files, _committer, options);
        _syncs = new SyncGroup(
            catalog.Log,
            epoch => CommitEpoch(epoch, IoPriority.Sync, isAskedFor: true),
            gathers: () => drive.Meter.Seeks && options.BackgroundWork,
            drive.Health,
            options.Platform);
        _worker = new BackgroundWorker("limefs-writer", DoWhatIsDue, drive.Health, options.Platform) { IsVital = true };
        _throttle = new WriterThrottle(drive, _backlog, _worker, options.Platform);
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
        _hasRecoveredData = _open.Files.Dirty.Count > 0;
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

    /// <summary>A user's sync: returns once an epoch is durable, by default the latest.</summary>
    public void Sync(long epoch = long.MaxValue)
    {
        if ((epoch = Latest(epoch)) > _catalog.Log.DurableEpoch)
        {
            _syncs.Await(epoch);
        }
    }

    /// <summary>The same without waiting for another's commit. See <see cref="SyncGroup.Park"/>.</summary>
    public void ParkSync(long epoch, Action<Exception?> answer)
    {
        if ((epoch = Latest(epoch)) > _catalog.Log.DurableEpoch)
        {
            _syncs.Park(epoch, answer);
        }
        else
        {
            answer(null);
        }
    }

    /// <summary>The same for the volume's own needs, which are no sign that more syncs will follow.</summary>
    public void Commit(long epoch = long.MaxValue)
    {
        if (epoch > _catalog.Log.DurableEpoch)
        {
            CommitEpoch(Latest(epoch), IoPriority.Sync, isAskedFor: false);
        }
    }

    /// <summary>A checkpoint that leaves data in the journal, if anything has changed and none comes first.</summary>
    public void Checkpoint(IoPriority priority, bool isForced = false, Action? meanwhile = null)
    {
        // One that had been sealed before this call holds too little.
        long epoch = _catalog.VolumeLock.Run(() => _catalog.Log.OpenEpoch);
        try
        {
            Checkpointer.ApplyOwners(meanwhile);
        }
        catch (FileSystemException)
        {
            // The committer will meet it too, and counts it.
        }

        using var ioSlot = TakeWritingSlot(priority);
        if (isForced || (_committer.CheckpointEpoch < epoch && HasUnsavedChanges()))
        {
            _committer.Checkpoint(_backlog.Journals);
            NoteCommitted();
        }
    }

    /// <summary>Writes everything back and empties the journal, if there is anything to write or to amend.</summary>
    /// <param name="amend">Returns the superblock to write in place of the one it gets.</param>
    public void CheckpointFully(Func<Superblock, Superblock>? amend = null)
    {
        // Step by step at first, so that syncs come between.
        for (long steps = CountStepsBehind(); steps > 0 && _drive.Health.Failure is null; steps--)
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

    public void Dispose()
    {
        Stop();
        _committer.Dispose();
    }

    private static TimeSpan Bounded(TimeSpan wait) =>
        TimeSpan.FromMilliseconds(Math.Clamp(Math.Ceiling(wait.TotalMilliseconds), 1, int.MaxValue));

    private bool HasUnsavedChanges() => _catalog.VolumeLock.Run(() => _agenda.HasUnsavedChanges);

    private long CountStepsBehind() => _catalog.VolumeLock.Run(() => _backlog.StepsBehind);

    private long Latest(long epoch)
    {
        using (_catalog.VolumeLock.Enter())
        {
            return Math.Min(epoch, LatestEpoch);
        }
    }

    private IoScheduler.Slot TakeWritingSlot(IoPriority priority)
    {
        _drive.Health.RequireUnfailed();
        var ioSlot = TakeIoSlot(priority);
        _drive.Meter.MeasureIfDue();
        return ioSlot;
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
            _committer.Commit(_backlog.Journals);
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

    // Apart from its caller, which would otherwise allocate this closure on every write.
    private void CatchUp(OpenFile file) => Step(IoPriority.Bulk, ranges => _backlog.ChooseForWriter(file, ranges));

    private bool Step(IoPriority priority, Action<List<WriteBackRange>> choose)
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

    /// <summary>Returns how long to sleep.</summary>
    private TimeSpan DoWhatIsDue()
    {
        // The first sync would otherwise wait for all of it.
        if (_hasRecoveredData)
        {
            _hasRecoveredData = false;
            CheckpointFully();
        }

        if (_catalog.VolumeLock.Run(() => _catalog.Budget.IsCheckpointDue))
        {
            Checkpoint(IoPriority.WriteBack, meanwhile: () => WriteWhatIsDue());
            return TimeSpan.Zero;
        }

        if (WriteWhatIsDue() is { } wait)
        {
            return wait;
        }

        // Between two syncs of a recorder, all is durable too.
        if (_restingEpoch != _catalog.Log.DurableEpoch)
        {
            _restingEpoch = _catalog.Log.DurableEpoch;
            return RestBeforeTrimming;
        }

        Trim();
        return Timeout.InfiniteTimeSpan;
    }

    /// <summary>Returns how long to sleep, or null if all is durable.</summary>
    private TimeSpan? WriteWhatIsDue()
    {
        var wait = WriteUnasked();
        _throttle.NoteProgress();
        if (_throttle.First is not { } file)
        {
            return wait;
        }

        try
        {
            CatchUp(file);
        }
        finally
        {
            _throttle.NoteProgress(served: file);
        }

        return TimeSpan.Zero;
    }

    private TimeSpan? WriteUnasked()
    {
        bool isUrgent, isReleaseDue, isStepDue, isStepBulk;
        TimeSpan? untilCommit;
        long epoch;
        using (_catalog.VolumeLock.Enter())
        {
            (isUrgent, isReleaseDue) = (_agenda.IsCommitUrgent, _agenda.IsReleaseDue);
            (isStepDue, isStepBulk) = (_backlog.IsStepDue, _backlog.IsStepBulk);
            (untilCommit, epoch) = (_agenda.UntilCommit(), _catalog.Log.OpenEpoch);
        }

        if (untilCommit <= TimeSpan.Zero || isUrgent)
        {
            CommitOnTime(isUrgent ? long.MaxValue : epoch);
        }
        else if (isReleaseDue)
        {
            CommitEpoch(Latest(epoch), IoPriority.WriteBack, isAskedFor: false);
        }
        else if (isStepDue && Step(isStepBulk ? IoPriority.Bulk : IoPriority.WriteBack, _backlog.ChooseStep))
        {
            FlushIfAhead();
        }
        else
        {
            return untilCommit is { } wait ? Bounded(wait) : null;
        }

        return TimeSpan.Zero;
    }

    // Nobody has synced for a while, so nothing is worth writing twice.
    private void CommitOnTime(long epoch)
    {
        using var ioSlot = TakeWritingSlot(IoPriority.WriteBack);
        if (epoch > _catalog.Log.DurableEpoch)
        {
            var buffered = _catalog.VolumeLock.Run(() => _catalog.Budget.Claimed);
            long start = _options.Clock.GetTimestamp();
            _backlog.IsSynced = false;
            _committer.Commit(journals: false);
            _agenda.Deadline.NoteCommit(buffered, _options.Clock.GetElapsedTime(start));
        }
    }

    // A device that keeps up has time to spare now, which it will not have when somebody waits in fsync.
    private void FlushIfAhead()
    {
        if (!_drive.Meter.Seeks && !_catalog.VolumeLock.Run(() => _backlog.IsStepDue))
        {
            using var ioSlot = TakeIoSlot(IoPriority.Bulk);
            _committer.FlushEarly(EarlyFlushBytes);
        }
    }
}

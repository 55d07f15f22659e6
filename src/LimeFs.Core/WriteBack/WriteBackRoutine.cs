using LimeFs.Core.Buffers;
using LimeFs.Core.Disk;
using LimeFs.Core.Metadata;

namespace LimeFs.Core.WriteBack;

/// <summary>What the write-back thread does unasked: it works the agenda off, and otherwise sleeps.</summary>
internal sealed class WriteBackRoutine(
    WriteBackScheduler scheduler, Drive drive, Catalog catalog, OpenFileTable files, Committer committer, Agenda agenda,
    WriterThrottle throttle, VolumeOptions options)
{
    // Half of what writers may buffer while they wait for a device without seeks.
    private const long EarlyFlushBytes = 16 << 20;

    private static readonly TimeSpan RestBeforeTrimming = TimeSpan.FromSeconds(2);

    private readonly StreamRound _round = new(scheduler, catalog, files, committer, agenda, options.Clock);
    private long _restingEpoch;

    public bool HasRecoveredData { get; set; }

    private Backlog Backlog => committer.Backlog;

    /// <summary>Returns how long to sleep.</summary>
    public TimeSpan DoWhatIsDue()
    {
        // The first sync would otherwise wait for all of it.
        if (HasRecoveredData)
        {
            HasRecoveredData = false;
            scheduler.CheckpointFully();
        }

        if (catalog.VolumeLock.Run(() => catalog.Budget.IsCheckpointDue))
        {
            scheduler.Checkpoint(IoPriority.WriteBack, meanwhile: () => WriteWhatIsDue());
            return TimeSpan.Zero;
        }

        if (WriteWhatIsDue() is { } wait)
        {
            return wait;
        }

        // Between two syncs of a recorder, all is durable too.
        if (_restingEpoch != catalog.Log.DurableEpoch)
        {
            _restingEpoch = catalog.Log.DurableEpoch;
            return RestBeforeTrimming;
        }

        scheduler.Trim();
        return Timeout.InfiniteTimeSpan;
    }

    private static TimeSpan Bounded(TimeSpan wait) =>
        TimeSpan.FromMilliseconds(Math.Clamp(Math.Ceiling(wait.TotalMilliseconds), 1, int.MaxValue));

    /// <summary>Returns how long to sleep, or null if all is durable.</summary>
    private TimeSpan? WriteWhatIsDue()
    {
        var wait = WriteUnasked();
        throttle.NoteProgress();
        if (throttle.First is not { } file)
        {
            return wait;
        }

        try
        {
            scheduler.CatchUp(file);
        }
        finally
        {
            throttle.NoteProgress(served: file);
        }

        return TimeSpan.Zero;
    }

    private TimeSpan? WriteUnasked()
    {
        bool isUrgent, isReleaseDue, isStepDue, isRound;
        IoPriority stepPriority;
        TimeSpan? untilCommit;
        long epoch;
        using (catalog.VolumeLock.Enter())
        {
            (isUrgent, isReleaseDue) = (agenda.IsCommitUrgent, agenda.IsReleaseDue);
            isStepDue = Backlog.IsStepDue;
            stepPriority = Backlog.IsStepBulk ? IoPriority.Bulk : IoPriority.WriteBack;
            (untilCommit, epoch) = (agenda.UntilCommit(), catalog.Log.OpenEpoch);
            isRound = untilCommit is not null && !isUrgent && _round.IsCalledFor && drive.Meter.Seeks;
            untilCommit = isRound ? _round.Wait() : untilCommit;
        }

        if (untilCommit <= TimeSpan.Zero && isRound)
        {
            _round.Run();
        }
        else if (untilCommit <= TimeSpan.Zero || isUrgent)
        {
            CommitOnTime(isUrgent ? long.MaxValue : epoch);
        }
        else if (isReleaseDue)
        {
            scheduler.CommitForDisk(catalog.VolumeLock.Run(() => scheduler.LatestEpoch), IoPriority.WriteBack);

            // A checkpoint during a stall has left them.
            if (catalog.VolumeLock.Run(() => agenda.IsReleaseDue && !agenda.HasOpenChanges))
            {
                scheduler.Checkpoint(IoPriority.WriteBack);
            }
        }
        else if (isStepDue && scheduler.Step(stepPriority, Backlog.ChooseStep))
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
        using var ioSlot = scheduler.TakeWritingSlot(IoPriority.WriteBack);
        if (epoch > catalog.Log.DurableEpoch || files.LeftOut.Count > 0)
        {
            var buffered = catalog.VolumeLock.Run(() => catalog.Budget.Claimed);
            long start = options.Clock.GetTimestamp();
            Backlog.IsSynced = false;
            committer.Commit(journals: false);
            agenda.Deadline.NoteCommit(buffered, options.Clock.GetElapsedTime(start));
        }
    }

    // A device that keeps up has time to spare now, which it will not have when somebody waits in fsync.
    private void FlushIfAhead()
    {
        if (!drive.Meter.Seeks && !catalog.VolumeLock.Run(() => Backlog.IsStepDue))
        {
            using var ioSlot = scheduler.TakeIoSlot(IoPriority.Bulk);
            committer.FlushEarly(EarlyFlushBytes);
        }
    }
}

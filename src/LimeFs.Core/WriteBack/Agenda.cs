using LimeFs.Core.Buffers;
using LimeFs.Core.Disk;
using LimeFs.Core.Metadata;
using LimeFs.Core.Trees;
using LimeFs.Format.Checksums;

namespace LimeFs.Core.WriteBack;

/// <summary>Says what the disk should do though nobody has asked, and when. It only looks.</summary>
internal sealed class Agenda(
    Drive drive, Catalog catalog, OpenFileTable files, Committer committer, VolumeOptions options)
{
    // More than the head of a stream, which is freed each time one starts.
    private const long MinReleaseBlocks = 512;
    private const long ReleaseShareDivisor = 64;

    // With a spool each release ends a segment, and so costs a seek for each stream.
    private const long SpooledReleaseShareDivisor = 8;

    // The epoch whose first change has been seen, and when.
    private (long Epoch, long Timestamp) _firstChange;

    public CommitDeadline Deadline { get; } = new();

    /// <summary>No change that is not durable is older, once <see cref="UntilCommit"/> has seen one.</summary>
    public long OldestTimestamp => _firstChange.Timestamp;

    /// <summary>Since the last commit.</summary>
    public bool HasOpenChanges => catalog.Log.SizeBytes > 0 || files.FreshPages > 0;

    /// <summary>Since the last checkpoint.</summary>
    public bool HasUnsavedChanges => HasOpenChanges || catalog.Cache.DirtyNodes > 0 || catalog.Pool.HasFreedData;

    /// <summary>A delete has freed space that new streams should choose among. Under burst= that can wait.</summary>
    public bool IsReleaseDue => options.BurstBytes == 0
        && catalog.Pool.FreedDataBlocks > Math.Max(MinReleaseBlocks, catalog.Pool.FreeBlocks / ReleaseDivisor)
        && !(drive.Spooling.IsSpooling && drive.IsBehind);

    public bool IsCommitUrgent => Backlog.IsBurstDue || HasManyOverwrites;

    public bool IsWorkDue => Backlog.IsStepDue || IsCommitUrgent || IsReleaseDue || catalog.Budget.IsCheckpointDue;

    private Backlog Backlog => committer.Backlog;

    private long ReleaseDivisor => drive.Spooling.IsSpooling ? SpooledReleaseShareDivisor : ReleaseShareDivisor;

    // Past this the list of invalidations could not stay exact, and a crash would leave untouched data unchecked.
    private bool HasManyOverwrites => catalog.Budget.Claimed is var claimed
        && Math.Min(claimed.Runs, claimed.Pages - claimed.Blocks) is var overwrittenRuns
        && committer.ChecksumInvalidations.Count + overwrittenRuns > ExactInvalidations.SafeRanges;

    /// <summary>Starts the commit interval if the open epoch has its first change, and returns whether so.</summary>
    public bool StartsEpoch()
    {
        VolumeLock.AssertHeld();
        bool isFirst = _firstChange.Epoch != catalog.Log.OpenEpoch && HasOpenChanges;
        if (isFirst)
        {
            // What the last commit has left out is as old as it was.
            long timestamp = files.LeftOut.Count > 0 ? _firstChange.Timestamp : options.Clock.GetTimestamp();
            _firstChange = (catalog.Log.OpenEpoch, timestamp);
        }

        return isFirst;
    }

    /// <summary>All that was written before a round began is durable.</summary>
    public void NoteRound(long startTimestamp)
    {
        VolumeLock.AssertHeld();
        _firstChange.Timestamp = Math.Max(_firstChange.Timestamp, startTimestamp);
    }

    /// <summary>How long until the timed commit has to be thought of again. Null if all is durable.</summary>
    public TimeSpan? UntilCommit()
    {
        StartsEpoch();
        var age = options.Clock.GetElapsedTime(_firstChange.Timestamp);
        return HasOpenChanges
            ? Deadline.Wait(Backlog.CommitInterval, age, catalog.Budget.Claimed, drive.Meter.Seeks)
            : null;
    }
}

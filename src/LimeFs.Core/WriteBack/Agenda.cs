using LimeFs.Core.Buffers;
using LimeFs.Core.Disk;
using LimeFs.Core.Metadata;
using LimeFs.Core.Trees;
using LimeFs.Format.Checksums;

namespace LimeFs.Core.WriteBack;

/// <summary>Says what the disk should do though nobody has asked, and when. It only looks.</summary>
internal sealed class Agenda(
    SeekMeter meter, Catalog catalog, OpenFileTable files, Committer committer, VolumeOptions options)
{
    // More than the head of a stream, which is freed each time one starts.
    private const long MinReleaseBlocks = 512;
    private const long ReleaseShareDivisor = 64;

    // The epoch whose first change has been seen, and when.
    private (long Epoch, long Timestamp) _firstChange;

    public CommitDeadline Deadline { get; } = new();

    /// <summary>Since the last commit.</summary>
    public bool HasOpenChanges => catalog.Log.SizeBytes > 0 || files.FreshPages > 0;

    /// <summary>Since the last checkpoint.</summary>
    public bool HasUnsavedChanges => HasOpenChanges || catalog.Cache.DirtyNodes > 0;

    /// <summary>A delete has freed space that new streams should choose among. Under burst= that can wait.</summary>
    public bool IsReleaseDue => options.BurstBytes == 0
        && catalog.Pool.FreedDataBlocks > Math.Max(MinReleaseBlocks, catalog.Pool.FreeBlocks / ReleaseShareDivisor);

    public bool IsCommitUrgent => Backlog.IsBurstDue || HasManyOverwrites;

    public bool IsWorkDue => Backlog.IsStepDue || IsCommitUrgent || IsReleaseDue || catalog.Budget.IsCheckpointDue;

    private Backlog Backlog => committer.Backlog;

    // Past this the list of invalidations could not stay exact, and a crash would leave untouched data unchecked.
    private bool HasManyOverwrites => catalog.Budget.Claimed is var claimed
        && Math.Min(claimed.Runs, claimed.Pages - claimed.Blocks) is var overwrittenRuns
        && committer.ChecksumInvalidations.Count + overwrittenRuns > ExactInvalidations.SafeRanges;

    /// <summary>Starts the commit interval if the open epoch has its first change, and returns whether so.</summary>
    public bool StartsEpoch()
    {
        VolumeLock.AssertHeld();
        bool isFirst = _firstChange.Epoch != catalog.Log.OpenEpoch && HasOpenChanges;
        _firstChange = isFirst ? (catalog.Log.OpenEpoch, options.Clock.GetTimestamp()) : _firstChange;
        return isFirst;
    }

    /// <summary>How long until the timed commit has to be thought of again. Null if all is durable.</summary>
    public TimeSpan? UntilCommit()
    {
        StartsEpoch();
        var age = options.Clock.GetElapsedTime(_firstChange.Timestamp);
        return HasOpenChanges ? Deadline.Wait(Backlog.CommitInterval, age, catalog.Budget.Claimed, meter.Seeks) : null;
    }
}

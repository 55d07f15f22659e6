using LimeFs.Core;
using LimeFs.Core.Relocation;
using LimeFs.Format;
using LogFs.Cleaner.Reporting;
using LogFs.Cleaner.Running;

namespace LogFs.Cleaner;

/// <summary>Cleans an open volume. However it ends, even in a power cut, every file keeps its content.</summary>
public static class VolumeCleaner
{
    /// <param name="volume">It may be read-only for a dry run.</param>
    /// <param name="options">What to do.</param>
    /// <param name="onProgress">Called at each safe point.</param>
    /// <param name="cancellation">
    /// Stops it within one device request, or one sort while it plans, with <see cref="OperationCanceledException"/>.
    /// </param>
    public static CleaningReport Clean(
        Volume volume,
        CleaningOptions options,
        Action<CleaningProgress>? onProgress = null,
        CancellationToken cancellation = default) =>
        Clean(volume, options, PassLimits.For(options), onProgress, cancellation);

    internal static CleaningReport Clean(
        Volume volume,
        CleaningOptions options,
        PassLimits limits,
        Action<CleaningProgress>? onProgress,
        CancellationToken cancellation)
    {
        using var relocator = new Relocator(volume, limits.BufferBlocks);
        if (!options.DryRun)
        {
            PlacePendingChanges(volume, options);
        }

        long rested = volume.Clock.GetTimestamp();
        void AtSafePoint(CleaningProgress progress)
        {
            onProgress?.Invoke(progress);
            if (options is { Online: true, DryRun: false })
            {
                volume.Rest(RestAfter(volume.Clock.GetElapsedTime(rested), volume), cancellation);
                rested = volume.Clock.GetTimestamp();
            }
        }

        IEnumerable<long> FilesUnder(long directory) => ReadOrder.Of(volume, directory, cancellation);

        return CleaningRun.Run(relocator, FilesUnder, options, limits, AtSafePoint, cancellation);
    }

    // Buffered data has no place yet, nor have changed tree blocks, which matter when room is counted to the block.
    private static void PlacePendingChanges(Volume volume, CleaningOptions options)
    {
        if (volume.IsReadOnly)
        {
            throw new LimeFsException(
                volume.Failure ?? "The volume is read-only. Mount it writable, or unmount it and clean its image.");
        }

        if (options.FreeBytes > 0)
        {
            volume.Checkpoint();
        }
        else
        {
            volume.Sync();
        }
    }

    // Writers get the disk for as long as the cleaner had it. The shortest rest lets one that waits take the lock.
    private static TimeSpan RestAfter(TimeSpan work, Volume volume)
    {
        bool hasWriters = volume.GetCounters().OpenWriters > 0;
        return TimeSpan.FromMilliseconds(hasWriters ? Math.Clamp(work.TotalMilliseconds, 1, 1000) : 1);
    }
}

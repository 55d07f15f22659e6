using LimeFs.Layout.Disk;

namespace LimeFs.Aging.Mounted;

/// <param name="Folder">Any folder of the filesystem. The workload gets a new one inside it.</param>
/// <param name="Disk">The drive that seeks and speeds are modelled on.</param>
public sealed record MountedTargetOptions(string Folder, DiskProfile Disk)
{
    /// <summary>Whether each sample also times a read of every file.</summary>
    public bool TimesReading { get; init; }

    /// <summary>Whether the whole machine's caches are dropped before that, not only these files' contents.</summary>
    public bool DropsCaches { get; init; }

    /// <summary>A folder on a second volume, where each sample measures a fresh copy of the tree.</summary>
    public string? FreshFolder { get; init; }
}

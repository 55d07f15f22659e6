using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;

namespace LimeFs.Analyzer.Model;

/// <summary>The filesystem that was measured.</summary>
internal sealed record VolumeFacts
{
    public const string LimeFsType = "limefs";

    public required SourceKind Source { get; init; }

    /// <summary><c>limefs</c>, <c>ext4</c>, <c>xfs</c> and so on.</summary>
    public required string Filesystem { get; init; }

    /// <summary>What was asked for.</summary>
    public required byte[] Target { get; init; }

    /// <summary>What <c>limefs clean</c> would take: the image or its mount point. Null on other filesystems.</summary>
    public byte[]? CleanTarget { get; init; }

    public bool TargetIsFile { get; init; }

    public bool IsLogMode { get; init; }

    public int BlockBytes { get; init; } = Blocks.Size;

    public required long SizeBytes { get; init; }

    /// <summary>With the reserve that <c>df</c> hides.</summary>
    public required long FreeBytes { get; init; }

    /// <summary>What is left for files, where the filesystem says so itself.</summary>
    public long? ReportedAvailableBytes { get; init; }

    public long AvailableBytes => ReportedAvailableBytes ?? Math.Max(0, FreeBytes - ReserveBytes);

    /// <summary>On LimeFs, where files may lie.</summary>
    public BlockRange DataArea => Geometry.FileArea;

    /// <summary>On LimeFs, whether all its files were measured.</summary>
    public bool IsWhole { get; init; } = true;

    /// <summary>The free extents in address order, where the source shows them.</summary>
    public IReadOnlyList<BlockRange>? FreeRanges { get; init; }

    /// <summary>Whether places are in the filesystem's own address space, as on btrfs, not the device's.</summary>
    public bool HasVirtualAddresses { get; init; }

    /// <summary>On LimeFs, how many files are on record as damaged.</summary>
    public long DamagedFiles { get; init; }

    /// <summary>On LimeFs, whether it has met damaged metadata, or turned read-only by itself.</summary>
    public bool HasFailed { get; init; }

    public bool ShowsMetadata => Source != SourceKind.Fiemap;

    private long ReserveBytes => CleanTarget is null ? 0 : Blocks.ToBytes(SpaceReserve.Blocks(Geometry));

    // A daemon does not hand out its superblock, but size and mode give these figures closely enough for advice.
    private Superblock Geometry =>
        Superblock.ForNewVolume(SizeBytes / Blocks.Size, IsLogMode ? VolumeMode.Log : VolumeMode.Extent);
}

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

    public required long FreeBytes { get; init; }

    /// <summary>The free extents in address order, where the source shows them.</summary>
    public IReadOnlyList<BlockRange>? FreeRanges { get; init; }

    /// <summary>Whether places are in the filesystem's own address space, as on btrfs, and not offsets on a device.</summary>
    public bool HasVirtualAddresses { get; init; }

    public bool ShowsMetadata => Source != SourceKind.Fiemap;
}

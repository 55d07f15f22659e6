using LimeFs.Format.Superblocks;

namespace LimeFs.Mkfs;

/// <summary>What a new volume is to be.</summary>
public sealed record FormatOptions
{
    public VolumeMode Mode { get; init; }

    public string Label { get; init; } = "";

    /// <summary>Null for a random one.</summary>
    public Guid? Uuid { get; init; }

    /// <summary>A folder whose contents the volume starts with.</summary>
    public string? SourceFolder { get; init; }

    /// <summary>Told the share that is copied, from 0 to 1. It may throw to stop; at 0 nothing is written.</summary>
    public Action<double>? OnProgress { get; init; }

    /// <summary>Told the path of what cannot be copied, and why. Without it, that ends the copy.</summary>
    internal Action<byte[], string>? OnUnreadable { get; init; }
}

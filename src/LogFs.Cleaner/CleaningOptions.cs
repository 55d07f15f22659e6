using LimeFs.Layout.Extents;

namespace LogFs.Cleaner;

public sealed record CleaningOptions
{
    public const long DefaultMemoryBytes = 16 << 20;
    public const long MinMemoryBytes = Blocks.Size;

    public CleaningStrategy Strategy { get; init; }

    /// <summary>How much the final free run is to grow; null cleans the whole volume.</summary>
    public long? FreeBytes { get; init; }

    /// <summary>Joins only these files, and the slow files under these directories. Overrides the strategy.</summary>
    public IReadOnlyList<long> Inodes { get; init; } = [];

    /// <summary>Joins only so many files: the slow ones first, then by delay. It overrides the strategy.</summary>
    public int? WorstFiles { get; init; }

    /// <summary>The most that the copy buffer may take.</summary>
    public long MemoryBytes { get; init; } = DefaultMemoryBytes;

    /// <summary>Runs the plan on a model of the volume, and writes nothing.</summary>
    public bool DryRun { get; init; }

    /// <summary>Makes <see cref="CleaningStrategy.Auto"/> thrifty.</summary>
    public bool OnBattery { get; init; }

    /// <summary>Others use the volume: steps are small, with a rest after each while a file is being written.</summary>
    public bool Online { get; init; }
}

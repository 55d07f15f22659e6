using LimeFs.Format.Checksums;
using LimeFs.Layout.Extents;

namespace LimeFs.Format.Superblocks;

/// <summary>
/// What format 2 keeps in the first MiB besides the superblock copies. All that it cannot do without lies past the
/// places where other formats have their signatures.
/// </summary>
internal static class ReservedArea
{
    private const long Start = (Superblock.ReservedBlocks / 2) + 1;
    private const long HealthBlocks = 53;

    /// <summary>The two places of the list of checksums that are invalidated, each for two copies.</summary>
    public static BlockRange ChecksumInvalidations { get; } = new(Start, 4);

    /// <summary>The two places of that list's exact form.</summary>
    public static IReadOnlyList<BlockRange> ExactInvalidations { get; } = [new(2, 63), new(65, 63)];

    /// <summary>The two copies of the health record.</summary>
    public static IReadOnlyList<BlockRange> Health { get; } =
        [new(ChecksumInvalidations.End, HealthBlocks), new(ChecksumInvalidations.End + HealthBlocks, HealthBlocks)];

    /// <summary>Where bad blocks of the journal are remapped to.</summary>
    public static BlockRange JournalSpares { get; } = BlockRange.Between(Health[^1].End, Superblock.ReservedBlocks - 1);
}

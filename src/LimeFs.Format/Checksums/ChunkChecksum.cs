using LimeFs.Layout.Extents;

namespace LimeFs.Format.Checksums;

/// <summary>
/// The checksum of a chunk: 64 KiB of a file, as its extents give them. Each block adds a term of its own, and zeros
/// add nothing, so appending, filling a hole and replacing a block need none of the other blocks. The default value is
/// no checksum.
/// </summary>
/// <param name="Value">The terms of its blocks, joined by exclusive or.</param>
/// <param name="CoveredBytes">What lies past this counts as zeros: a last block may hold anything past the end.</param>
/// <param name="IsSeeded">Which of the two kinds its terms are.</param>
internal readonly record struct ChunkChecksum(uint Value, int CoveredBytes, bool IsSeeded = false)
{
    public const int ChunkBlocks = 16;
    public const int ChunkBytes = ChunkBlocks * Blocks.Size;

    public bool Exists => CoveredBytes > 0;

    public static BlockRange BlocksOf(long chunk) => new(chunk * ChunkBlocks, ChunkBlocks);

    /// <summary>The chunks that have any of these blocks.</summary>
    public static BlockRange ChunksOver(BlockRange blocks) => blocks.IsEmpty
        ? default
        : BlockRange.Between(blocks.Start / ChunkBlocks, (blocks.End + ChunkBlocks - 1) / ChunkBlocks);

    /// <summary>How many bytes it covers of one of its blocks.</summary>
    public int BytesIn(long block) =>
        Math.Clamp(CoveredBytes - ((int)(block % ChunkBlocks) * Blocks.Size), 0, Blocks.Size);
}

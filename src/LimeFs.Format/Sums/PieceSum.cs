using System.IO.Hashing;
using LimeFs.Layout.Extents;

namespace LimeFs.Format.Sums;

/// <summary>
/// The checksum of a piece: 64 KiB of a file, as its extents give them. Each block adds a term of its own, and zeros add
/// nothing, so appending, filling a hole and replacing a block need none of the other blocks. The default value is no sum.
/// </summary>
/// <param name="Value">The terms of its blocks, joined by exclusive or.</param>
/// <param name="CoveredBytes">What lies past this counts as zeros: a file's last block may hold anything past its end.</param>
internal readonly record struct PieceSum(uint Value, int CoveredBytes)
{
    public const int PieceBlocks = 16;
    public const int PieceBytes = PieceBlocks * Blocks.Size;

    private static readonly uint CrcOfZeros = Crc32.HashToUInt32(new byte[Blocks.Size]);

    public bool Exists => CoveredBytes > 0;

    public static BlockRange BlocksOf(long piece) => new(piece * PieceBlocks, PieceBlocks);

    /// <summary>The pieces that have any of these blocks.</summary>
    public static BlockRange PiecesOver(BlockRange blocks) =>
        blocks.IsEmpty ? default : BlockRange.Between(blocks.Start / PieceBlocks, (blocks.End + PieceBlocks - 1) / PieceBlocks);

    /// <summary>Of a block that has these bytes, and zeros after them.</summary>
    public static uint HashOf(ReadOnlySpan<byte> bytes)
    {
        if (bytes.Length == Blocks.Size)
        {
            return Crc32.HashToUInt32(bytes) ^ CrcOfZeros;
        }

        Span<byte> block = stackalloc byte[Blocks.Size];
        bytes.CopyTo(block);
        return HashOf(block);
    }

    /// <summary>An odd factor loses no bit of the hash, and tells blocks that have changed places.</summary>
    public static uint TermOf(long block, uint hash) => hash * ((2 * (uint)(block % PieceBlocks)) + 1);

    /// <summary>The sum that covers exactly these bytes from a piece's start.</summary>
    public static PieceSum Of(ReadOnlySpan<byte> content)
    {
        uint value = 0;
        for (int start = 0; start < content.Length; start += Blocks.Size)
        {
            value ^= TermOf(start / Blocks.Size, HashOf(content[start..Math.Min(content.Length, start + Blocks.Size)]));
        }

        return new PieceSum(value, content.Length);
    }

    /// <summary>How many bytes it covers of one of its blocks.</summary>
    public int BytesIn(long block) => Math.Clamp(CoveredBytes - ((int)(block % PieceBlocks) * Blocks.Size), 0, Blocks.Size);

    /// <param name="content">The piece from its start, with zeros for holes, at least to the end of its last written block.</param>
    public bool Matches(ReadOnlySpan<byte> content) => Of(content[..Math.Min(content.Length, CoveredBytes)]).Value == Value;
}

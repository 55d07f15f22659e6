using System.IO.Hashing;
using LimeFs.Format.Bytes;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;

namespace LimeFs.Format.Sums;

/// <summary>
/// Works out what the blocks of one file add to their sums. A seeded term depends on the volume, the file and the
/// block's place, so that no regular content makes terms cancel. The other kind, a CRC, is for volumes that lack the
/// feature, and for the pieces that no scrub has converted since an upgrade.
/// </summary>
internal readonly record struct BlockHasher(long VolumeSeed, long Inode, bool IsSeeded)
{
    private static readonly uint CrcOfZeros = Crc32.HashToUInt32(new byte[Blocks.Size]);

    /// <summary>It is not of the kind that makes the volume's new sums.</summary>
    public bool IsOutdated { get; private init; }

    /// <summary>The one that makes a file's new sums.</summary>
    public static BlockHasher Of(Superblock volume, long inode) => new(volume.Seed, inode, volume.HasSeededSums);

    /// <summary>The one that made a sum.</summary>
    public BlockHasher For(PieceSum sum) =>
        sum.IsSeeded == IsSeeded ? this : this with { IsSeeded = sum.IsSeeded, IsOutdated = true };

    /// <summary>Of a block of the file that has these bytes, and zeros after them.</summary>
    public uint TermOf(long block, ReadOnlySpan<byte> bytes)
    {
        if (!bytes.ContainsAnyExcept((byte)0))
        {
            return 0;
        }

        return bytes.Length < Blocks.Size ? PaddedTermOf(block, bytes)
            : IsSeeded ? (uint)XxHash3.HashToUInt64(bytes, SeedOf(block))
            : (Crc32.HashToUInt32(bytes) ^ CrcOfZeros) * ((2 * (uint)(block % PieceSum.PieceBlocks)) + 1);
    }

    /// <summary>The sum that covers exactly these bytes from a piece's start.</summary>
    public PieceSum SumOf(long piece, ReadOnlySpan<byte> content)
    {
        uint value = 0;
        long block = PieceSum.BlocksOf(piece).Start;
        for (int start = 0; start < content.Length; start += Blocks.Size)
        {
            value ^= TermOf(block++, content[start..Math.Min(content.Length, start + Blocks.Size)]);
        }

        return new PieceSum(value, content.Length, IsSeeded);
    }

    /// <param name="piece">Which of the file's it is.</param>
    /// <param name="sum">Its sum, of either kind.</param>
    /// <param name="content">From its start, with zeros for holes, at least to its last written block's end.</param>
    public bool Matches(long piece, PieceSum sum, ReadOnlySpan<byte> content) =>
        For(sum).SumOf(piece, content[..Math.Min(content.Length, sum.CoveredBytes)]).Value == sum.Value;

    // Apart from its caller, which would otherwise clear this memory for every whole block too.
    private uint PaddedTermOf(long block, ReadOnlySpan<byte> bytes)
    {
        Span<byte> whole = stackalloc byte[Blocks.Size];
        bytes.CopyTo(whole);
        return TermOf(block, whole);
    }

    private long SeedOf(long block)
    {
        Span<byte> place = stackalloc byte[2 * sizeof(long)];
        var writer = new FieldWriter(place);
        writer.Int64(Inode);
        writer.Int64(block);
        return (long)XxHash3.HashToUInt64(place, VolumeSeed);
    }
}

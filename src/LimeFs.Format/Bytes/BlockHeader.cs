using System.IO.Hashing;
using LimeFs.Layout.Extents;

namespace LimeFs.Format.Bytes;

/// <summary>The start of every metadata block: a checksum of the rest, then its type, address and commit.</summary>
public readonly record struct BlockHeader(BlockType Type, BlockPointer Place)
{
    public const int SizeBytes = ChecksumBytes + sizeof(BlockType) + BlockPointer.SizeBytes;

    private const int ChecksumBytes = sizeof(ulong);

    /// <summary>What the block claims to be. Only <see cref="IsSealed"/> says whether to believe it.</summary>
    public static BlockHeader Read(ReadOnlySpan<byte> block)
    {
        var reader = new FieldReader(block[ChecksumBytes..]);
        return new BlockHeader((BlockType)reader.UInt64(), BlockPointer.Read(reader.Rest));
    }

    public static bool IsSealed(ReadOnlySpan<byte> block, long seed) =>
        new FieldReader(block).UInt64() == Checksum(block, seed);

    /// <summary>Writes the header into a block whose content is final.</summary>
    public void Seal(Span<byte> block, long seed)
    {
        var writer = new FieldWriter(block[ChecksumBytes..]);
        writer.UInt64((ulong)Type);
        Place.Write(writer.Rest);
        new FieldWriter(block).UInt64(Checksum(block, seed));
    }

    private static ulong Checksum(ReadOnlySpan<byte> block, long seed) =>
        XxHash3.HashToUInt64(block[ChecksumBytes..Blocks.Size], seed);
}

using LimeFs.Format.Bytes;
using LimeFs.Layout.Extents;

namespace LimeFs.Format.Spools;

/// <summary>What some blocks are to the volume. The values are stored.</summary>
internal enum SpoolKind : byte
{
    /// <summary>File data, and what the first MiB holds besides superblocks.</summary>
    Data = 0,

    /// <summary>One block of a tree.</summary>
    Tree = 1,

    /// <summary>Blocks of the journal, which the next checkpoint makes needless.</summary>
    Journal = 2,

    /// <summary>The superblock of a checkpoint, which ends a segment.</summary>
    Checkpoint = 3,
}

/// <summary>
/// Consecutive blocks of the volume as the spool holds them: each is a hash and its bytes. The last may be cut short
/// of the zeros that end it.
/// </summary>
/// <param name="Address">On the disk.</param>
/// <param name="PositionBytes">In the spool.</param>
/// <param name="Length">In blocks.</param>
/// <param name="LastBytes">What is stored of the last block.</param>
/// <param name="Kind">What they are.</param>
internal readonly record struct SpoolExtent(
    long Address, long PositionBytes, ushort Length, ushort LastBytes, SpoolKind Kind)
{
    public const int SizeBytes = (2 * sizeof(long)) + (2 * sizeof(ushort)) + sizeof(SpoolKind);
    public const int HashBytes = sizeof(uint);
    public const int StrideBytes = HashBytes + Blocks.Size;
    public const int MostBlocks = 256;

    public BlockRange Range => new(Address, Length);

    public int StoredBytes => ((Length - 1) * StrideBytes) + HashBytes + LastBytes;

    public bool IsSane => Address >= 0 && PositionBytes >= 0 && Length is > 0 and <= MostBlocks
        && LastBytes <= Blocks.Size && Kind <= SpoolKind.Checkpoint;

    public static SpoolExtent Read(ref FieldReader reader) =>
        new(reader.Int64(), reader.Int64(), reader.UInt16(), reader.UInt16(), (SpoolKind)reader.UInt8());

    public void Write(ref FieldWriter writer)
    {
        writer.Int64(Address);
        writer.Int64(PositionBytes);
        writer.UInt16(Length);
        writer.UInt16(LastBytes);
        writer.UInt8((byte)Kind);
    }

    /// <summary>Its part in a range, which it must overlap.</summary>
    public SpoolExtent Slice(BlockRange range)
    {
        var part = Range.Intersect(range);
        ushort lastBytes = part.End == Range.End ? LastBytes : (ushort)Blocks.Size;
        long positionBytes = PositionBytes + ((part.Start - Address) * StrideBytes);
        return new SpoolExtent(part.Start, positionBytes, (ushort)part.Length, lastBytes, Kind);
    }
}

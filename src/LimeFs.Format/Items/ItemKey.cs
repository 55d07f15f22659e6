using System.Buffers.Binary;
using LimeFs.Format.Bytes;

namespace LimeFs.Format.Items;

/// <summary>
/// The key of an item in either tree. In .ifile it is an inode number, then a kind and an offset.
/// In .mfile it is a first block, then the owner's inode number.
/// </summary>
public readonly record struct ItemKey(ulong Major, ulong Minor) : IComparable<ItemKey>
{
    public const int SizeBytes = 2 * sizeof(ulong);
    public const long MaxOffset = (1L << OffsetBits) - 1;

    private const int OffsetBits = 56;

    public ItemKey(long inode, ItemKind kind, long offset = 0)
        : this((ulong)inode, ((ulong)kind << OffsetBits) | (ulong)offset)
    {
    }

    public static ItemKey MinValue => default;

    public static ItemKey MaxValue => new(ulong.MaxValue, ulong.MaxValue);

    public long Inode => (long)Major;

    public ItemKind Kind => (ItemKind)(Minor >> OffsetBits);

    public long Offset => (long)Minor & MaxOffset;

    public ItemKey Next => new(Minor == ulong.MaxValue ? Major + 1 : Major, Minor + 1);

    public ItemKey Previous => new(Minor == 0 ? Major - 1 : Major, Minor - 1);

    public static bool operator <(ItemKey left, ItemKey right) =>
        left.Major < right.Major || (left.Major == right.Major && left.Minor < right.Minor);

    public static bool operator >(ItemKey left, ItemKey right) => right < left;

    public static bool operator <=(ItemKey left, ItemKey right) => !(right < left);

    public static bool operator >=(ItemKey left, ItemKey right) => !(left < right);

    public static ItemKey ForOrphan(long inode) => new(0, ItemKind.Orphan, inode);

    public static ItemKey Read(ReadOnlySpan<byte> source) =>
        new(BinaryPrimitives.ReadUInt64LittleEndian(source),
            BinaryPrimitives.ReadUInt64LittleEndian(source[sizeof(ulong)..]));

    public void Write(Span<byte> destination)
    {
        var writer = new FieldWriter(destination);
        writer.UInt64(Major);
        writer.UInt64(Minor);
    }

    public int CompareTo(ItemKey other) =>
        Major != other.Major ? Major.CompareTo(other.Major) : Minor.CompareTo(other.Minor);

    public override string ToString() => $"{Major:x}:{Minor:x}";
}

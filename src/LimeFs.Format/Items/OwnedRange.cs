using LimeFs.Format.Bytes;
using LimeFs.Layout.Extents;

namespace LimeFs.Format.Items;

/// <summary>
/// An item of .mfile. There is one for each extent and one for each block of .ifile, or in format 2 each run of them.
/// There is none for the blocks of .mfile, which its own pointers name: so writing it does not change it again.
/// </summary>
public readonly record struct OwnedRange(BlockRange Physical, long Inode, long Logical)
{
    public const int SizeBytes = 2 * sizeof(long);

    /// <summary>Stands for .ifile where an inode number would.</summary>
    public const long IFileOwner = 0;

    /// <summary>No run of .ifile's blocks crosses a multiple of this, so a change to one looks no further.</summary>
    internal const long IFileRunBlocks = 256;

    public ItemKey Key => new((ulong)Physical.Start, (ulong)Inode);

    public static OwnedRange ForExtent(long inode, Extent extent) => new(extent.PhysicalRange, inode, extent.Logical);

    public static OwnedRange ForIFileBlock(long address) => new(new BlockRange(address, 1), IFileOwner, Logical: 0);

    public static OwnedRange Read(ItemKey key, ReadOnlySpan<byte> value)
    {
        var reader = new FieldReader(value);
        return new OwnedRange(new BlockRange((long)key.Major, reader.Int64()), (long)key.Minor, reader.Int64());
    }

    public void Write(Span<byte> value)
    {
        var writer = new FieldWriter(value);
        writer.Int64(Physical.Length);
        writer.Int64(Logical);
    }

    public Item ToItem()
    {
        var value = new byte[SizeBytes];
        Write(value);
        return new Item(Key, value);
    }
}

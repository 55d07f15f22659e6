using LimeFs.Layout.Extents;

namespace LimeFs.Check.Passes;

/// <summary>A file's extent, or with inode 0 a block of either tree.</summary>
internal readonly record struct ClaimedExtent(long Inode, Extent Extent)
{
    public bool IsMetadata => Inode == 0;

    public static ClaimedExtent ForTreeBlock(long address) => new(Inode: 0, new Extent(Logical: 0, address, Length: 1));
}

using LimeFs.Format;
using LimeFs.Format.Items;
using LimeFs.Format.Trees;
using LimeFs.Layout.Extents;
using LimeFs.Layout.Space;

namespace LimeFs.Core.Metadata;

/// <summary>Works out a checkpoint's free space: the gaps between the items of .mfile, less the blocks of .mfile itself.</summary>
internal static class FreeSpaceLoader
{
    public static (FreeSpace Free, long MFileBlocks) Load(NodeReader mfile, BlockRange dataArea)
    {
        var free = new FreeSpace();
        var ownBlocks = new List<long>();
        long usedEnd = dataArea.Start;
        foreach (var read in mfile.Walk())
        {
            var node = read.OrThrow();
            ownBlocks.Add(read.Link.Place.Address);
            for (int index = 0; node.IsLeaf && index < node.Count; index++)
            {
                var used = OwnedRange.Read(node.KeyAt(index), node.ValueAt(index)).Physical;
                if (used.Start < usedEnd)
                {
                    throw ClaimedTwice(used);
                }

                free.Release(BlockRange.Between(usedEnd, used.Start));
                usedEnd = used.End;
            }
        }

        free.Release(BlockRange.Between(usedEnd, dataArea.End));
        ownBlocks.ForEach(address => Take(free, new BlockRange(address, 1)));
        return (free, ownBlocks.Count);
    }

    /// <summary>Takes blocks that the disk says are in use.</summary>
    public static void Take(FreeSpace free, BlockRange range) => free.Take(free.IsFree(range) ? range : throw ClaimedTwice(range));

    private static VolumeDamagedException ClaimedTwice(BlockRange range) => new($"blocks from {range.Start} on have two owners");
}

using LimeFs.Format;
using LimeFs.Format.Bytes;
using LimeFs.Format.Items;
using LimeFs.Format.Trees;
using LimeFs.Layout.Extents;
using LimeFs.Layout.Space;

namespace LimeFs.Core.Metadata;

/// <summary>
/// Works out a checkpoint's free space: the gaps between the items of .mfile, less the blocks of .mfile itself.
/// </summary>
internal static class FreeSpaceLoader
{
    public static (FreeSpace Free, List<BlockPointer> MFileNodes) Load(NodeReader mfile, BlockRange dataArea)
    {
        var free = new FreeSpace();
        var nodes = new List<BlockPointer>();
        long usedEnd = dataArea.Start;
        var spare = new Stack<byte[]>();
        foreach (var read in mfile.WalkInto(() => spare.TryPop(out var block) ? block : new byte[Blocks.Size]))
        {
            var node = read.OrThrow();
            nodes.Add(read.Link.Place);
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

            if (node.IsLeaf)
            {
                spare.Push(node.Block);
            }
        }

        free.Release(BlockRange.Between(usedEnd, dataArea.End));
        nodes.SelectMany(place => place.Copies).ToList().ForEach(address => Take(free, new BlockRange(address, 1)));
        return (free, nodes);
    }

    /// <summary>Takes blocks that the disk says are in use.</summary>
    public static void Take(FreeSpace free, BlockRange range) =>
        free.Take(free.IsFree(range) ? range : throw ClaimedTwice(range));

    private static VolumeDamagedException ClaimedTwice(BlockRange range) =>
        new($"blocks from {range.Start} on have two owners");
}

using LimeFs.Core.Relocation;
using LimeFs.Format.Items;
using LimeFs.Layout.Extents;

namespace LogFs.Cleaner.Tests.Support;

/// <summary>
/// Layouts to plan for. A seeded one has files in shuffled extents, some sparse and some huge, with holes and tree
/// blocks between.
/// </summary>
internal static class Layouts
{
    public static (VolumeLayout Layout, long[] ReadOrder) Random(int seed, bool withWriters = false)
    {
        var random = new Random(seed);
        var area = new BlockRange(320, random.Next(2000, 6000));
        double fullness = random.GetItems<double>([0.1, 0.5, 0.8, 0.9, 0.95, 0.98], 1)[0];
        int mostExtentBlocks = random.GetItems<int>([4, 30, 600], 1)[0];
        int mostFileExtents = random.GetItems<int>([1, 5, 200], 1)[0];
        int treeCount = random.Next(2, 60);

        List<OwnedRange> parts = [.. Enumerable.Repeat(OwnedRange.ForIFileBlock(0), treeCount)];
        long leftBlocks = (long)((area.Length - treeCount) * fullness);
        long freeBlocks = area.Length - treeCount - leftBlocks;
        long inode = 2;
        for (; leftBlocks > 0; inode++)
        {
            for (long logical = 0, extents = random.Next(mostFileExtents) + 1; extents > 0 && leftBlocks > 0; extents--)
            {
                long length = Math.Min(leftBlocks, random.Next(mostExtentBlocks) + 1);
                parts.Add(new OwnedRange(new BlockRange(0, length), inode, logical));
                logical += length + (random.Next(8) == 0 ? random.Next(50) : 0);
                leftBlocks -= length;
            }
        }

        const long Hole = -1;
        int mostHoleBlocks = random.GetItems<int>([2, 20, 300], 1)[0];
        for (long length; freeBlocks > 0; freeBlocks -= length)
        {
            length = Math.Min(freeBlocks, random.Next(mostHoleBlocks) + 1);
            parts.Add(new OwnedRange(new BlockRange(0, length), Hole, 0));
        }

        long position = area.Start;
        var placed = parts.OrderBy(_ => random.Next()).ToList().ConvertAll(part =>
        {
            var physical = new BlockRange(position, part.Physical.Length);
            position = physical.End;
            return part with { Physical = physical };
        });
        var inodes = Enumerable.Range(2, (int)inode - 2).Select(number => (long)number);
        long[] order = [.. inodes.OrderBy(_ => random.Next())];
        var layout = new VolumeLayout(
            area,
            [.. placed.Where(part => part.Inode > 0)],
            [.. placed.Where(part => part.Inode == OwnedRange.IFileOwner).Select(part => part.Physical.Start)],
            order.Take(withWriters ? random.Next(1, 4) : 0).ToHashSet());
        return (layout, order);
    }

    /// <summary>
    /// A letter is a file and a dot is free, <paramref name="scale"/> blocks each. # is a tree block.
    /// </summary>
    public static VolumeLayout Draw(string picture, int scale = 1)
    {
        List<OwnedRange> extents = [];
        List<long> trees = [];
        long position = 0;
        foreach (char mark in picture)
        {
            if (mark == '#')
            {
                trees.Add(position++);
                continue;
            }

            if (mark != '.')
            {
                long logical = extents.Count(extent => extent.Inode == mark) * scale;
                extents.Add(new OwnedRange(new BlockRange(position, scale), mark, logical));
            }

            position += scale;
        }

        return new VolumeLayout(new BlockRange(0, position), [.. extents], [.. trees], new HashSet<long>());
    }
}

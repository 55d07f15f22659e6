using LimeFs.Format.Items;
using LimeFs.Layout.Extents;

namespace LogFs.Cleaner.Planning;

/// <summary>A group is some extents of one file that a plan wants side by side.</summary>
internal static class ExtentRuns
{
    public static long BlocksIn(ReadOnlySpan<OwnedRange> group)
    {
        long blocks = 0;
        foreach (var extent in group)
        {
            blocks += extent.Physical.Length;
        }

        return blocks;
    }

    /// <summary>The part of an extent that lies in a range of the volume.</summary>
    public static OwnedRange Within(this OwnedRange extent, BlockRange range)
    {
        var shared = extent.Physical.Intersect(range);
        return new OwnedRange(shared, extent.Inode, extent.Logical + (shared.Start - extent.Physical.Start));
    }

    public static Extent ToExtent(this OwnedRange extent) =>
        new(extent.Logical, extent.Physical.Start, extent.Physical.Length);

    public static OwnedRange[] SortByFile(ReadOnlySpan<OwnedRange> extents)
    {
        var sorted = extents.ToArray();
        sorted.AsSpan().Sort(CompareByFile);
        return sorted;
    }

    /// <summary>The runs of extents that touch and belong to one file.</summary>
    public static IEnumerable<ArraySegment<OwnedRange>> Fragments(OwnedRange[] extents) =>
        Runs(extents, (last, next) => last.Inode == next.Inode && last.Physical.End == next.Physical.Start);

    /// <summary>Each file's extents, from a list that is sorted by file.</summary>
    public static IEnumerable<ArraySegment<OwnedRange>> Files(OwnedRange[] byFile) =>
        Runs(byFile, (last, next) => last.Inode == next.Inode);

    private static int CompareByFile(OwnedRange left, OwnedRange right) =>
        left.Inode != right.Inode ? left.Inode.CompareTo(right.Inode) : left.Logical.CompareTo(right.Logical);

    private static IEnumerable<ArraySegment<OwnedRange>> Runs(
        OwnedRange[] extents, Func<OwnedRange, OwnedRange, bool> continues)
    {
        for (int start = 0, end = 1; start < extents.Length; end++)
        {
            if (end == extents.Length || !continues(extents[end - 1], extents[end]))
            {
                yield return new ArraySegment<OwnedRange>(extents, start, end - start);
                start = end;
            }
        }
    }
}

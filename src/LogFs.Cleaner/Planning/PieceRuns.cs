using LimeFs.Format.Items;
using LimeFs.Layout.Extents;

namespace LogFs.Cleaner.Planning;

/// <summary>A chunk is some extents of one file that a plan wants side by side.</summary>
internal static class PieceRuns
{
    public static long BlocksIn(ReadOnlySpan<OwnedRange> chunk)
    {
        long blocks = 0;
        foreach (var piece in chunk)
        {
            blocks += piece.Physical.Length;
        }

        return blocks;
    }

    /// <summary>The part of an extent that lies in a range of the volume.</summary>
    public static OwnedRange Within(this OwnedRange piece, BlockRange range)
    {
        var shared = piece.Physical.Intersect(range);
        return new OwnedRange(shared, piece.Inode, piece.Logical + (shared.Start - piece.Physical.Start));
    }

    public static Extent ToExtent(this OwnedRange piece) => new(piece.Logical, piece.Physical.Start, piece.Physical.Length);

    public static OwnedRange[] SortByFile(ReadOnlySpan<OwnedRange> pieces)
    {
        var sorted = pieces.ToArray();
        sorted.AsSpan().Sort(CompareByFile);
        return sorted;
    }

    /// <summary>The runs of extents that touch and belong to one file.</summary>
    public static IEnumerable<ArraySegment<OwnedRange>> Fragments(OwnedRange[] pieces) =>
        Runs(pieces, (last, next) => last.Inode == next.Inode && last.Physical.End == next.Physical.Start);

    /// <summary>Each file's extents, from a list that is sorted by file.</summary>
    public static IEnumerable<ArraySegment<OwnedRange>> Files(OwnedRange[] byFile) => Runs(byFile, (last, next) => last.Inode == next.Inode);

    private static int CompareByFile(OwnedRange left, OwnedRange right) =>
        left.Inode != right.Inode ? left.Inode.CompareTo(right.Inode) : left.Logical.CompareTo(right.Logical);

    private static IEnumerable<ArraySegment<OwnedRange>> Runs(OwnedRange[] pieces, Func<OwnedRange, OwnedRange, bool> continues)
    {
        for (int start = 0, end = 1; start < pieces.Length; end++)
        {
            if (end == pieces.Length || !continues(pieces[end - 1], pieces[end]))
            {
                yield return new ArraySegment<OwnedRange>(pieces, start, end - start);
                start = end;
            }
        }
    }
}

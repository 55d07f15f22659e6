using LimeFs.Layout.Extents;

namespace LimeFs.Format.Health;

/// <summary>The bytes of a file from <paramref name="Start"/> up to, and without, <paramref name="End"/>.</summary>
internal readonly record struct ByteRange(long Start, long End)
{
    public bool IsEmpty => End <= Start;

    public long Length => Math.Max(0, End - Start);

    /// <summary>The blocks that have any of them.</summary>
    public BlockRange BlocksOver => IsEmpty ? default : BlockRange.Between(Start / Blocks.Size, Blocks.Covering(End));

    public static ByteRange Of(BlockRange blocks) => new(Blocks.ToBytes(blocks.Start), Blocks.ToBytes(blocks.End));

    /// <summary>
    /// The same bytes in order and apart. Where that takes too many ranges, the narrowest gaps close.
    /// </summary>
    public static List<ByteRange> Join(IEnumerable<ByteRange> ranges, int mostRanges = int.MaxValue)
    {
        List<ByteRange> all = [];
        foreach (var next in ranges.Where(range => !range.IsEmpty).OrderBy(range => range.Start))
        {
            if (all is [.., var last] && next.Start <= last.End)
            {
                all[^1] = last with { End = Math.Max(last.End, next.End) };
            }
            else
            {
                all.Add(next);
            }
        }

        return all.CloseNarrowestGaps(
            mostRanges, (left, right) => right.Start - left.End, (first, last) => first with { End = last.End });
    }

    public ByteRange Intersect(ByteRange other) => new(Math.Max(Start, other.Start), Math.Min(End, other.End));

    public bool Overlaps(ByteRange other) => !Intersect(other).IsEmpty;

    /// <summary>The parts before and after another range, which may be empty.</summary>
    public ByteRange[] Except(ByteRange other) =>
        [this with { End = Math.Min(End, other.Start) }, this with { Start = Math.Max(Start, other.End) }];
}

internal static class SortedRanges
{
    /// <summary>At most so many ranges that cover these, which are in order and apart.</summary>
    public static List<TRange> CloseNarrowestGaps<TRange, TGap>(
        this List<TRange> ranges, int mostRanges, Func<TRange, TRange, TGap> gapOf, Func<TRange, TRange, TRange> span)
    {
        if (ranges.Count <= mostRanges)
        {
            return ranges;
        }

        var widest = Enumerable.Range(1, ranges.Count - 1).OrderByDescending(at => gapOf(ranges[at - 1], ranges[at]));
        int[] bounds = [0, .. widest.Take(mostRanges - 1).Order(), ranges.Count];
        return [.. bounds.Zip(bounds.Skip(1), (first, end) => span(ranges[first], ranges[end - 1]))];
    }
}

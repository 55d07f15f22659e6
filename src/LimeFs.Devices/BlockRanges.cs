using LimeFs.Layout.Extents;

namespace LimeFs.Format.Devices;

/// <summary>Joins ranges into requests, and splits long ones.</summary>
internal static class BlockRanges
{
    /// <summary>Adds a range, as part of the last one if it follows that.</summary>
    public static void AddJoining(this List<BlockRange> ranges, BlockRange range)
    {
        if (ranges is [.., var last] && last.End == range.Start)
        {
            ranges[^1] = BlockRange.Between(last.Start, range.End);
        }
        else
        {
            ranges.Add(range);
        }
    }

    public static IEnumerable<BlockRange> Split(this BlockRange range, long maxBlocks)
    {
        for (long start = range.Start; start < range.End; start += maxBlocks)
        {
            yield return new BlockRange(start, Math.Min(maxBlocks, range.End - start));
        }
    }
}

using LimeFs.Layout.Extents;

namespace LimeFs.Format.Control;

/// <summary>
/// Hands out a long list of ranges in address order. The first page takes a snapshot and the last drops it, so
/// a listing costs one walk. The cursor is an address, so clients that overlap still get ordered, disjoint ranges.
/// </summary>
internal sealed class RangePager(Func<IEnumerable<BlockRange>> source)
{
    private static readonly Comparer<BlockRange> ByStart =
        Comparer<BlockRange>.Create((a, b) => a.Start.CompareTo(b.Start));

    private BlockRange[]? _snapshot;

    public ReadOnlySpan<BlockRange> GetPage(long fromBlock)
    {
        var ranges = (fromBlock > 0 ? _snapshot : null) ?? [.. source().Order(ByStart)];
        var found = Array.BinarySearch(ranges, new BlockRange(fromBlock, 0), ByStart);
        var rest = ranges.AsSpan(found >= 0 ? found : ~found);
        _snapshot = rest.Length < ControlServer.PageItems ? null : ranges;
        return rest[..Math.Min(rest.Length, ControlServer.PageItems)];
    }
}

using System.Runtime.InteropServices;
using LimeFs.Layout.Allocation;
using LimeFs.Layout.Extents;

namespace LimeFs.Aging.Simulation;

/// <summary>A simulated file's extents, in the file's order.</summary>
internal sealed class ExtentMap
{
    private readonly List<Extent> _extents = [];

    public ReadOnlySpan<Extent> Extents => CollectionsMarshal.AsSpan(_extents);

    /// <summary>The block after the one that precedes a place in the file.</summary>
    public long GoalFor(long logical) =>
        FirstEndingAfter(logical) is > 0 and var index ? _extents[index - 1].PhysicalEnd : AllocationRequest.NoGoal;

    /// <summary>The first part of a range of the file that has no blocks.</summary>
    public BlockRange FirstHole(BlockRange logical)
    {
        var start = logical.Start;
        var index = FirstEndingAfter(start);
        for (; index < _extents.Count && _extents[index].Logical <= start && start < logical.End; index++)
        {
            start = _extents[index].LogicalEnd;
        }

        var end = index < _extents.Count ? Math.Min(logical.End, _extents[index].Logical) : logical.End;
        return BlockRange.Between(start, end);
    }

    /// <summary>Fills a hole.</summary>
    public void Add(Extent extent)
    {
        var index = FirstEndingAfter(extent.Logical);
        if (index > 0 && _extents[index - 1].IsContinuedBy(extent))
        {
            _extents[index - 1] = _extents[index - 1] with { Length = _extents[index - 1].Length + extent.Length };
        }
        else
        {
            _extents.Insert(index, extent);
        }
    }

    /// <summary>Makes a hole, and frees the blocks that were there.</summary>
    public void Remove(BlockRange logical, SimulatedSpace space)
    {
        var first = FirstEndingAfter(logical.Start);
        var end = first;
        for (; end < _extents.Count && _extents[end].LogicalRange.Overlaps(logical); end++)
        {
            space.FreeAfterCommit(_extents[end].Slice(logical).PhysicalRange);
        }

        if (end > first)
        {
            var head = _extents[first].Slice(new BlockRange(0, logical.Start));
            var tail = _extents[end - 1].Slice(BlockRange.Between(logical.End, long.MaxValue));
            Extent[] kept = [head, tail];
            _extents.RemoveRange(first, end - first);
            _extents.InsertRange(first, kept.Where(extent => extent.Length > 0));
        }
    }

    private int FirstEndingAfter(long logical)
    {
        var (low, high) = (0, _extents.Count);
        while (low < high)
        {
            var middle = (low + high) / 2;
            (low, high) = _extents[middle].LogicalEnd > logical ? (low, middle) : (middle + 1, high);
        }

        return low;
    }
}

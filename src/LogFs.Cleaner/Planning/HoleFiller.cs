using LimeFs.Core.Relocation;
using LimeFs.Format.Items;
using LimeFs.Layout.Extents;
using LimeFs.Layout.Space;

namespace LogFs.Cleaner.Planning;

/// <summary>Matches groups with holes.</summary>
internal sealed class HoleFiller
{
    private readonly FreeSpace _holes = new();
    private readonly CancellationToken _cancellation;

    public HoleFiller(List<BlockRange> holes, CancellationToken cancellation)
    {
        _cancellation = cancellation;
        foreach (var hole in holes.Until(cancellation))
        {
            _holes.Release(hole);
        }
    }

    public List<BlockMove> Moves { get; } = [];

    /// <summary>What is still unfilled, in address order.</summary>
    public IEnumerable<BlockRange> Holes => _holes.Extents;

    /// <summary>Serves the exact fits, then gives each of the rest, largest first, the tightest hole.</summary>
    /// <returns>The groups that no hole holds, largest first.</returns>
    public List<ArraySegment<OwnedRange>> PlaceWhole(IEnumerable<ArraySegment<OwnedRange>> groups)
    {
        var largestFirst = groups.OrderByDescending(group => ExtentRuns.BlocksIn(group));
        var inexact = largestFirst.Where(group => !TryPlace(group, exactly: true)).ToList();
        return inexact.FindAll(group => !TryPlace(group, exactly: false));
    }

    /// <summary>How many holes <see cref="PlaceSplit"/> would take; null if over <paramref name="most"/>.</summary>
    public long? CountHolesFor(long blocks, long most)
    {
        long holes = 0;
        for (var hole = _holes.Largest; blocks > 0 && holes < most && !hole.IsEmpty; hole = _holes.NextSmaller(hole))
        {
            blocks -= hole.Length;
            holes++;
        }

        return blocks <= 0 ? holes : null;
    }

    /// <summary>Spreads a group over as few holes as it can. There must be room.</summary>
    public void PlaceSplit(ArraySegment<OwnedRange> group)
    {
        long leftBlocks = ExtentRuns.BlocksIn(group);
        BlockRange room = default;
        foreach (var extent in group)
        {
            for (var rest = BlockMove.Of(extent, to: 0); rest.Length > 0;)
            {
                _cancellation.ThrowIfCancellationRequested();
                if (room.IsEmpty)
                {
                    var hole = _holes.TightestFit(leftBlocks);
                    room = _holes.TakeFrom(hole.IsEmpty ? _holes.Largest : hole, leftBlocks);
                    leftBlocks -= room.Length;
                }

                var part = rest.Take(room.Length) with { To = room.Start };
                Moves.Add(part);
                rest = rest.Skip(part.Length);
                room = BlockRange.Between(part.Target.End, room.End);
            }
        }
    }

    private bool TryPlace(ArraySegment<OwnedRange> group, bool exactly)
    {
        _cancellation.ThrowIfCancellationRequested();
        long blocks = ExtentRuns.BlocksIn(group);
        var hole = _holes.TightestFit(blocks);
        if (hole.IsEmpty || (exactly && hole.Length != blocks))
        {
            return false;
        }

        long to = _holes.TakeFrom(hole, blocks).Start;
        foreach (var extent in group)
        {
            Moves.Add(BlockMove.Of(extent, to));
            to += extent.Physical.Length;
        }

        return true;
    }
}

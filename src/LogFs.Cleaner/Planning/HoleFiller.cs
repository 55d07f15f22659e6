using LimeFs.Core.Relocation;
using LimeFs.Format.Items;
using LimeFs.Layout.Extents;
using LimeFs.Layout.Space;

namespace LogFs.Cleaner.Planning;

/// <summary>Matches chunks with holes.</summary>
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
    /// <returns>The chunks that no hole holds, largest first.</returns>
    public List<ArraySegment<OwnedRange>> PlaceWhole(IEnumerable<ArraySegment<OwnedRange>> chunks)
    {
        var largestFirst = chunks.OrderByDescending(chunk => PieceRuns.BlocksIn(chunk));
        var inexact = largestFirst.Where(chunk => !TryPlace(chunk, exactly: true)).ToList();
        return inexact.FindAll(chunk => !TryPlace(chunk, exactly: false));
    }

    /// <summary>How many holes <see cref="PlaceSplit"/> would take; null if <paramref name="most"/> would not do.</summary>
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

    /// <summary>Spreads a chunk over as few holes as it can. There must be room.</summary>
    public void PlaceSplit(ArraySegment<OwnedRange> chunk)
    {
        long leftBlocks = PieceRuns.BlocksIn(chunk);
        BlockRange room = default;
        foreach (var piece in chunk)
        {
            for (var rest = BlockMove.Of(piece, to: 0); rest.Length > 0;)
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

    private bool TryPlace(ArraySegment<OwnedRange> chunk, bool exactly)
    {
        _cancellation.ThrowIfCancellationRequested();
        long blocks = PieceRuns.BlocksIn(chunk);
        var hole = _holes.TightestFit(blocks);
        if (hole.IsEmpty || (exactly && hole.Length != blocks))
        {
            return false;
        }

        long to = _holes.TakeFrom(hole, blocks).Start;
        foreach (var piece in chunk)
        {
            Moves.Add(BlockMove.Of(piece, to));
            to += piece.Physical.Length;
        }

        return true;
    }
}

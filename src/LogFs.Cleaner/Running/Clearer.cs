using LimeFs.Core.Relocation;
using LimeFs.Format.Items;
using LimeFs.Layout.Extents;
using LogFs.Cleaner.Planning;

namespace LogFs.Cleaner.Running;

/// <summary>Frees the targets that a plan needs next, by moving data and tree blocks out of their way.</summary>
internal sealed class Clearer(Passes passes)
{
    private readonly IRelocator _volume = passes.Volume;

    public bool IsHeldByWriter(long block) =>
        _volume.GetOwners(new BlockRange(block, 1)).Any(owner => _volume.IsBusy(owner.Inode));

    /// <param name="window">The part of the volume in which to free targets.</param>
    /// <param name="remaining">The moves that are yet to be made.</param>
    /// <param name="planEnd">Where their targets end.</param>
    /// <param name="tries">How often it has been called for this window.</param>
    /// <returns>False if it moved only tree blocks, which may be enough to let the data slide on.</returns>
    public bool Clear(BlockRange window, IEnumerable<BlockMove> remaining, long planEnd, int tries)
    {
        var planned = remaining
            .TakeWhile(move => move.To < window.End)
            .Select(move => move.Take(window.End - move.To))
            .ToList();
        var occupants = FindOccupants(planned).ToList();

        // What is neither free nor a file's is a tree block, or waits for a checkpoint to free it.
        long occupiedBlocks = occupants.Sum(occupant => occupant.Extent.Physical.Length);
        long explainedBlocks = occupiedBlocks + planned.Sum(move => CountFree(move.Target));
        bool hasTrees = explainedBlocks < planned.Sum(move => move.Length);
        if (hasTrees || tries > 1)
        {
            // Looking half the way ahead keeps the number of these checkpoints logarithmic.
            EvictTrees(window with { Length = Math.Max(window.Length, (planEnd - window.Start) / 2) }, remaining);
            if (tries == 0)
            {
                return false;
            }
        }

        var blockers = occupants
            .Where(occupant => !occupant.IsInPlace && !_volume.IsBusy(occupant.Extent.Inode))
            .Select(occupant => occupant.Extent)
            .Aggregate(new List<OwnedRange>(), Rejoin)
            .SelectMany(MovesInPlace)
            .Take(passes.Limits.PassMoves)
            .ToList();
        if (blockers.Count > 0)
        {
            passes.Move(Park(blockers, window));
        }

        return true;
    }

    private IEnumerable<BlockMove> MovesInPlace(OwnedRange owned) => _volume
        .GetExtents(owned.Inode, new BlockRange(owned.Logical, owned.Physical.Length))
        .Select(extent => BlockMove.Of(owned.Inode, extent, extent.Physical));

    // An extent that lies across many small targets steps aside as one.
    private static List<OwnedRange> Rejoin(List<OwnedRange> extents, OwnedRange next)
    {
        if (extents is [.., var last] && Continues(last, next))
        {
            extents[^1] = last with { Physical = BlockRange.Between(last.Physical.Start, next.Physical.End) };
        }
        else
        {
            extents.Add(next);
        }

        return extents;
    }

    private static bool Continues(OwnedRange last, OwnedRange next) =>
        last.Inode == next.Inode
        && last.Physical.End == next.Physical.Start
        && last.Logical + last.Physical.Length == next.Logical;

    // The data that lies in the targets of some moves, and whether it is the very data that belongs there.
    private IEnumerable<(OwnedRange Extent, bool IsInPlace)> FindOccupants(List<BlockMove> planned)
    {
        var owners = _volume.GetOwners(BlockRange.Between(planned[0].To, planned[^1].Target.End));
        int first = 0;
        foreach (var move in planned)
        {
            for (int index = first; index < owners.Count && owners[index].Physical.Start < move.Target.End; index++)
            {
                first = index;
                if (owners[index].Within(move.Target) is { Physical.IsEmpty: false } extent)
                {
                    bool isAligned = extent.Physical.Start - extent.Logical == move.To - move.Logical;
                    yield return (extent, extent.Inode == move.Inode && isAligned);
                }
            }
        }
    }

    private long CountFree(BlockRange range) => _volume.ReadFreeSpace(free =>
    {
        long blocks = free.RunFrom(range.Start).Intersect(range).Length;
        for (var run = free.FirstFit(range.Start + 1, 1); run.Overlaps(range); run = free.FirstFit(run.End, 1))
        {
            blocks += run.Intersect(range).Length;
        }

        return blocks;
    });

    private void EvictTrees(BlockRange ahead, IEnumerable<BlockMove> remaining)
    {
        long[] trees = [.. _volume.GetTreeBlocks().Where(ahead.Contains).Order()];
        List<long> inTheWay = [];
        int next = 0;
        foreach (var move in remaining.TakeWhile(_ => next < trees.Length))
        {
            for (; next < trees.Length && trees[next] < move.Target.End; next++)
            {
                if (trees[next] >= move.To)
                {
                    inTheWay.Add(trees[next]);
                }
            }
        }

        // The window may hold three quarters of the spare blocks, and their parents need some too.
        passes.RewriteTrees(inTheWay.Take((int)Math.Clamp(_volume.SpareBlocks / 8, 1, int.MaxValue)));
    }

    private List<BlockMove> Park(List<BlockMove> blockers, BlockRange window)
    {
        long blocks = blockers.Sum(blocker => blocker.Length);
        var found = _volume.ReadFreeSpace(free => Rooms.Outside(free, window, blocks));
        var rooms = new Stack<BlockRange>(found.AsEnumerable().Reverse());
        List<BlockMove> moves = [];
        foreach (var blocker in blockers)
        {
            int mostMoves = passes.Limits.PassMoves;
            for (var rest = blocker; rest.Length > 0 && moves.Count < mostMoves && rooms.TryPop(out var room);)
            {
                var part = rest.Take(room.Length) with { To = room.Start };
                moves.Add(part);
                rest = rest.Skip(part.Length);
                if (part.Length < room.Length)
                {
                    rooms.Push(BlockRange.Between(part.Target.End, room.End));
                }
            }
        }

        return moves;
    }
}

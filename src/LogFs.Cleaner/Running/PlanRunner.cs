using LimeFs.Core.Relocation;
using LimeFs.Layout.Extents;

namespace LogFs.Cleaner.Running;

/// <summary>
/// Carries out a plan's moves in the order of their targets, each only once its target is free. What is in the way
/// steps aside first, so no plan needs more than a little free space, and the copying is at most doubled.
/// It asks the volume where things are at every pass: writers may have changed it, and checkpoints certainly have.
/// </summary>
internal sealed class PlanRunner(Passes passes, IReadOnlyList<BlockMove> plan)
{
    // A reader's pin or a writer's promise may hold a target for a moment. After this many tries the move is given up.
    private const int MostTries = 6;

    private readonly IRelocator _volume = passes.Volume;
    private readonly PassLimits _limits = passes.Limits;
    private readonly Clearer _clearer = new(passes);

    // All of the plan that lies before the cursor is done or given up. The index is that of the move at the cursor.
    private long _cursor;
    private int _index;
    private long _passedBlocks;
    private long _furthestTarget;

    /// <returns>The blocks that were given up.</returns>
    public long Run()
    {
        double plannedBlocks = plan.Sum(move => move.Length);
        long skippedBlocks = 0;
        bool cleared = false;
        for (int tries = 0; _index < plan.Count;)
        {
            passes.Cancellation.ThrowIfCancellationRequested();
            var next = Remaining().First();
            passes.Share = (_passedBlocks + plan[_index].Length - next.Length) / plannedBlocks;
            if (tries >= MostTries || _volume.IsBusy(next.Inode) || _clearer.IsHeldByWriter(next.To))
            {
                skippedBlocks += next.Length;
                AdvanceTo(next.Target.End);
                (tries, cleared) = (0, false);
                continue;
            }

            // One block, when that is all there is: a window of none would never move.
            long spareBlocks = Math.Max(1, _volume.SpareBlocks);
            var window = new BlockRange(next.To, Math.Min(_limits.ClearingBlocks, Math.Max(1, spareBlocks * 3 / 4)));
            _volume.SteerCheckpoints(Rooms.Highest(avoided: window));
            var (moves, end, blocked) = FindReady(spareBlocks);
            long worthwhileBlocks = Math.Min(_limits.WorthwhileBlocks, window.Length / 2);
            bool worthwhile = !blocked || moves.Sum(move => move.Length) >= worthwhileBlocks;
            if (end > next.To && (worthwhile || cleared))
            {
                tries = Fill(moves, end) ? 0 : tries + 1;
                cleared = false;
            }
            else
            {
                cleared = _clearer.Clear(window, Remaining(), plan[^1].Target.End, tries++);
            }
        }

        return skippedBlocks;
    }

    private bool Fill(List<BlockMove> moves, long end)
    {
        int made = moves.Count > 0 ? passes.Move(moves) : 0;
        if (made == moves.Count)
        {
            AdvanceTo(end);
            return true;
        }

        if (made == 0)
        {
            // Dirty tree blocks have room promised to them, which a checkpoint gives back.
            passes.RewriteTrees([]);
        }

        // On a damaged volume the same data may be placed and pushed aside over and over. That is no progress.
        bool isFurther = moves[0].To > _furthestTarget;
        _furthestTarget = Math.Max(_furthestTarget, moves[0].To);
        return made > 0 && isFurther;
    }

    // The moves from the cursor on whose targets are free, the target at which they end, and whether that one is taken.
    private (List<BlockMove> Moves, long End, bool Blocked) FindReady(long spareBlocks)
    {
        List<BlockMove> moves = [];
        long copyBlocks = _limits.PassBlocks;
        foreach (var planned in Remaining())
        {
            foreach (var extent in _volume.GetExtents(planned.Inode, planned.LogicalRange))
            {
                var move = BlockMove.Of(planned.Inode, extent, planned.To + (extent.Logical - planned.Logical));
                if (move.From == move.To)
                {
                    continue;
                }

                long freeBlocks = _volume.ReadFreeSpace(free => free.RunFrom(move.To).Length);
                long allowedBlocks = moves.Count == _limits.PassMoves || _volume.IsBusy(move.Inode) ? 0
                    : move.Unwritten ? spareBlocks
                    : Math.Min(spareBlocks, copyBlocks);
                var ready = move.Take(Math.Min(freeBlocks, allowedBlocks));
                if (ready.Length > 0)
                {
                    moves.Add(ready);
                    spareBlocks -= ready.Length;
                    copyBlocks -= ready.Unwritten ? 0 : ready.Length;
                }

                if (ready.Length < move.Length)
                {
                    return (moves, ready.Target.End, Blocked: freeBlocks < allowedBlocks);
                }
            }
        }

        return (moves, plan[^1].Target.End, Blocked: false);
    }

    private IEnumerable<BlockMove> Remaining()
    {
        for (int index = _index; index < plan.Count; index++)
        {
            yield return plan[index].Skip(Math.Max(0, _cursor - plan[index].To));
        }
    }

    private void AdvanceTo(long target)
    {
        for (_cursor = target; _index < plan.Count && plan[_index].Target.End <= target; _index++)
        {
            _passedBlocks += plan[_index].Length;
        }
    }
}

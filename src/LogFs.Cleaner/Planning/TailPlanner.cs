using LimeFs.Core.Relocation;
using LimeFs.Format.Items;
using LimeFs.Layout.Extents;

namespace LogFs.Cleaner.Planning;

/// <summary>
/// Grows the final free run by a given amount, by emptying the tail: the blocks just before that run.
/// Plugging splits what fits in no hole. The other strategies slide a stretch together to make room for it.
/// </summary>
internal static class TailPlanner
{
    // A split costs an item in each tree, and a half-full leaf holds about sixty.
    private const int SplitsPerTreeBlock = 30;

    /// <summary>The most that the final run can grow. Some holes must stay, for rewriting the trees.</summary>
    public static long MostBlocks(LayoutSurvey survey)
    {
        long slackBlocks = TreeArea.SlackBlocks(survey.Area, survey.Layout.TreeBlocks.Length);
        long treeRoom = slackBlocks + (survey.Holes.Count / SplitsPerTreeBlock);
        long floor = survey.Pinned is [.., var last] ? last.End : survey.Area.Start;
        return Math.Max(0, Math.Min(survey.HoleBlocks - treeRoom, survey.FinalRun.Start - floor));
    }

    /// <summary>At least <paramref name="blocks"/>: a tail of this length splits no fragment.</summary>
    public static long BlocksToWholeFragment(LayoutSurvey survey, long blocks)
    {
        long tailStart = survey.FinalRun.Start - blocks;
        var reaching = ExtentRuns.Fragments(survey.Movable)
            .FirstOrDefault(fragment => fragment[^1].Physical.End > tailStart);
        return reaching.Count > 0 ? Math.Max(blocks, survey.FinalRun.Start - reaching[0].Physical.Start) : blocks;
    }

    /// <param name="survey">The volume.</param>
    /// <param name="strategy">Any but auto.</param>
    /// <param name="blocks">At most <see cref="MostBlocks"/>.</param>
    public static Plan Make(LayoutSurvey survey, CleaningStrategy strategy, long blocks)
    {
        if (blocks == 0)
        {
            return Plan.Nothing;
        }

        var kept = BlockRange.Between(survey.Area.Start, survey.FinalRun.Start - blocks);
        var trees = new TreeArea(kept.Start, kept.End);
        var tail = PlugPlanner.ExtentsFrom(survey, kept.End);
        if (strategy == CleaningStrategy.Plug)
        {
            var holes = LayoutSurvey.Gaps(kept, survey.Layout.Pieces, survey.Layout.TreeBlocks);
            return PlugPlanner.Fill(holes, tail, trees, survey.Cancellation);
        }

        var joining = ChooseJoining(survey, strategy, kept, tail);
        var earlier = survey.Layout.Pieces
            .Where(extent => extent.Physical.Start < kept.End)
            .Select(extent => extent.Within(kept))
            .ToArray();
        OwnedRange[] leaving = [.. earlier.Where(joining.Contains), .. tail];
        var staying = Array.FindAll(earlier, extent => !joining.Contains(extent));
        var filler = new HoleFiller(LayoutSurvey.Gaps(kept, staying, survey.Layout.TreeBlocks), survey.Cancellation);
        var groups = strategy == CleaningStrategy.Defragment
            ? ExtentRuns.Files(ExtentRuns.SortByFile(leaving))
            : ExtentRuns.Fragments(leaving);
        var unplaced = filler.PlaceWhole(groups);
        if (unplaced.Count == 0)
        {
            return Plan.Of(filler.Moves, trees);
        }

        var stretch = CheapestStretch([.. filler.Holes], unplaced.Sum(group => ExtentRuns.BlocksIn(group)));
        var placed = staying
            .Where(extent => !survey.IsBusy(extent))
            .Select(extent => BlockMove.Of(extent, extent.Physical.Start))
            .Concat(filler.Moves);
        var packer = new Packer(survey, stretch.Start, wasteBlocks: 0);
        foreach (var move in placed.Where(move => stretch.Contains(move.To)).OrderBy(move => move.To))
        {
            packer.Place(new OwnedRange(move.Source, move.Inode, move.Logical));
        }

        unplaced.ForEach(group => packer.Place(group));
        return Plan.Of([.. filler.Moves.Where(move => !stretch.Contains(move.To)), .. packer.Moves], trees);
    }

    // What lies before the tail and leaves with it, so that a fragment or a file is not split.
    // Together they add at most half to the copying.
    private static HashSet<OwnedRange> ChooseJoining(
        LayoutSurvey survey, CleaningStrategy strategy, BlockRange kept, OwnedRange[] tail)
    {
        var inodes = tail.Select(extent => extent.Inode).ToHashSet();
        bool Joins(OwnedRange extent) =>
            strategy == CleaningStrategy.Defragment ? inodes.Contains(extent.Inode) : extent.Physical.End > kept.End;

        var candidates = survey.Movable.Until(survey.Cancellation)
            .Where(extent => extent.Physical.Start < kept.End)
            .Where(Joins)
            .Select(extent => extent.Within(kept))
            .GroupBy(extent => extent.Inode)
            .Select(file => (Extents: file, Blocks: file.Sum(extent => extent.Physical.Length)))
            .OrderBy(file => file.Blocks);
        long spareBlocks = (survey.FinalRun.Start - kept.End) / 2;
        return [.. candidates.TakeWhile(file => (spareBlocks -= file.Blocks) >= 0).SelectMany(file => file.Extents)];
    }

    // The run of holes that adds up to enough with the least data between them.
    private static BlockRange CheapestStretch(List<BlockRange> holes, long neededBlocks)
    {
        BlockRange best = default;
        long bestLiveBlocks = long.MaxValue, freeBlocks = 0;
        for (int first = 0, last = 0; last < holes.Count; last++)
        {
            for (freeBlocks += holes[last].Length; freeBlocks >= neededBlocks; freeBlocks -= holes[first++].Length)
            {
                var stretch = BlockRange.Between(holes[first].Start, holes[last].End);
                if (stretch.Length - freeBlocks < bestLiveBlocks)
                {
                    (best, bestLiveBlocks) = (stretch, stretch.Length - freeBlocks);
                }
            }
        }

        return best;
    }
}

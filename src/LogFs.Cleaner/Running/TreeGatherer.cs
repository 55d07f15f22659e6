using LimeFs.Layout.Extents;
using LogFs.Cleaner.Planning;

namespace LogFs.Cleaner.Running;

/// <summary>Brings the tree blocks to their area once the data is in place.</summary>
internal static class TreeGatherer
{
    // A round may push out as many blocks as it brings in, when the holes that it leaves are those that it needed.
    private const int MostIdleRounds = 3;

    public static void Gather(Passes passes, BlockRange dataArea, TreeArea treeArea)
    {
        var volume = passes.Volume;
        if (treeArea.End is null)
        {
            // Into an empty area they come with no holes and in key order, which is how a mount reads them.
            var trees = volume.GetTreeBlocks();
            var range = treeArea.RangeFor(dataArea, trees.Count);
            volume.SteerCheckpoints(Rooms.Highest(avoided: range));
            passes.RewriteTrees(volume.SpareBlocks > 2 * range.Length ? trees.Where(range.Contains) : []);
        }
        else
        {
            volume.SteerCheckpoints(Rooms.LowestFrom(treeArea.Start));
            passes.RewriteTrees([]);
        }

        volume.SteerCheckpoints(Rooms.LowestFrom(treeArea.Start));
        for (int fewest = int.MaxValue, idleRounds = 0; ;)
        {
            var trees = volume.GetTreeBlocks();
            var range = treeArea.RangeFor(dataArea, trees.Count);
            var away = trees.Where(block => !range.Contains(block)).ToList();
            (fewest, idleRounds) = away.Count < fewest ? (away.Count, 0) : (fewest, idleRounds + 1);
            if (away.Count == 0 || idleRounds == MostIdleRounds)
            {
                return;
            }

            passes.RewriteTrees(away);
        }
    }
}

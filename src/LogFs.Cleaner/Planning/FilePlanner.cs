using LimeFs.Core.Relocation;
using LimeFs.Format.Items;
using LimeFs.Layout.Disk;
using LimeFs.Layout.Measures;

namespace LogFs.Cleaner.Planning;

/// <summary>A file's extents in its own order, and what they cost a read.</summary>
internal readonly record struct MeasuredFile(ArraySegment<OwnedRange> Extents, FileMeasures Measures)
{
    public long Inode => Extents[0].Inode;
}

/// <summary>Joins chosen files in the free space, and moves nothing else.</summary>
internal static class FilePlanner
{
    /// <summary>The slow files first, and within each kind the longest delay first.</summary>
    public static IEnumerable<MeasuredFile> WorstFirst(IEnumerable<MeasuredFile> files) =>
        files
            .OrderByDescending(file => CleaningRule.IsSlow(file.Measures))
            .ThenByDescending(file => file.Measures.DelaySeconds);

    /// <summary>A file that no free run holds goes to the fewest that do, if it gains from that.</summary>
    public static Plan Make(LayoutSurvey survey, IEnumerable<MeasuredFile> files)
    {
        var byInode = files.ToDictionary(file => file.Inode);
        var filler = new HoleFiller(survey.FreeRuns, survey.Cancellation);
        long unplacedBlocks = 0;
        var tooLarge = filler.PlaceWhole(byInode.Values.Select(file => file.Extents));
        foreach (var file in WorstFirst(tooLarge.Select(extents => byInode[extents[0].Inode])))
        {
            if (filler.CountHolesFor(file.Measures.Blocks, most: file.Measures.Fragments) is { } holes
                && CleaningRule.GainsFrom(holes, file.Measures, DiskProfiles.Default))
            {
                filler.PlaceSplit(file.Extents);
            }
            else
            {
                unplacedBlocks += file.Measures.Blocks;
            }
        }

        TreeArea? treeArea = filler.Moves.Count > 0 ? BeforeFinalRun(survey, filler.Moves) : null;
        return Plan.Of(filler.Moves, treeArea) with { UnplacedBlocks = unplacedBlocks };
    }

    // Checkpoints go to the end of the volume while a plan runs. Only what they put there comes back.
    private static TreeArea BeforeFinalRun(LayoutSurvey survey, List<BlockMove> moves)
    {
        long dataEnd = Math.Max(survey.FinalRun.Start, moves.Max(move => move.Target.End));
        long slackBlocks = TreeArea.SlackBlocks(survey.Area, survey.Layout.TreeBlocks.Length);
        return new TreeArea(survey.Area.Start, dataEnd + slackBlocks);
    }
}

using LimeFs.Format.Items;
using LimeFs.Layout.Extents;

namespace LogFs.Cleaner.Planning;

/// <summary>Fills the holes with the data that lies last, then places the metadata. No plan copies less.</summary>
internal static class PlugPlanner
{
    // Filling a hole below 64 KiB would cost a file a seek and gain next to nothing.
    private const long TinyHoleBlocks = 16;

    public static Plan Make(LayoutSurvey survey)
    {
        if (survey.IsCompact)
        {
            return Plan.Nothing;
        }

        long end = EndOfData(survey);
        var holes = LayoutSurvey.Gaps(BlockRange.Between(survey.Area.Start, end), survey.Layout.Pieces, treeBlocks: []);
        return Fill(holes, ExtentsFrom(survey, end), new TreeArea(end), survey.Cancellation);
    }

    public static Plan Fill(
        List<BlockRange> holes, OwnedRange[] leaving, TreeArea trees, CancellationToken cancellation)
    {
        var filler = new HoleFiller(holes, cancellation);
        filler.PlaceWhole(ExtentRuns.Fragments(leaving)).ForEach(filler.PlaceSplit);
        return Plan.Of(filler.Moves, trees);
    }

    /// <summary>All movable data from a block on.</summary>
    public static OwnedRange[] ExtentsFrom(LayoutSurvey survey, long block)
    {
        var tail = BlockRange.Between(block, survey.Area.End);
        return [.. survey.Movable.Where(extent => extent.Physical.End > block).Select(extent => extent.Within(tail))];
    }

    // The allowance goes first on leaving tiny holes alone, then on not splitting the data's last extent.
    private static long EndOfData(LayoutSurvey survey)
    {
        long tinyBlocks = LayoutSurvey.Gaps(survey.Area, survey.Layout.Pieces, treeBlocks: [])
            .Where(hole => hole.Length < TinyHoleBlocks).Sum(hole => hole.Length);
        long unfilledBlocks = Math.Min(tinyBlocks, survey.DataAllowanceBlocks);
        long end = survey.Area.Start + ExtentRuns.BlocksIn(survey.Movable) + unfilledBlocks;
        foreach (var pinned in survey.Pinned)
        {
            end += pinned.Start < end ? pinned.Length : 0;
        }

        var last = Array.Find(survey.Movable, extent => extent.Physical.Contains(end - 1)).Physical;
        if (!last.IsEmpty && last.End - end <= survey.DataAllowanceBlocks - unfilledBlocks)
        {
            end = last.End;
        }

        return Math.Min(end, survey.Movable is [.., var highest] ? highest.Physical.End : survey.Area.Start);
    }
}

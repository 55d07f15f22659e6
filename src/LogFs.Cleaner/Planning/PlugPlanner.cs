using LimeFs.Format.Items;
using LimeFs.Layout.Extents;

namespace LogFs.Cleaner.Planning;

/// <summary>Fills the holes with the data that lies last, and puts the metadata after the data. No plan copies less.</summary>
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
        return Fill(holes, PiecesFrom(survey, end), new TreeHome(end), survey.Cancellation);
    }

    public static Plan Fill(List<BlockRange> holes, OwnedRange[] leaving, TreeHome trees, CancellationToken cancellation)
    {
        var filler = new HoleFiller(holes, cancellation);
        filler.PlaceWhole(PieceRuns.Fragments(leaving)).ForEach(filler.PlaceSplit);
        return Plan.Of(filler.Moves, trees);
    }

    /// <summary>All movable data from a block on.</summary>
    public static OwnedRange[] PiecesFrom(LayoutSurvey survey, long block) =>
        [.. survey.Movable.Where(piece => piece.Physical.End > block).Select(piece => piece.Within(BlockRange.Between(block, survey.Area.End)))];

    // The allowance goes first on leaving tiny holes alone, then on not cutting the extent in which the data would end.
    private static long EndOfData(LayoutSurvey survey)
    {
        long tinyBlocks = LayoutSurvey.Gaps(survey.Area, survey.Layout.Pieces, treeBlocks: [])
            .Where(hole => hole.Length < TinyHoleBlocks).Sum(hole => hole.Length);
        long unfilledBlocks = Math.Min(tinyBlocks, survey.DataAllowanceBlocks);
        long end = survey.Area.Start + PieceRuns.BlocksIn(survey.Movable) + unfilledBlocks;
        foreach (var pinned in survey.Pinned)
        {
            end += pinned.Start < end ? pinned.Length : 0;
        }

        var cut = Array.Find(survey.Movable, piece => piece.Physical.Contains(end - 1)).Physical;
        if (!cut.IsEmpty && cut.End - end <= survey.DataAllowanceBlocks - unfilledBlocks)
        {
            end = cut.End;
        }

        return Math.Min(end, survey.Movable is [.., var last] ? last.Physical.End : survey.Area.Start);
    }
}

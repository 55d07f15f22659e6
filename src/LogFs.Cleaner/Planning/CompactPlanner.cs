using LimeFs.Layout.Extents;

namespace LogFs.Cleaner.Planning;

/// <summary>Slides the data toward the start, keeping its order, and puts the metadata after it.</summary>
internal static class CompactPlanner
{
    // A stretch is dense if each block gained in it would cost more than this many copied.
    private const int DenseRatio = 16;

    public static Plan Make(LayoutSurvey survey)
    {
        if (survey.IsCompact)
        {
            return Plan.Nothing;
        }

        long start = EndOfDenseStretch(survey);
        var packer = new Packer(survey, start, wasteBlocks: survey.Area.Length);
        var sliding = Array.FindAll(survey.Movable, extent => extent.Physical.Start >= start);
        foreach (var fragment in ExtentRuns.Fragments(sliding))
        {
            packer.Place(fragment);
        }

        return Plan.Of(packer.Moves, new TreeArea(packer.End));
    }

    // Tree blocks count as holes, for they will leave.
    private static long EndOfDenseStretch(LayoutSurvey survey)
    {
        long bestEnd = survey.Area.Start, bestSaving = 0, liveBlocks = 0;
        foreach (var extent in survey.Layout.Pieces)
        {
            liveBlocks += extent.Physical.Length;
            long holeBlocks = BlockRange.Between(survey.Area.Start, extent.Physical.End).Length - liveBlocks;
            if (holeBlocks > survey.DataAllowanceBlocks)
            {
                break;
            }

            long saving = liveBlocks - (DenseRatio * holeBlocks);
            if (saving > bestSaving)
            {
                (bestEnd, bestSaving) = (extent.Physical.End, saving);
            }
        }

        return bestEnd;
    }
}

using System.Collections.Frozen;
using LimeFs.Layout.Extents;
using LogFs.Cleaner.Planning;

namespace LogFs.Cleaner.Reporting;

/// <summary>How tidy a volume is.</summary>
/// <param name="Files">The files that have blocks.</param>
/// <param name="Fragments">Their fragments.</param>
/// <param name="FreeRuns">The runs of free blocks, the final one included.</param>
/// <param name="FreeBytes">All free space, the hidden reserve included.</param>
/// <param name="FinalRunBytes">The free run before the last superblock copy.</param>
public readonly record struct LayoutSummary(long Files, long Fragments, long FreeRuns, long FreeBytes, long FinalRunBytes)
{
    internal static LayoutSummary Of(LayoutSurvey survey)
    {
        var files = survey.MeasureFiles(except: FrozenSet<long>.Empty);
        long freeRuns = survey.Holes.Count + (survey.FinalRun.IsEmpty ? 0 : 1);
        return new LayoutSummary(files.Files, files.Fragments, freeRuns, Blocks.ToBytes(survey.FreeBlocks), Blocks.ToBytes(survey.FinalRun.Length));
    }
}

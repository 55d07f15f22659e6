using LimeFs.Layout.Extents;
using LogFs.Cleaner.Planning;

namespace LogFs.Cleaner.Reporting;

/// <summary>How tidy a volume is.</summary>
/// <param name="Files">The files that have blocks.</param>
/// <param name="Fragments">Their fragments.</param>
/// <param name="FreeRuns">The runs of free blocks, the final one included.</param>
/// <param name="FreeBytes">All free space, the hidden reserve included.</param>
/// <param name="FinalRunBytes">The free run before the last superblock copy.</param>
public readonly record struct LayoutSummary(
    long Files, long Fragments, long FreeRuns, long FreeBytes, long FinalRunBytes)
{
    internal static LayoutSummary Of(LayoutSurvey survey)
    {
        long files = 0, fragments = 0;
        foreach (var file in survey.Files)
        {
            files++;
            fragments += file.Measures.Fragments;
        }

        long freeBytes = Blocks.ToBytes(survey.FreeBlocks);
        long finalRunBytes = Blocks.ToBytes(survey.FinalRun.Length);
        return new LayoutSummary(files, fragments, survey.FreeRuns.Count, freeBytes, finalRunBytes);
    }
}

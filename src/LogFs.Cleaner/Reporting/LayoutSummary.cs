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
        var (files, fragments) = survey.Files.Aggregate((Files: 0L, Fragments: 0L), (sum, file) => (sum.Files + 1, sum.Fragments + file.Measures.Fragments));
        return new LayoutSummary(files, fragments, survey.FreeRuns.Count, Blocks.ToBytes(survey.FreeBlocks), Blocks.ToBytes(survey.FinalRun.Length));
    }
}

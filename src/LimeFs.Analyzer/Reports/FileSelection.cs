using LimeFs.Analyzer.Model;

namespace LimeFs.Analyzer.Reports;

/// <summary>Which files a report lists, worst first. The summary always covers all.</summary>
/// <param name="Top">How many; null for all.</param>
/// <param name="MinSizeBytes">Smaller files are left out.</param>
/// <param name="WithExtents">Whether each file's extents are listed too.</param>
public sealed record FileSelection(int? Top, long MinSizeBytes = 0, bool WithExtents = false)
{
    internal IEnumerable<AnalyzedFile> From(LayoutReport report) =>
        report.WorstFiles(MinSizeBytes, Top ?? int.MaxValue);
}

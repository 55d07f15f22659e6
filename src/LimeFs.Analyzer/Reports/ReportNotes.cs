using LimeFs.Analyzer.Model;
using LimeFs.Format.Text;

namespace LimeFs.Analyzer.Reports;

/// <summary>What a reader must know to trust the figures.</summary>
internal static class ReportNotes
{
    public static IEnumerable<string> For(LayoutReport report)
    {
        if (report.Volume is { Source: SourceKind.Fiemap, TargetIsFile: true })
        {
            yield return "This is not a LimeFs image, so it was measured as one file.";
        }

        if (report.Skipped is [var first, ..])
        {
            var (path, reason) = (NameText.ForTerminal(first.Path), NameText.ForTerminal(first.Reason));
            yield return $"{report.Skipped.Count:N0} skipped, the first being {path}: {reason}";
        }

        if (report.Volume.HasVirtualAddresses)
        {
            yield return "Places are btrfs's virtual addresses: distances are true only within a chunk.";
        }

        if (report.Traits.HasFlag(ExtentTraits.Compressed))
        {
            yield return "Compressed extents hide their size on disk, so their gaps are estimates.";
        }

        if (report.Traits.HasFlag(ExtentTraits.Shared))
        {
            yield return "Some extents are shared: defragmenting them would use more space.";
        }

        if (report.Traits.HasFlag(ExtentTraits.Delayed))
        {
            yield return "Some data has no known place on the disk, and no measure counts it.";
        }
    }
}

using LimeFs.Layout.Measures;

namespace LimeFs.Aging.Runs;

/// <summary>The state of a volume after some steps.</summary>
/// <param name="Step">How many were done.</param>
/// <param name="Values">The measures that were taken.</param>
/// <param name="BlockMap">The cells of a <see cref="Runs.BlockMap"/>; empty if it was not kept.</param>
public sealed record Sample(long Step, IReadOnlyDictionary<Measure, double> Values, byte[] BlockMap)
{
    internal static Dictionary<Measure, double> ValuesOf(MeasureTotals files, RecursiveRead tree, int blockSize) =>
        new()
        {
            [Measure.Files] = files.Files,
            [Measure.AllocatedBytes] = files.Blocks * blockSize,
            [Measure.FragmentsPerFile] = files.FragmentsPerFile,
            [Measure.SeeksPerFile] = files.SeeksPerFile,
            [Measure.RelativeSpeed] = files.MeanRelativeSpeed,
            [Measure.LayoutScore] = files.LayoutScore,
            [Measure.TreeLayoutScore] = tree.TreeLayoutScore,
            [Measure.TreeSeeks] = SeeksPerThousandFiles(files, tree),
        };

    internal static double SeeksPerThousandFiles(MeasureTotals files, RecursiveRead tree) =>
        1000.0 * tree.DataSeeks / Math.Max(1, files.Files);
}

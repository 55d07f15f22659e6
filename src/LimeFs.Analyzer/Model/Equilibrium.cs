using LimeFs.Layout.Measures;

namespace LimeFs.Analyzer.Model;

/// <summary>De Nijs's 1/(2m−s) beside the mean observed, both over the large files.</summary>
internal sealed record Equilibrium(double PredictedFragments, double ObservedFragments)
{
    private const long LargeFileBytes = 1 << 20;
    private const int FewestLargeFiles = 10;
    private const double LeastShareOfUsedSpace = 0.8;

    /// <summary>Null unless large files fill most of a well-used volume, as the formula assumes.</summary>
    public static Equilibrium? Of(VolumeFacts volume, IEnumerable<AnalyzedFile> files)
    {
        var large = files.Select(file => file.Measures).Where(file => file.Blocks * volume.BlockBytes >= LargeFileBytes).ToList();
        var largeBytes = (double)large.Sum(file => file.Blocks) * volume.BlockBytes;
        if (large.Count < FewestLargeFiles || largeBytes < LeastShareOfUsedSpace * (volume.SizeBytes - volume.FreeBytes))
        {
            return null;
        }

        var predicted = DeNijs.EquilibriumFragments((double)volume.FreeBytes / volume.SizeBytes, largeBytes / large.Count / volume.SizeBytes);
        return predicted is { } fragments ? new Equilibrium(fragments, large.Average(file => file.Fragments)) : null;
    }
}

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
        long count = 0, blocks = 0, fragments = 0;
        foreach (var large in files.Where(file => file.Measures.Blocks * volume.BlockBytes >= LargeFileBytes))
        {
            count++;
            blocks += large.Measures.Blocks;
            fragments += large.Measures.Fragments;
        }

        var largeBytes = (double)blocks * volume.BlockBytes;
        if (count < FewestLargeFiles || largeBytes < LeastShareOfUsedSpace * (volume.SizeBytes - volume.FreeBytes))
        {
            return null;
        }

        var freeShare = (double)volume.FreeBytes / volume.SizeBytes;
        return DeNijs.EquilibriumFragments(freeShare, largeBytes / count / volume.SizeBytes) is { } predicted
            ? new Equilibrium(predicted, (double)fragments / count)
            : null;
    }
}

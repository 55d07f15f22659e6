using LimeFs.Layout.Disk;
using LimeFs.Layout.Extents;

namespace LimeFs.Layout.Measures;

/// <summary>From Zhu et al., "Detection and estimation of file fragmentation based on file layout".</summary>
internal static class Zhu
{
    private const double ShortExtentBlocks = 16;
    private const double OneBlockExtentPenalty = 0.05;

    /// <summary>√d for a gap in either direction, with d in 4 KiB blocks.</summary>
    public static double RootDistance(long gapBytes) => Math.Sqrt(Math.Abs((double)gapBytes) / Blocks.Size);

    /// <summary>F = aM + bΣ√d: how much longer a read takes than it would with no gaps (equation 4).</summary>
    public static double DelaySeconds(long gaps, double rootDistanceSum, SeekCurve curve) =>
        (curve.FixedSeconds * gaps) + (curve.SecondsPerRootBlock * rootDistanceSum);

    /// <summary>What the delay is multiplied by for the metadata of a file whose mean extent is short (4.3).</summary>
    public static double ShortExtentFactor(long dataBytes, long fragments)
    {
        var meanBlocks = (double)dataBytes / Blocks.Size / fragments;
        return fragments > 0 && meanBlocks < ShortExtentBlocks ? 1 + (OneBlockExtentPenalty / meanBlocks) : 1;
    }
}

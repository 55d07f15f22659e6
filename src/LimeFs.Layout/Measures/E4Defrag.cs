namespace LimeFs.Layout.Measures;

/// <summary>The score of <c>e4defrag -c</c>, from 0 to 100, which counts fragments but not their distance.</summary>
internal static class E4Defrag
{
    // Sixteen groups of 32,768 blocks, as mke2fs lays out by default.
    private const long FlexGroupBlocks = 16 * 32768;

    /// <summary>How many fragments a file may have and still score 0.</summary>
    public static long BestFragments(long blocks) => (blocks + FlexGroupBlocks - 1) / FlexGroupBlocks;

    public static double Score(long blocks, long fragments, long bestFragments)
    {
        var percent = fragments > bestFragments ? (fragments - bestFragments) * 100.0 / blocks : 0;
        return percent > 10 ? 80 + (percent / 5) : 8 * percent;
    }
}

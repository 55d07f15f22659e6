using System.Numerics;

namespace LimeFs.Layout.Measures;

/// <summary>From Smith and Seltzer, "A Comparison of FFS Disk Allocation Policies".</summary>
public static class SmithSeltzer
{
    /// <summary>
    /// The share of blocks that directly follow their file's previous block. First blocks have none and do not count;
    /// where only those are left the score is 1.
    /// </summary>
    /// <param name="blocks">The blocks of all the files.</param>
    /// <param name="fragments">The fragments of all the files.</param>
    /// <param name="files">How many of the files have any block.</param>
    internal static double LayoutScore(long blocks, long fragments, long files) =>
        blocks > files ? (double)(blocks - fragments) / (blocks - files) : 1;

    /// <summary>The class of a file for the score by size: the least n with a size of at most 2ⁿ bytes.</summary>
    public static int SizeClass(long sizeBytes) => sizeBytes <= 1 ? 0 : BitOperations.Log2((ulong)sizeBytes - 1) + 1;
}

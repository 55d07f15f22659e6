using LimeFs.Layout.Extents;
using LimeFs.Layout.Measures;

namespace LogFs.Cleaner.Planning;

/// <summary>Where the tree blocks belong. With no <paramref name="End"/>, they are packed together.</summary>
internal readonly record struct TreeArea(long Start, long? End = null)
{
    // Moving a tree block also rewrites those above it and a path of .mfile, and their old copies leave holes.
    private const long FewestSlackBlocks = 32;
    private const int SlackShareDivisor = 16;

    /// <summary>The holes that packed trees may have among them.</summary>
    public static long SlackBlocks(BlockRange dataArea, long treeBlocks) =>
        Math.Min(CleaningRule.AllowanceBlocks(dataArea) / 2, FewestSlackBlocks + (treeBlocks / SlackShareDivisor));

    public BlockRange RangeFor(BlockRange dataArea, long treeBlocks) =>
        BlockRange.Between(Start, End ?? Start + treeBlocks + SlackBlocks(dataArea, treeBlocks));
}

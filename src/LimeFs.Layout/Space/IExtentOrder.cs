using LimeFs.Layout.Extents;

namespace LimeFs.Layout.Space;

/// <summary>How a tree sorts its ranges, and, as a value, what it records about a subtree.</summary>
internal interface IExtentOrder<TSelf>
{
    static abstract bool IsBefore(BlockRange first, BlockRange second);

    static abstract TSelf Summarize(TSelf left, BlockRange range, TSelf right);
}

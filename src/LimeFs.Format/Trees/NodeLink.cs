using LimeFs.Format.Bytes;
using LimeFs.Format.Items;

namespace LimeFs.Format.Trees;

/// <summary>
/// What a parent expects of a child. Levels fall and ranges are disjoint: no walk meets a block twice.
/// </summary>
public readonly record struct NodeLink(BlockPointer Place, int Level, KeyRange Range)
{
    /// <summary>A root may have any level.</summary>
    public const int AnyLevel = -1;

    public static NodeLink ToRoot(BlockPointer place) => new(place, AnyLevel, KeyRange.All);

    public bool Matches(Node node) => node.Range == Range && (Level == AnyLevel || node.Level == Level);
}

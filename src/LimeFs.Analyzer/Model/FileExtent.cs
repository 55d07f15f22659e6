using LimeFs.Layout.Extents;

namespace LimeFs.Analyzer.Model;

/// <summary>A run of a file as its filesystem reports it, in bytes.</summary>
internal readonly record struct FileExtent(
    long LogicalBytes, long PhysicalBytes, long LengthBytes, ExtentTraits Traits = ExtentTraits.None)
{
    public long PhysicalEndBytes => PhysicalBytes + LengthBytes;

    /// <summary>Whether it has blocks of its own at a known place.</summary>
    public bool IsPlaced => (Traits & (ExtentTraits.Inline | ExtentTraits.Delayed)) == 0;

    public static FileExtent Of(Extent extent) => new(
        Blocks.ToBytes(extent.Logical),
        Blocks.ToBytes(extent.Physical),
        Blocks.ToBytes(extent.Length),
        extent.Unwritten ? ExtentTraits.Unwritten : ExtentTraits.None);

    public bool IsContinuedBy(FileExtent next) =>
        next.LogicalBytes == LogicalBytes + LengthBytes
        && next.PhysicalBytes == PhysicalEndBytes
        && next.Traits == Traits
        && !Traits.HasFlag(ExtentTraits.Compressed);
}

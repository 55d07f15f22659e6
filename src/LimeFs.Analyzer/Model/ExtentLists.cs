using LimeFs.Layout.Extents;

namespace LimeFs.Analyzer.Model;

/// <summary>From what a filesystem reports to what the measures take. Both steps refill the caller's list.</summary>
internal static class ExtentLists
{
    public static void Merge(ReadOnlySpan<FileExtent> extents, List<FileExtent> merged)
    {
        merged.Clear();
        foreach (var extent in extents)
        {
            if (merged is [.., var last] && last.IsContinuedBy(extent))
            {
                merged[^1] = last with { LengthBytes = last.LengthBytes + extent.LengthBytes };
            }
            else
            {
                merged.Add(extent);
            }
        }
    }

    /// <summary>The blocks that a read passes over, in units of <paramref name="blockBytes"/>.</summary>
    public static void FindBlocksOnDisk(ReadOnlySpan<FileExtent> extents, int blockBytes, List<Extent> onDisk)
    {
        onDisk.Clear();
        var afterCompressed = false;
        foreach (var extent in extents)
        {
            if (!extent.IsPlaced)
            {
                continue;
            }

            // FIEMAP does not say where a compressed extent ends. One that starts inside it is taken to touch it.
            var start = extent.PhysicalBytes / blockBytes;
            if (afterCompressed && onDisk[^1].PhysicalRange.Contains(start))
            {
                onDisk[^1] = onDisk[^1] with { Length = start - onDisk[^1].Physical };
            }

            var end = (extent.PhysicalEndBytes + blockBytes - 1) / blockBytes;
            onDisk.Add(new Extent(extent.LogicalBytes / blockBytes, start, end - start));
            afterCompressed = extent.Traits.HasFlag(ExtentTraits.Compressed);
        }
    }
}

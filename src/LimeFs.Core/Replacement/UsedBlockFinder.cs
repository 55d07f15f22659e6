using LimeFs.Core.Disk;
using LimeFs.Core.Metadata;
using LimeFs.Core.Relocation;
using LimeFs.Core.Resources;
using LimeFs.Format.Items;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Replacement;

/// <summary>
/// Finds the blocks that are neither free nor only reserved. The volume may change meanwhile: it misses no block that
/// is in use throughout, and any other that matters later is written later.
/// </summary>
internal sealed class UsedBlockFinder(Catalog catalog, LayoutReader layout, MemoryBudget memory)
{
    // Up to a gigabyte at a time. Each block may have an owner of its own.
    private const long MostWindowBlocks = 1 << 18;
    private const int BytesPerOwner = 256;

    public void AddTo(UncopiedBlocks uncopied, BlockRange area, CancellationToken cancellation)
    {
        long windowBlocks = Math.Min(MostWindowBlocks, memory.JobBytes / BytesPerOwner);
        while (!area.IsEmpty)
        {
            cancellation.ThrowIfCancellationRequested();
            long start = Math.Max(area.Start, catalog.VolumeLock.Run(() => catalog.Pool.Free.RunFrom(area.Start).End));
            var window = new BlockRange(start, windowBlocks).Intersect(area);
            long position = window.Start;
            foreach (var gap in FindFree(window).Concat(FindReserved(window)).OrderBy(gap => gap.Start))
            {
                uncopied.Add(BlockRange.Between(position, gap.Start));
                position = Math.Max(position, gap.End);
            }

            uncopied.Add(BlockRange.Between(position, window.End));
            area = BlockRange.Between(start + windowBlocks, area.End);
            catalog.VolumeLock.LetOthersIn();
        }
    }

    private IEnumerable<BlockRange> FindFree(BlockRange window)
    {
        BlockRange Next() => catalog.Pool.Free.ExtentAt(window.Start) is { IsEmpty: false } around
            ? around
            : catalog.Pool.Free.FirstFit(window.Start, 1);
        while (catalog.VolumeLock.Run(Next).Intersect(window) is { IsEmpty: false } free)
        {
            yield return free;
            window = BlockRange.Between(free.End, window.End);
        }
    }

    private List<BlockRange> FindReserved(BlockRange window)
    {
        List<BlockRange> Of(OwnedRange owner)
        {
            var part = owner.Physical.Intersect(window);
            var logical = part with { Start = owner.Logical + part.Start - owner.Physical.Start };
            return catalog.VolumeLock.Run(() => catalog.Extents.Within(owner.Inode, logical)
                .Where(extent => extent.Unwritten)
                .Select(extent => extent.PhysicalRange.Intersect(window))
                .Where(range => !range.IsEmpty)
                .ToList());
        }

        try
        {
            // Finding out may cost a seek, in which a small file is copied.
            var large = layout.GetOwners(window).Where(owner => Blocks.ToBytes(owner.Physical.Length) >= 1 << 20);
            return [.. large.SelectMany(Of)];
        }
        catch (FileSystemException)
        {
            // The metadata is damaged, and a rescue may want all of it.
            return [];
        }
    }
}

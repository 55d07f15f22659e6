using LimeFs.Core.Buffers;
using LimeFs.Core.Metadata;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.WriteOut;

/// <summary>
/// Gives every buffered page its block and lists it in the file's extents, before the page is written.
/// That is safe because reads take the page while it is in flight, and no commit starts until it has landed.
/// </summary>
internal sealed class Sweeper(Catalog catalog, WorkingSet open)
{
    private readonly List<OpenFile> _inFlight = [];

    /// <summary>Loads what <see cref="Place"/> will change.</summary>
    public void Preload()
    {
        foreach (var file in open.Files.Dirty)
        {
            open.Inodes.Preload(file.Inode);
            for (int first = 0, end; first < file.Buffered.Count; first = end)
            {
                end = file.Buffered.EndOfRun(first);
                catalog.Extents.Preload(file.Inode, new BlockRange(file.Buffered[first].Block, end - first));
            }
        }
    }

    public void Place(WriteBatch batch)
    {
        open.Files.TakeDirty(_inFlight);
        _inFlight.Sort(static (left, right) => left.Inode.CompareTo(right.Inode));
        foreach (var file in _inFlight)
        {
            var record = file.Record;
            var pages = open.Files.StartWriting(file);
            for (int first = 0; first < pages.Count;)
            {
                for (int end = pages.EndOfRun(first); first < end;)
                {
                    var placed = PlaceStart(file, first, end, out long addedBlocks);
                    record.AllocatedBlocks = Math.Max(0, record.AllocatedBlocks + addedBlocks);
                    for (long address = placed.Start; address < placed.End; address++)
                    {
                        batch.Add(address, pages[first++]);
                    }
                }
            }

            open.Inodes.Put(file.Inode, record);
            open.Files.EndWriterIfDone(file);
        }
    }

    /// <summary>The pages have landed.</summary>
    public void Finish()
    {
        foreach (var file in _inFlight)
        {
            open.Files.FinishWriting(file);
        }

        _inFlight.Clear();
    }

    /// <summary>Places as many of a run's pages as go to one place.</summary>
    private BlockRange PlaceStart(OpenFile file, int first, int end, out long addedBlocks)
    {
        var pages = file.InFlight;
        var run = new BlockRange(pages[first].Block, end - first);
        int newPages = 0;
        var extent = default(Extent);
        for (bool hasMore = true; newPages < run.Length; newPages++)
        {
            long block = run.Start + newPages;
            hasMore = hasMore && (block < extent.LogicalEnd || catalog.Extents.TryFirstIn(file.Inode, BlockRange.Between(block, run.End), out extent));
            if (!hasMore)
            {
                newPages = (int)run.Length;
                break;
            }

            if (extent.Logical <= block && open.Overwrites.IsInPlace(extent, pages[first + newPages]))
            {
                break;
            }
        }

        if (newPages > 0)
        {
            return Allocate(file, run with { Length = newPages }, out addedBlocks);
        }

        var kept = extent.Slice(run);
        int keptPages = 1;
        while (keptPages < kept.Length && open.Overwrites.IsInPlace(extent, pages[first + keptPages]))
        {
            keptPages++;
        }

        catalog.Extents.SetUnwritten(file.Inode, run with { Length = keptPages }, unwritten: false);
        addedBlocks = 0;
        return new BlockRange(kept.Physical, keptPages);
    }

    private BlockRange Allocate(OpenFile file, BlockRange logical, out long addedBlocks)
    {
        var taken = catalog.Pool.Policy.Allocate(file.Growth.RequestFor(file, logical, catalog.Extents.GoalFor(file.Inode, logical.Start)));
        addedBlocks = taken.Length - catalog.Extents.Unmap(file.Inode, logical with { Length = taken.Length });
        catalog.Extents.Map(file.Inode, new Extent(logical.Start, taken.Start, taken.Length));
        return taken;
    }
}

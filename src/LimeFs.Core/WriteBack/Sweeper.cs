using LimeFs.Core.Buffers;
using LimeFs.Core.Disk;
using LimeFs.Core.Metadata;
using LimeFs.Core.Trees;
using LimeFs.Layout.Allocation;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.WriteBack;

/// <summary>
/// Gives buffered pages their blocks and lists those in the file's extents, before the pages are written.
/// That is safe because reads take a page while it is in flight, and no record is written until it has landed.
/// </summary>
internal sealed class Sweeper(Catalog catalog, WorkingSet open, SpoolingDevice spooling)
{
    // The least that a torrent writes at once. A few stray blocks are not worth breaking up free space for.
    private const long LeastPlannedBlocks = 4;

    // What a log gives a stream at once when it is written back in batches.
    private const long MostLaneBlocks = 2048;

    private readonly List<OpenFile> _inFlight = [];

    /// <summary>Loads what <see cref="Place"/> will change.</summary>
    public void Preload(List<WriteBackRange> ranges)
    {
        VolumeLock.AssertHeld();
        foreach (var (file, blocks) in ranges)
        {
            open.Inodes.Preload(file.Inode);
            var pages = file.Buffered.Within(blocks);
            for (int first = 0, end = 1; first < pages.Length; first = end++)
            {
                while (end < pages.Length && pages[end].Block == pages[end - 1].Block + 1)
                {
                    end++;
                }

                catalog.Extents.Preload(file.Inode, new BlockRange(pages[first].Block, end - first));
                if (file.Growth.FillsHoles)
                {
                    catalog.Extents.TryFirstIn(file.Inode, ExtentIndex.From(pages[end - 1].Block + 1), out _);
                }
            }
        }
    }

    public void Place(List<WriteBackRange> ranges, WriteBatch batch)
    {
        VolumeLock.AssertHeld();
        foreach (var (file, blocks) in ranges)
        {
            _inFlight.Add(file);
            var record = file.Record;
            var pages = open.Files.StartWriting(file, blocks);
            for (int first = 0; first < pages.Count;)
            {
                for (int end = pages.EndOfRun(first); first < end;)
                {
                    var placed = PlaceStart(file, first, end, out long addedBlocks);
                    record.AllocatedBlocks = Math.Max(0, record.AllocatedBlocks + addedBlocks);
                    file.Growth.LastAddress = placed.End;
                    for (long address = placed.Start; address < placed.End; address++)
                    {
                        batch.Add(address, pages[first++], mayBeUpdated: record.Size < StreamRule.ThresholdBytes);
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
        VolumeLock.AssertHeld();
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
            var rest = BlockRange.Between(block, run.End);
            hasMore = hasMore
                && (block < extent.LogicalEnd || catalog.Extents.TryFirstIn(file.Inode, rest, out extent));
            if (!hasMore)
            {
                newPages = (int)run.Length;
                break;
            }

            if (extent.Logical <= block && IsInPlace(extent, pages[first + newPages]))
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
        while (keptPages < kept.Length && IsInPlace(extent, pages[first + keptPages]))
        {
            keptPages++;
        }

        catalog.Extents.SetUnwritten(file.Inode, run with { Length = keptPages }, unwritten: false);
        addedBlocks = 0;
        return new BlockRange(kept.Physical, keptPages);
    }

    // A block that the disk has never had can grow in place, even in a log.
    private bool IsInPlace(Extent extent, Page page) => open.Overwrites.IsInPlace(extent, page)
        || (page is { IsAppend: true, MustMove: false }
            && spooling.IsOnlyInSpool(extent.Physical + page.Block - extent.Logical));

    private BlockRange Allocate(OpenFile file, BlockRange logical, out long addedBlocks)
    {
        var request = file.Growth.RequestFor(file, logical, catalog.Extents.GoalFor(file.Inode, logical.Start));
        var taken = TakePlanned(file, request) is { IsEmpty: false } planned ? planned : catalog.Pool.Allocate(request);
        addedBlocks = taken.Length - catalog.Extents.Unmap(file.Inode, logical with { Length = taken.Length });
        catalog.Extents.Map(file.Inode, new Extent(logical.Start, taken.Start, taken.Length));
        return taken;
    }

    // With a spool each commit places its few pages, and a log would interleave the streams by those.
    private BlockRange TakeFromLane(in AllocationRequest request)
    {
        var (plans, logical) = (catalog.Pool.Plans, new BlockRange(request.Logical, request.Blocks));
        if (plans.Take(request.File, logical) is { IsEmpty: false } taken)
        {
            return taken;
        }

        plans.PlanAhead(request, Math.Max(request.Blocks, Math.Min(request.Logical, MostLaneBlocks)));
        return plans.Take(request.File, logical);
    }

    private BlockRange TakePlanned(OpenFile file, in AllocationRequest request)
    {
        var (plans, logical) = (catalog.Pool.Plans, new BlockRange(request.Logical, request.Blocks));
        if (spooling.IsSpooling && catalog.Pool.Policy is LogPolicy && file is { Writers: > 0, Growth.IsStream: true }
            && file.InFlight.Find(logical.Start) is { IsAppend: true })
        {
            return TakeFromLane(request);
        }

        if (!file.Growth.FillsHoles || !catalog.Pool.Policy.PacksSmallFiles)
        {
            return default;
        }

        if (plans.Take(file.Inode, logical) is { IsEmpty: false } taken)
        {
            return taken;
        }

        catalog.Extents.TryLastBefore(file.Inode, logical.Start, out var previous);
        bool hasNext = catalog.Extents.TryFirstIn(file.Inode, ExtentIndex.From(logical.Start), out var next);
        var hole = BlockRange.Between(previous.LogicalEnd, hasNext ? next.Logical : Blocks.Covering(file.Record.Size));
        bool isOutOfOrder = hasNext || logical.Start > hole.Start;
        if (logical.Length >= LeastPlannedBlocks && hole.Contains(logical.Start) && isOutOfOrder)
        {
            plans.Plan(request, hole, previous, next);
        }

        return plans.Take(file.Inode, logical);
    }
}

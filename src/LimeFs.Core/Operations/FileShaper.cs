using LimeFs.Core.Buffers;
using LimeFs.Core.Disk;
using LimeFs.Core.Metadata;
using LimeFs.Core.WriteBack;
using LimeFs.Format;
using LimeFs.Format.Checksums;
using LimeFs.Format.Health;
using LimeFs.Layout.Allocation;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Operations;

/// <summary>
/// Truncate and the kinds of fallocate. Each is one change, or one for every so many extents. None zeroes a live byte
/// in place: a block that loses only some of its bytes is written anew. The caller holds the file's write lock.
/// </summary>
internal sealed class FileShaper(
    Catalog catalog, WorkingSet open, WriteBackScheduler scheduler, PageStager stager, LostBytes lost,
    ChecksumTrimmer checksums, SpoolingDevice spooling)
{
    public void Truncate(OpenFile file, long size)
    {
        if (size > file.Record.Size)
        {
            // A crash in a truncate may have left some past the end.
            lost.Forget(file, new ByteRange(file.Record.Size, Limits.MaxFileBytes));
            Reshape(file, gone: default, () => stager.StageZeroedTail(file), () => Grow(file, size));
        }
        else
        {
            // From the end, so that what is left is the file's start at every step.
            var gone = ExtentIndex.From(Blocks.Covering(size));
            BlockRange LastStep() => catalog.VolumeLock.Run(() => catalog.Extents.LastStepOf(file.Inode, gone));
            while (LastStep() is var step && step != gone)
            {
                long stepSize = Math.Min(file.Record.Size, Blocks.ToBytes(step.Start));
                Reshape(file, step, stage: null, () => Shrink(file, stepSize, step));
                scheduler.Pause();
            }

            Reshape(file, gone, stage: null, () => Shrink(file, size, gone));
            lost.Forget(file, new ByteRange(size, Limits.MaxFileBytes));
        }
    }

    public void PunchHole(OpenFile file, long offset, long end)
    {
        lost.RequireRoomToForget(file, new ByteRange(offset, end));
        InSteps(file, offset, end, (from, to) => PunchStep(file, from, to));
        lost.Forget(file, new ByteRange(offset, end));
    }

    /// <summary>Gives the range blocks where it has none. With <paramref name="zero"/>, it all reads as 0.</summary>
    public void Allocate(OpenFile file, long offset, long end, bool keepSize, bool zero, Entitlement growth)
    {
        var zeroed = zero ? new ByteRange(offset, end) : default;
        lost.RequireRoomToForget(file, zeroed);

        // Buffered pages have claimed blocks of their own, which would be counted twice.
        scheduler.WriteBack(file);
        InSteps(file, offset, end, (from, to) => AllocateStep(file, from, to, keepSize, zero, growth));
        lost.Forget(file, zeroed);
    }

    private static BlockRange WholeBlocks(long offset, long end) =>
        BlockRange.Between(Blocks.Covering(offset), end / Blocks.Size);

    private long EndOfFirstStep(OpenFile file, BlockRange blocks)
    {
        var chunks = catalog.Checksums.FirstStepOf(file.Inode, ChunkChecksum.ChunksOver(blocks));
        return Math.Min(catalog.Extents.FirstStepOf(file.Inode, blocks).End, chunks.End * ChunkChecksum.ChunkBlocks);
    }

    private void InSteps(OpenFile file, long offset, long end, Action<long, long> step)
    {
        while (true)
        {
            var blocks = BlockRange.Between(offset / Blocks.Size, Blocks.Covering(end));
            long stop = Math.Min(end, Blocks.ToBytes(catalog.VolumeLock.Run(() => EndOfFirstStep(file, blocks))));
            step(offset, stop);
            if ((offset = stop) == end)
            {
                return;
            }

            scheduler.Pause();
        }
    }

    private void PunchStep(OpenFile file, long offset, long end)
    {
        var whole = WholeBlocks(offset, end);
        Reshape(file, whole, () => StageZeroedEdges(file, offset, end), () =>
        {
            Admit(file, whole, Entitlement.Replacement);
            open.Files.Drop(file, whole);
            file.Record.AllocatedBlocks -= catalog.Extents.Unmap(file.Inode, whole);
        });
    }

    private void AllocateStep(OpenFile file, long offset, long end, bool keepSize, bool zero, Entitlement growth)
    {
        bool grows = !keepSize && end > file.Record.Size;
        void Stage()
        {
            if (zero)
            {
                StageZeroedEdges(file, offset, end);
            }

            if (grows && !(zero && WholeBlocks(offset, end).Contains(file.Record.Size / Blocks.Size)))
            {
                stager.StageZeroedTail(file);
            }
        }

        Reshape(file, zero ? WholeBlocks(offset, end) : default, Stage, () =>
        {
            var blocks = BlockRange.Between(offset / Blocks.Size, Blocks.Covering(end));
            var holes = HolesIn(file, blocks);
            long newBlocks = holes.Sum(hole => hole.Length);
            long newExtents = Math.Min(newBlocks, holes.Count + catalog.Pool.MostFreeExtents);
            long zeroedExtents = zero ? catalog.Extents.Within(file.Inode, blocks).Count() : 0;
            var need = new Claim(newBlocks, Pages: newExtents + zeroedExtents);
            Admit(file, blocks, newBlocks > 0 ? growth : Entitlement.Replacement, need);
            if (zero)
            {
                MarkUnwritten(file, WholeBlocks(offset, end));
            }

            holes.ForEach(hole => Fill(file, hole));
            file.Record.AllocatedBlocks += newBlocks;
            file.Record.Size = grows ? end : file.Record.Size;
            file.Growth.IsPreallocated = true;
        });
    }

    private void Reshape(OpenFile file, BlockRange gone, Action? stage, Action change)
    {
        try
        {
            stage?.Invoke();
            file.Staging.ForgetPartial();
            checksums.Make(file, gone, () =>
            {
                change();
                file.Record.AllocatedBlocks = Math.Max(0, file.Record.AllocatedBlocks);
                open.Inodes.NoteWritten(ref file.Record);
                open.Inodes.Put(file.Inode, file.Record);
            });
        }
        finally
        {
            stager.Abandon(file);
        }
    }

    /// <summary>Ends the looking: loads what will change, checks for room, and buffers the staged pages.</summary>
    private void Admit(OpenFile file, BlockRange blocks, Entitlement entitlement, Claim need = default)
    {
        catalog.Extents.Preload(file.Inode, blocks);
        open.Inodes.Preload(file.Inode);
        var claim = stager.Assess(file);
        file.Room.Extend(entitlement, claim, besides: need);
        open.Inodes.Put(file.Inode, file.Record);
        open.Files.BufferStaged(file);
    }

    private void Grow(OpenFile file, long size)
    {
        Admit(file, blocks: default, file.Staging.Pages.Count > 0 ? Entitlement.Replacement : Entitlement.Release);
        file.Record.Size = size;
        file.Growth.IsSizeAnnounced = size >= StreamRule.ThresholdBytes;
    }

    private void Shrink(OpenFile file, long size, BlockRange gone)
    {
        Admit(file, gone, Entitlement.Release);
        open.Files.Drop(file, gone);
        file.Record.AllocatedBlocks -= catalog.Extents.Unmap(file.Inode, gone);
        bool endsInBlock = size < file.Record.Size && size % Blocks.Size != 0;

        // With a spool, a log too appends in place.
        if (endsInBlock && (open.Overwrites.OverwritesLiveData || spooling.HasSpool)
            && catalog.Extents.TryFirstIn(file.Inode, new BlockRange(size / Blocks.Size, 1), out _))
        {
            open.Files.NoteTruncated(file);
        }

        file.Record.Size = size;
        file.Growth = size == 0 ? default : file.Growth with { IsSizeAnnounced = false };
    }

    private void StageZeroedEdges(OpenFile file, long offset, long end)
    {
        var whole = WholeBlocks(offset, end);
        foreach (long block in new[] { offset / Blocks.Size, (end - 1) / Blocks.Size }.Distinct())
        {
            long start = Blocks.ToBytes(block);
            bool losesSomeBytes = !whole.Contains(block) && Math.Max(offset, start) < file.Record.Size;
            if (losesSomeBytes && stager.StageBlock(file, block) is { } page)
            {
                page.Memory.Span[(int)Math.Max(0, offset - start)..(int)Math.Min(Blocks.Size, end - start)].Clear();
                page.MustMove = true;
            }
        }
    }

    private List<BlockRange> HolesIn(OpenFile file, BlockRange blocks)
    {
        var holes = new List<BlockRange>();
        long position = blocks.Start;
        foreach (var extent in catalog.Extents.Within(file.Inode, blocks))
        {
            holes.Add(BlockRange.Between(position, extent.Logical));
            position = extent.LogicalEnd;
        }

        holes.Add(BlockRange.Between(position, blocks.End));
        return holes.FindAll(hole => !hole.IsEmpty);
    }

    private void MarkUnwritten(OpenFile file, BlockRange blocks)
    {
        open.Files.Drop(file, blocks);
        foreach (var extent in catalog.Extents.Within(file.Inode, blocks).Where(extent => !extent.Unwritten).ToList())
        {
            catalog.Extents.SetUnwritten(file.Inode, extent.LogicalRange, unwritten: true);
            open.Files.NoteTruncated(file);
        }
    }

    private void Fill(OpenFile file, BlockRange hole)
    {
        file.IsKnownToPolicy = true;
        while (!hole.IsEmpty)
        {
            long goal = catalog.Extents.GoalFor(file.Inode, hole.Start);
            var request = new AllocationRequest(
                AllocationKind.Complete, file.Inode, file.Record.Parent, hole.Start, hole.Length, goal, hole.Length);
            var taken = catalog.Pool.Allocate(request);
            catalog.Extents.Map(file.Inode, new Extent(hole.Start, taken.Start, taken.Length, Unwritten: true));
            hole = BlockRange.Between(hole.Start + taken.Length, hole.End);
        }
    }
}

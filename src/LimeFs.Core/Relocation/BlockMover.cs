using LimeFs.Core.Buffers;
using LimeFs.Core.Disk;
using LimeFs.Core.Metadata;
using LimeFs.Core.WriteBack;
using LimeFs.Format.Devices;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Relocation;

/// <summary>
/// Moves file data: check, copy, remap, commit. It holds one I/O slot throughout, so nobody writes a source or
/// a target meanwhile. Until the remap it has written only to free blocks, and so can stop with nothing to undo.
/// The commit flushes the copies before its record, and frees the sources once no read uses them.
/// </summary>
internal sealed class BlockMover(
    Drive drive, Catalog catalog, OpenFileTable files, WriteBackScheduler scheduler, long bufferBlocks) : IDisposable
{
    private MappedBuffer? _buffer;

    public List<BlockMove> Move(IReadOnlyList<BlockMove> moves, CancellationToken cancellation)
    {
        // A spool that died would take the only copy of the moved blocks with it.
        using (DiskSlot.Take(drive, scheduler, IoPriority.Cleaner))
        {
            drive.Health.RequireWritable();
            var copied = Admit(moves);
            foreach (var batch in CopyLoad.Gather(copied, bufferBlocks))
            {
                Copy(batch, cancellation);
            }

            var made = Remap(copied);
            if (catalog.VolumeLock.Run(() => catalog.Budget.IsCheckpointDue))
            {
                scheduler.Checkpoint(IoPriority.Cleaner);
            }
            else
            {
                scheduler.Commit();
            }

            return made;
        }
    }

    public void Dispose() => _buffer?.Dispose();

    private List<BlockMove> Admit(IReadOnlyList<BlockMove> moves)
    {
        List<BlockMove> admitted = [];
        foreach (var move in moves.OrderBy(move => move.To))
        {
            bool isTargetUnclaimed = admitted.Count == 0 || admitted[^1].Target.End <= move.To;
            if (isTargetUnclaimed && catalog.VolumeLock.Run(() => IsPossible(move, out _)))
            {
                admitted.Add(move);
            }
        }

        return admitted;
    }

    private bool IsPossible(BlockMove move, out Extent whole) =>
        catalog.Extents.TryFirstIn(move.Inode, move.LogicalRange, out whole)
        && whole.Slice(move.LogicalRange) == new Extent(move.Logical, move.From, move.Length, move.Unwritten)
        && catalog.Pool.Free.IsFree(move.Target)
        && !files.HasWriter(move.Inode);

    private void Copy(CopyLoad batch, CancellationToken cancellation)
    {
        var buffer = (_buffer ??= new MappedBuffer((int)Blocks.ToBytes(bufferBlocks))).Memory;
        Memory<byte> Part(BlockRange blocks) =>
            buffer.Slice((int)Blocks.ToBytes(blocks.Start), (int)Blocks.ToBytes(blocks.Length));

        long filledBlocks = 0;
        foreach (var source in batch.Reads)
        {
            cancellation.ThrowIfCancellationRequested();
            Read(source.Start, Part(new BlockRange(filledBlocks, source.Length)).Span);
            filledBlocks += source.Length;
        }

        foreach (var (target, parts) in batch.Writes)
        {
            cancellation.ThrowIfCancellationRequested();
            Write(target.Start, [.. parts.Select(Part)]);
        }
    }

    private void Read(long address, Span<byte> destination)
    {
        try
        {
            drive.Read(Blocks.ToBytes(address), destination);
        }
        catch (IOException error)
        {
            throw drive.Health.Report(new IOException(
                $"cleaning stopped, with nothing lost, at data that cannot be read: {error.Message}; "
                    + "'limefs inspect owner' names the file at an offset",
                error));
        }
    }

    private void Write(long address, ReadOnlySpan<ReadOnlyMemory<byte>> parts)
    {
        try
        {
            drive.Write(Blocks.ToBytes(address), parts);
        }
        catch (IOException error)
        {
            throw drive.Health.Fail(error);
        }
    }

    // Since the copy began a file may have been truncated or opened, fallocate may have taken a target, and writers the
    // spare blocks.
    private List<BlockMove> Remap(List<BlockMove> moves)
    {
        List<BlockMove> made = [];
        try
        {
            foreach (var move in moves)
            {
                if (catalog.VolumeLock.Run(() => TryRemap(move)))
                {
                    made.Add(move);
                }
            }
        }
        catch (ShortageException)
        {
            // The copies of the rest lie in free blocks, where they harm nothing.
        }

        return made;
    }

    private bool TryRemap(BlockMove move)
    {
        if (drive.Health.IsReadOnly || !IsPossible(move, out var whole))
        {
            return false;
        }

        // Splitting an extent grows the trees, which must not eat the part of the reserve that deleting needs.
        catalog.Extents.Preload(move.Inode, move.LogicalRange);
        var entitlement = whole.Length == move.Length ? Entitlement.Release : Entitlement.Replacement;
        catalog.Budget.Require(entitlement, new Claim(ReplacingBlocks: move.Length));
        catalog.Cache.BeginChange();
        catalog.Pool.Free.Take(move.Target);
        catalog.Extents.Unmap(move.Inode, move.LogicalRange);
        catalog.Extents.Map(move.Inode, new Extent(move.Logical, move.To, move.Length, move.Unwritten));
        return true;
    }
}

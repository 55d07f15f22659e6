using LimeFs.Core.Buffers;
using LimeFs.Core.Disk;
using LimeFs.Core.Metadata;
using LimeFs.Core.Threading;
using LimeFs.Format.Checksums;
using LimeFs.Format.Devices;
using LimeFs.Format.Health;
using LimeFs.Format.Items;
using LimeFs.Format.Journal;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Operations;

/// <summary>Keeps a file's <see cref="LostRanges"/> as it is written. The caller holds the file's write lock.</summary>
internal sealed class LostBytes(Catalog catalog, InodeTable inodes, ChangeRunner changes, VolumeHealth health)
{
    private ItemStore Store => catalog.Store;

    /// <summary>
    /// Lists what the device holds of some blocks of one chunk as lost, so that they can be written over.
    /// </summary>
    public void Add(OpenFile file, BlockRange blocks) =>
        changes.Change(() => Apply(file, Plan(file, ListWith(file, blocks))));

    /// <summary>
    /// The same for blocks that will hold zeros in any case. False if they cannot be listed, as when the file's
    /// attributes have no room or the volume is closing.
    /// </summary>
    public bool TryAddZeroed(OpenFile file, BlockRange blocks)
    {
        try
        {
            changes.Change(() => AddZeroed(file, blocks));
            return true;
        }
        catch (FileSystemException) when (health.Failure is null)
        {
            return false;
        }
    }

    /// <summary>Call before a change that may split a range: what it brings must not stay listed as lost.</summary>
    public void RequireRoomToForget(OpenFile file, ByteRange bytes)
    {
        Invariant.Assert(file.WriteLock.IsHeld);
        if (file.Record.HasLostBytes)
        {
            PlanWithout(file, bytes);
        }
    }

    /// <summary>Call once some bytes have been written anew, zeroed or truncated.</summary>
    public void Forget(OpenFile file, ByteRange bytes)
    {
        Invariant.Assert(file.WriteLock.IsHeld);
        if (file.Record.HasLostBytes)
        {
            ForgetListed(file, bytes);
        }
    }

    // A full list has to join its ranges.
    private void AddZeroed(OpenFile file, BlockRange blocks)
    {
        // A block that has a page is not lost. But its write-back would take the zeros for what the checksum covers.
        var listed = ByteRange.Join(ListWith(file, blocks), LostRanges.MostRanges);
        var staleChunks = blocks.Split(1)
            .Where(block => file.FindPage(block.Start) is not null)
            .Select(ChunkChecksum.ChunksOver)
            .Where(chunk => !listed.TouchChunk(chunk.Start))
            .Distinct().ToList();
        staleChunks.ForEach(chunk => catalog.Checksums.Preload(file.Inode, chunk));
        Apply(file, Plan(file, listed));
        staleChunks.ForEach(chunk => catalog.Checksums.Invalidate(file.Inode, chunk));
    }

    private List<ByteRange> ListWith(OpenFile file, BlockRange blocks) =>
    [
        .. Store.ReadLostRanges(file.Inode, file.Record),
        .. catalog.Extents.Within(file.Inode, blocks)
            .Where(extent => !extent.Unwritten)
            .SelectMany(extent => extent.LogicalRange.Split(1))
            .Where(block => file.FindPage(block.Start) is null)
            .Select(block => ByteRange.Of(block).Intersect(new ByteRange(0, file.Record.Size))),
    ];

    // These two stand apart from their callers, which would otherwise allocate a closure on every write.
    private void PlanWithout(OpenFile file, ByteRange bytes) => catalog.VolumeLock.Run(() =>
        Plan(file, Store.ReadLostRanges(file.Inode, file.Record).SelectMany(range => range.Except(bytes))));

    private void ForgetListed(OpenFile file, ByteRange bytes) => changes.Change(() =>
    {
        var lost = Store.ReadLostRanges(file.Inode, file.Record);
        if (!lost.Exists(bytes.Overlaps))
        {
            return;
        }

        // Nothing has kept the checksums of those chunks true.
        var chunks = lost.ConvertAll(range => ChunkChecksum.ChunksOver(range.Intersect(bytes).BlocksOver));
        chunks.ForEach(range => catalog.Checksums.Preload(file.Inode, range));
        var left = ByteRange.Join(lost.SelectMany(range => range.Except(bytes)));
        Apply(file, Plan(file, left));
        foreach (var range in chunks.Where(range => !range.IsEmpty))
        {
            long start = range.Start + (left.TouchChunk(range.Start) ? 1 : 0);
            long end = range.End - (left.TouchChunk(range.End - 1) ? 1 : 0);
            catalog.Checksums.Invalidate(file.Inode, BlockRange.Between(start, end));
        }
    });

    private List<ItemChange> Plan(OpenFile file, IEnumerable<ByteRange> ranges)
    {
        // Joining ranges to make them fit would take sound bytes for lost.
        var exact = ByteRange.Join(ranges);
        inodes.Preload(file.Inode);
        List<Item> chunks = [.. Store.Search.Items(KeyRange.Of(file.Inode, ItemKind.Attributes))];
        return inodes.IsFormat2 && exact.Count <= LostRanges.MostRanges
            && LostRanges.Change(file.Inode, file.Record, chunks, _ => exact) is { Count: > 0 } planned
            ? planned
            : throw new FileSystemException(Errno.InputOutput, "the file's lost bytes cannot be listed");
    }

    private void Apply(OpenFile file, List<ItemChange> planned)
    {
        catalog.Budget.Require(Entitlement.Release, new Claim(ReplacingBlocks: planned.Count));
        foreach (var change in planned)
        {
            if (change.Key.Kind == ItemKind.Inode)
            {
                inodes.Put(file.Inode, InodeRecord.Read(change.Value.Span));
            }
            else
            {
                Store.Apply(change);
            }
        }
    }
}

using LimeFs.Format.Devices;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;

namespace LimeFs.Format.Spools;

/// <summary>
/// Copies segments from a spool to its disk, each block once and in one pass of the arm. The disk alone is a whole
/// volume at every instant. A block that the spool has lost is left as it is on the disk, and listed.
/// </summary>
internal sealed class Destager(Spool spool, IBlockDevice disk, CancellationToken cancellation)
{
    /// <summary>Gives the disk a closed segment and its checkpoint. The spool still has to be told.</summary>
    public void CopyClosed(SpoolSegment segment)
    {
        CopyWrites(segment);
        SuperblockSet.Write(disk, segment.Checkpoint!);
    }

    /// <summary>All of a segment but its journal and its checkpoint, durably.</summary>
    public void CopyWrites(SpoolSegment segment)
    {
        using var buffer = new MappedBuffer(SpoolMap.BucketBlocks * Blocks.Size);
        var reserved = new BlockRange(0, Superblock.ReservedBlocks);

        // Checksums are invalidated before data is overwritten. What has two copies keeps one that is whole.
        var first = segment.Writes.Buckets.Take(1).SelectMany(bucket => bucket);
        foreach (var extent in first.Where(one => one.Range.Overlaps(reserved)).OrderBy(one => one.PositionBytes))
        {
            int step = extent.Range.Overlaps(ReservedArea.ChecksumInvalidations) ? 1 : extent.Length;
            foreach (var part in extent.Range.Split(step))
            {
                Copy(segment, [extent.Slice(part)], buffer.Memory);
                disk.Flush();
            }
        }

        foreach (var bucket in segment.Writes.Buckets)
        {
            Copy(segment, bucket.Where(extent => !extent.Range.Overlaps(reserved)), buffer.Memory);
        }

        disk.Flush();
    }

    /// <summary>After its writes: the journal of the open segment. A power cut needs the spool once more.</summary>
    public void CopyJournal(SpoolSegment segment)
    {
        using var buffer = new MappedBuffer(SpoolMap.BucketBlocks * Blocks.Size);
        foreach (var bucket in segment.Journal.Buckets)
        {
            Copy(segment, bucket, buffer.Memory);
        }

        disk.Flush();
    }

    /// <summary>The extents lie in one bucket, in order.</summary>
    private void Copy(SpoolSegment segment, IEnumerable<SpoolExtent> extents, Memory<byte> bucket)
    {
        Memory<byte> RoomFor(BlockRange range) => bucket.Slice(
            (int)Blocks.ToBytes(range.Start % SpoolMap.BucketBlocks), (int)Blocks.ToBytes(range.Length));
        List<BlockRange> requests = [], bad = [];
        foreach (var extent in extents)
        {
            bad.Clear();
            spool.Read(extent, segment.FindKept(extent), RoomFor(extent.Range).Span, bad);
            long next = extent.Address;
            foreach (var lost in bad)
            {
                requests.AddJoining(BlockRange.Between(next, lost.Start));
                spool.NoteLost(lost);
                next = lost.End;
            }

            requests.AddJoining(BlockRange.Between(next, extent.Range.End));
        }

        foreach (var request in requests.Where(request => !request.IsEmpty))
        {
            cancellation.ThrowIfCancellationRequested();
            disk.Write(Blocks.ToBytes(request.Start), RoomFor(request));
            spool.Lost.Remove(request);
        }
    }
}

using LimeFs.Core.Buffers;
using LimeFs.Core.Metadata;
using LimeFs.Core.Trees;
using LimeFs.Format.Checksums;
using LimeFs.Format.Items;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.WriteBack;

/// <summary>
/// Works out a sweep's new checksums before it gives out any block, and which old ones must be invalidated
/// before it writes. Appends and whole chunks need no read. For the holder of an I/O slot, under the volume lock.
/// </summary>
internal sealed class ChecksumPlanner(Catalog catalog, OverwriteRule overwrites, StoredTerms storedTerms)
{
    private readonly List<ChecksumChange> _changes = [];
    private readonly List<ChecksumChange> _overwritten = [];

    /// <summary>Changes nothing. A chunk for which a hash is missing is planned to have no checksum.</summary>
    public void Look(List<WriteBackRange> ranges)
    {
        VolumeLock.AssertHeld();
        _changes.Clear();
        _overwritten.Clear();
        storedTerms.StartLooking();
        for (int index = 0; index < ranges.Count && catalog.Checksums.AreKept; index++)
        {
            Look(ranges[index].File, ranges[index].File.Buffered.Within(ranges[index].Blocks));
        }
    }

    public void Apply(ChecksumInvalidations invalidations)
    {
        VolumeLock.AssertHeld();
        catalog.Checksums.Set(_changes);
        foreach (var (inode, chunk, _) in _overwritten)
        {
            invalidations.Add(inode, chunk);
        }
    }

    private static int BytesOf(OpenFile file, Page page) =>
        (int)Math.Clamp(file.Record.Size - Blocks.ToBytes(page.Block), 0, Blocks.Size);

    private static int CoveredBytes(OpenFile file, Page last, ChunkChecksum old)
    {
        long leftBytes = file.Record.Size - (last.Block / ChunkChecksum.ChunkBlocks * ChunkChecksum.ChunkBytes);
        int end = (int)((last.Block % ChunkChecksum.ChunkBlocks) + 1) * Blocks.Size;
        int covered = leftBytes <= end ? (int)leftBytes : Math.Max(end, old.CoveredBytes);

        // What follows is a hole, and a whole chunk's checksum takes less room.
        return covered % Blocks.Size == 0 && leftBytes >= ChunkChecksum.ChunkBytes ? ChunkChecksum.ChunkBytes : covered;
    }

    private void Look(OpenFile file, ReadOnlySpan<Page> pages)
    {
        Span<long> addresses = stackalloc long[ChunkChecksum.ChunkBlocks];
        bool hasExtents = catalog.Extents.TryLastBefore(file.Inode, ItemKey.MaxOffset, out var lastExtent);
        long mappedEnd = hasExtents ? lastExtent.LogicalEnd : 0;
        for (long group = -1; !pages.IsEmpty;)
        {
            long chunk = pages[0].Block / ChunkChecksum.ChunkBlocks;
            var blocks = ChunkChecksum.BlocksOf(chunk);
            int count = 1;
            while (count < pages.Length && pages[count].Block < blocks.End)
            {
                count++;
            }

            if (group != chunk / ChecksumItem.Chunks)
            {
                group = chunk / ChecksumItem.Chunks;
                catalog.Checksums.Preload(file.Inode, new BlockRange(chunk, 1));
            }

            addresses.Clear();
            if (blocks.Start < mappedEnd)
            {
                catalog.Extents.FindWritten(file.Inode, blocks.Start, addresses);
            }

            _changes.Add(new ChecksumChange(file.Inode, chunk, ChecksumAfter(file, chunk, pages[..count], addresses)));
            pages = pages[count..];
        }
    }

    private ChunkChecksum ChecksumAfter(
        OpenFile file, long chunk, ReadOnlySpan<Page> pages, ReadOnlySpan<long> addresses)
    {
        int staying = addresses.Length - addresses.Count(0);
        var old = staying > 0 ? catalog.Checksums.Get(file.Inode, chunk) : default;
        bool isOverwritten = false;
        foreach (var page in pages)
        {
            if (addresses[(int)(page.Block % ChunkChecksum.ChunkBlocks)] != 0)
            {
                // Where memory has no checksum, the last commit may still have one.
                staying--;
                int sameBytes = Math.Min(page.ChangedFrom, BytesOf(file, page));
                bool changesCoveredBytes = !old.Exists || sameBytes < old.BytesIn(page.Block);
                isOverwritten |= overwrites.IsInPlace(default, page) && changesCoveredBytes;
            }
        }

        if (isOverwritten)
        {
            _overwritten.Add(new ChecksumChange(file.Inode, chunk, old));
        }

        // A checksum keeps its kind for as long as any of its terms stays.
        var hasher = catalog.Checksums.HasherOf(file.Inode);
        hasher = staying > 0 ? hasher.For(old) : hasher;
        uint value = 0;
        foreach (var page in pages)
        {
            value ^= page.TermOf(hasher, BytesOf(file, page));
        }

        int coveredBytes = CoveredBytes(file, pages[^1], staying > 0 ? old : default);
        var checksum = new ChunkChecksum(value, coveredBytes, hasher.IsSeeded);
        if (staying == 0)
        {
            // A release that knows nothing of lost ranges must go on refusing them.
            bool hasLostBytes = catalog.Store.ReadLostRanges(file.Inode, file.Record).TouchChunk(chunk);
            return hasLostBytes ? checksum with { Value = ~value } : checksum;
        }

        uint? rest = old.Exists ? TermsThatStay(hasher, chunk, pages, addresses, old, checksum) : null;
        return rest is { } terms ? checksum with { Value = value ^ terms } : default;
    }

    private uint? TermsThatStay(
        BlockHasher hasher, long chunk, ReadOnlySpan<Page> pages, ReadOnlySpan<long> addresses, ChunkChecksum old,
        ChunkChecksum checksum)
    {
        uint? value = old.Value;
        for (int index = 0; index < addresses.Length; index++)
        {
            long block = ChunkChecksum.BlocksOf(chunk).Start + index;
            var page = pages is [var first, ..] && first.Block == block ? first : null;
            pages = page is null ? pages : pages[1..];
            if (addresses[index] == 0 || (page is null && old.BytesIn(block) == checksum.BytesIn(block)))
            {
                continue;
            }

            var (address, oldBytes) = (addresses[index], old.BytesIn(block));
            value ^= page?.StoredTermOf(hasher, oldBytes) ?? storedTerms.TermOf(hasher, block, address, oldBytes, old);
            value ^= page is null ? storedTerms.TermOf(hasher, block, address, checksum.BytesIn(block), old) : 0;
        }

        return value;
    }
}

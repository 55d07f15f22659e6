using LimeFs.Core.Buffers;
using LimeFs.Core.Disk;
using LimeFs.Core.Metadata;
using LimeFs.Core.Threading;
using LimeFs.Core.WriteBack;
using LimeFs.Format.Checksums;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Operations;

/// <summary>Takes what a file is losing out of its checksums. A chunk that keeps some blocks costs a read.</summary>
internal sealed class ChecksumTrimmer(
    Drive drive, Catalog catalog, WriteBackScheduler scheduler, ChangeRunner changes)
{
    private ChecksumIndex Checksums => catalog.Checksums;

    /// <summary>Makes <paramref name="change"/>, which frees the range, and the checksums' change in one.</summary>
    public void Make(OpenFile file, BlockRange gone, Action change)
    {
        Invariant.Assert(file.WriteLock.IsHeld);
        var (whole, storedTerms) = (WholeChunksIn(gone), new StoredTerms(drive));

        // The checksums of a long truncate go ahead, in steps: it is never refused.
        BlockRange FirstStep() => catalog.VolumeLock.Run(() => Checksums.FirstStepOf(file.Inode, whole));
        while (Checksums.AreKept && FirstStep() is var step && step != whole)
        {
            changes.Change(() =>
            {
                Checksums.Preload(file.Inode, step);
                catalog.Budget.Require(Entitlement.Release);
                Checksums.Invalidate(file.Inode, step);
            });
            scheduler.Pause();
        }

        while (!changes.Change(() => TryMake(file, gone, storedTerms, change)))
        {
            storedTerms.ReadMissing();
        }
    }

    private static BlockRange WholeChunksIn(BlockRange blocks)
    {
        const int Size = ChunkChecksum.ChunkBlocks;
        return BlockRange.Between((blocks.Start + Size - 1) / Size, blocks.End / Size).Intersect(ChecksumIndex.All);
    }

    private bool TryMake(OpenFile file, BlockRange gone, StoredTerms storedTerms, Action change)
    {
        var whole = WholeChunksIn(gone);
        List<ChecksumChange> edges = [];
        storedTerms.StartLooking();
        var chunks = ChunkChecksum.ChunksOver(gone).Intersect(ChecksumIndex.All);
        if (Checksums.AreKept && !chunks.IsEmpty)
        {
            Checksums.Preload(file.Inode, chunks);
            foreach (long chunk in new[] { chunks.Start, chunks.End - 1 }.Distinct())
            {
                if (!whole.Contains(chunk) && Checksums.Get(file.Inode, chunk) is { Exists: true } checksum)
                {
                    var after = ChecksumAfter(file, gone, storedTerms, chunk, checksum);
                    edges.Add(new ChecksumChange(file.Inode, chunk, after));
                }
            }
        }

        if (storedTerms.AreComplete)
        {
            change();
            Checksums.Invalidate(file.Inode, whole);
            Checksums.Set(edges);
        }

        return storedTerms.AreComplete;
    }

    private ChunkChecksum ChecksumAfter(
        OpenFile file, BlockRange gone, StoredTerms storedTerms, long chunk, ChunkChecksum checksum)
    {
        var blocks = ChunkChecksum.BlocksOf(chunk);
        long[] addresses = new long[ChunkChecksum.ChunkBlocks];
        catalog.Extents.FindWritten(file.Inode, blocks.Start, addresses);
        var places = addresses.Select((address, index) => (Block: blocks.Start + index, Address: address));
        var written = places.Where(place => place.Address != 0).ToList();
        if (written.TrueForAll(place => gone.Contains(place.Block)))
        {
            return default;
        }

        uint? value = checksum.Value;
        var hasher = Checksums.HasherOf(file.Inode).For(checksum);
        foreach (var (block, address) in written.Where(place => gone.Contains(place.Block)))
        {
            int bytes = checksum.BytesIn(block);
            uint? inFlight = file.InFlight.Find(block)?.TermOf(hasher, bytes);
            value ^= inFlight ?? storedTerms.TermOf(hasher, block, address, bytes, checksum);
        }

        return value is { } known ? checksum with { Value = known } : default;
    }
}

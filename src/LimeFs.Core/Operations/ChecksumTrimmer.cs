using LimeFs.Core.Buffers;
using LimeFs.Core.Metadata;
using LimeFs.Format.Checksums;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Operations;

/// <summary>Takes a range that a file is about to lose out of its checksums. A chunk that keeps some blocks costs a read of the others.</summary>
internal sealed class ChecksumTrimmer(Engine engine, OpenFile file, BlockRange gone)
{
    private readonly StoredTerms _storedTerms = new(engine.Drive);
    private readonly List<ChecksumChange> _edges = [];
    private readonly BlockRange _whole = BlockRange.Between((gone.Start + ChunkChecksum.ChunkBlocks - 1) / ChunkChecksum.ChunkBlocks, gone.End / ChunkChecksum.ChunkBlocks).Intersect(ChecksumIndex.All);

    private ChecksumIndex Checksums => engine.Catalog.Checksums;

    /// <summary>Makes <paramref name="change"/>, which frees the range, and the checksums' change in one. The caller holds the file's write lock.</summary>
    public void Make(Action change)
    {
        // The checksums of a long truncate go ahead, in steps: it is never refused.
        while (Checksums.AreKept && engine.VolumeLock.Run(() => Checksums.FirstStepOf(file.Inode, _whole)) is var step && step != _whole)
        {
            engine.Changes.Change(() =>
            {
                Checksums.Preload(file.Inode, step);
                engine.Catalog.Budget.Require(Entitlement.Release);
                Checksums.Invalidate(file.Inode, step);
            });
            engine.Scheduler.Pause();
        }

        while (!engine.Changes.Change(() => TryMake(change)))
        {
            _storedTerms.ReadMissing();
        }
    }

    private bool TryMake(Action change)
    {
        _edges.Clear();
        _storedTerms.StartLooking();
        if (Checksums.AreKept && ChunkChecksum.ChunksOver(gone).Intersect(ChecksumIndex.All) is { IsEmpty: false } chunks)
        {
            Checksums.Preload(file.Inode, chunks);
            foreach (long chunk in new[] { chunks.Start, chunks.End - 1 }.Distinct().Where(chunk => !_whole.Contains(chunk)))
            {
                _edges.AddRange(Checksums.Get(file.Inode, chunk) is { Exists: true } checksum ? [new ChecksumChange(file.Inode, chunk, ChecksumAfter(chunk, checksum))] : []);
            }
        }

        if (_storedTerms.AreComplete)
        {
            change();
            Checksums.Invalidate(file.Inode, _whole);
            Checksums.Set(_edges);
        }

        return _storedTerms.AreComplete;
    }

    private ChunkChecksum ChecksumAfter(long chunk, ChunkChecksum checksum)
    {
        var blocks = ChunkChecksum.BlocksOf(chunk);
        long[] addresses = new long[ChunkChecksum.ChunkBlocks];
        engine.Catalog.Extents.FindWritten(file.Inode, blocks.Start, addresses);
        var written = addresses.Select((address, index) => (Block: blocks.Start + index, Address: address)).Where(storedTerms => storedTerms.Address != 0).ToList();
        if (written.TrueForAll(storedTerms => gone.Contains(storedTerms.Block)))
        {
            return default;
        }

        uint? value = checksum.Value;
        var hasher = Checksums.HasherOf(file.Inode).For(checksum);
        foreach (var (block, address) in written.Where(storedTerms => gone.Contains(storedTerms.Block)))
        {
            int bytes = checksum.BytesIn(block);
            uint? inFlight = file.InFlight.Find(block)?.TermOf(hasher, bytes);
            value ^= inFlight ?? _storedTerms.TermOf(hasher, block, address, bytes, checksum);
        }

        return value is { } known ? checksum with { Value = known } : default;
    }
}

using System.IO.Hashing;
using LimeFs.Format.Devices;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Disk;

/// <summary>
/// Hashes of some blocks of a disk, by which it is known again. Whoever else writes to the volume changes its first
/// MiB, by a checkpoint or by noting an unclean mount. A disk that is behind lacks the latest writes. Thread-safe.
/// </summary>
internal sealed class DiskFingerprint
{
    // Each costs a seek when the disk is back.
    private const int MostSamples = 64;

    private static readonly BlockRange Front = new(0, Superblock.ReservedBlocks);

    private readonly Lock _lock = new();
    private readonly long _seed;

    // Null where a block could not be read.
    private readonly ulong?[] _front = new ulong?[Front.Length];

    // The first and the last block of each of the latest writes, oldest first. Only a flush makes them evidence.
    private readonly List<(long Address, ulong Hash)> _samples = [];
    private readonly List<(long Address, ulong Hash)> _unflushedSamples = [];

    public DiskFingerprint(IBlockDevice device, long seed)
    {
        _seed = seed;
        HashFront(device).CopyTo(_front);
    }

    public void NoteWritten(long offset, ReadOnlySpan<ReadOnlyMemory<byte>> parts)
    {
        var blocks = new BlockRange(offset / Blocks.Size, parts.TotalBytes() / Blocks.Size);
        lock (_lock)
        {
            Forget(blocks);
            for (long address = blocks.Start; address < Math.Min(blocks.End, Front.End); address++)
            {
                _front[address] = HashOf(parts, address - blocks.Start);
            }

            if (blocks.End > Front.End && blocks.Length > 0)
            {
                _unflushedSamples.Add((blocks.Start, HashOf(parts, 0)));
                _unflushedSamples.Add((blocks.End - 1, HashOf(parts, blocks.Length - 1)));
                KeepLatest(_unflushedSamples);
            }
        }
    }

    public void NoteFlushed()
    {
        lock (_lock)
        {
            _samples.AddRange(_unflushedSamples);
            _unflushedSamples.Clear();
            KeepLatest(_samples);
        }
    }

    /// <summary>For blocks that may hold anything from now on.</summary>
    public void Forget(BlockRange blocks)
    {
        lock (_lock)
        {
            _samples.RemoveAll(sample => blocks.Contains(sample.Address));
            _unflushedSamples.RemoveAll(sample => blocks.Contains(sample.Address));
        }
    }

    /// <param name="disk">One that may be ours.</param>
    /// <param name="unflushed">Where it may hold the old bytes, the new, or both.</param>
    public DiskMatch Compare(IBlockDevice disk, IReadOnlyList<BlockRange> unflushed)
    {
        using var block = new AlignedBuffer(Blocks.Size);
        var readable = false;
        bool HasOurSuperblock(long address) => disk.TryRead(address, block.GetSpan())
            && (readable = true)
            && Superblock.Read(block.GetSpan(), address)?.Seed == _seed;
        if (!SuperblockSet.Addresses(disk.SizeBytes / Blocks.Size).Any(HasOurSuperblock))
        {
            return readable ? DiskMatch.OtherVolume : DiskMatch.Unreadable;
        }

        List<(long Address, ulong Hash)> known;
        lock (_lock)
        {
            var front = _front.Index().Where(entry => entry.Item is not null);
            known = [.. front.Select(entry => ((long)entry.Index, entry.Item!.Value)), .. _samples.Distinct().Order()];
        }

        known.RemoveAll(entry => unflushed.Any(range => range.Contains(entry.Address)));
        var found = HashFront(disk);
        ulong? Find(long address) => address < Front.End ? found[address]
            : disk.TryRead(address, block.GetSpan()) ? XxHash3.HashToUInt64(block.GetSpan())
            : null;

        // A bad sector tells nothing, but then neither does a disk that has dropped off again.
        return known.Any(entry => Find(entry.Address) is { } hash && hash != entry.Hash) ? DiskMatch.Changed
            : SuperblockSet.Addresses(disk.SizeBytes / Blocks.Size).Any(HasOurSuperblock) ? DiskMatch.Same
            : DiskMatch.Unreadable;
    }

    private static void KeepLatest(List<(long, ulong)> samples) =>
        samples.RemoveRange(0, Math.Max(0, samples.Count - MostSamples));

    private static ulong?[] HashFront(IBlockDevice device)
    {
        using var bytes = new AlignedBuffer((int)Blocks.ToBytes(Front.Length));
        var unreadable = device.ReadAround(Front, bytes.GetSpan());
        ulong? Hash(int address) => unreadable.Exists(range => range.Contains(address))
            ? null
            : XxHash3.HashToUInt64(bytes.GetSpan().Slice(address * Blocks.Size, Blocks.Size));
        return [.. Enumerable.Range(0, (int)Front.Length).Select(Hash)];
    }

    private static ulong HashOf(ReadOnlySpan<ReadOnlyMemory<byte>> parts, long block)
    {
        long start = Blocks.ToBytes(block);
        for (; start >= parts[0].Length; parts = parts[1..])
        {
            start -= parts[0].Length;
        }

        return XxHash3.HashToUInt64(parts[0].Span.Slice((int)start, Blocks.Size));
    }
}

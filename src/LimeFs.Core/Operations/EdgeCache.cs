using LimeFs.Core.Buffers;
using LimeFs.Core.Threading;
using LimeFs.Format.Checksums;
using LimeFs.Format.Devices;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Operations;

/// <summary>
/// The chunks that reads have lately taken only a part of. Requests need not end where chunks do, and the next would
/// otherwise send the disk back for the same chunk, at the cost of a rotation.
/// </summary>
internal sealed class EdgeCache(IPlatform platform) : IDisposable
{
    // A prime, since the edges of equal requests lie a power of two apart.
    private const int Slots = 31;

    private readonly Slot[] _slots = [.. Enumerable.Range(0, Slots).Select(_ => new Slot(platform.NewLock()))];

    public Slot SlotOf(long inode, long chunk) => _slots[((7 * inode) + chunk) % Slots];

    /// <summary>
    /// The term of a block's first bytes, as on disk, if its chunk is held. Under the volume lock, so it waits for no
    /// reader.
    /// </summary>
    public uint? TermOf(OpenFile file, BlockHasher hasher, long block, int bytes)
    {
        var (chunk, index) = Math.DivRem(block, ChunkChecksum.ChunkBlocks);
        var slot = SlotOf(file.Inode, chunk);
        if (!slot.Lock.TryEnter())
        {
            return null;
        }

        try
        {
            var content = slot.Bytes.Slice((int)Blocks.ToBytes(index), bytes);
            return slot.Holds == Key.Of(file, chunk) ? hasher.TermOf(block, content) : null;
        }
        finally
        {
            slot.Lock.Exit();
        }
    }

    public void Dispose() => Array.ForEach(_slots, slot => slot.Dispose());

    /// <summary>What a slot holds: a chunk as on disk, up to the file's end. It lasts while neither changes.</summary>
    public readonly record struct Key(OpenFile File, long DiskVersion, long SizeBytes, long Chunk)
    {
        public static Key Of(OpenFile file, long chunk) => new(file, file.DiskVersion, file.Record.Size, chunk);
    }

    public sealed class Slot(ILock filling) : IDisposable
    {
        // It takes no RAM until it is used.
        private readonly AlignedBuffer _buffer = new(ChunkChecksum.ChunkBytes);

        /// <summary>Held while it is filled or copied from, so that two readers of a chunk make one request.</summary>
        public ILock Lock => filling;

        public Key? Holds { get; set; }

        public Span<byte> Bytes => _buffer.GetSpan();

        public void Dispose() => _buffer.Dispose();
    }
}

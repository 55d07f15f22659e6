using LimeFs.Core.Buffers;
using LimeFs.Format.Devices;
using LimeFs.Format.Sums;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Operations;

/// <summary>
/// The pieces that reads have lately taken only a part of. Requests need not end where pieces do, and the next one would
/// otherwise send the disk back for the same piece, at the cost of a turn.
/// </summary>
internal sealed class EdgeCache : IDisposable
{
    // A prime, since the edges of equal requests lie a power of two apart.
    private const int Slots = 31;

    private readonly Slot[] _slots = [.. Enumerable.Range(0, Slots).Select(_ => new Slot())];

    public Slot SlotOf(long inode, long piece) => _slots[((7 * inode) + piece) % Slots];

    /// <summary>
    /// The term of a block's first bytes, as it is at home, if its piece is held. Under the gate, so it waits for no
    /// reader.
    /// </summary>
    public uint? TermOf(OpenFile file, BlockHasher hasher, long block, int bytes)
    {
        var (piece, index) = Math.DivRem(block, PieceSum.PieceBlocks);
        var slot = SlotOf(file.Inode, piece);
        if (!slot.Lock.TryEnter())
        {
            return null;
        }

        try
        {
            var content = slot.Bytes.Slice((int)Blocks.ToBytes(index), bytes);
            return slot.Holds == Key.Of(file, piece) ? hasher.TermOf(block, content) : null;
        }
        finally
        {
            slot.Lock.Exit();
        }
    }

    public void Dispose() => Array.ForEach(_slots, slot => slot.Dispose());

    /// <summary>What a slot holds. It is the piece as it is at home, up to the file's end, and lasts while neither changes.</summary>
    public readonly record struct Key(OpenFile File, long HomeVersion, long SizeBytes, long Piece)
    {
        public static Key Of(OpenFile file, long piece) => new(file, file.HomeVersion, file.Record.Size, piece);
    }

    public sealed class Slot : IDisposable
    {
        // It takes no RAM until it is used.
        private readonly AlignedBuffer _buffer = new(PieceSum.PieceBytes);

        /// <summary>Held while it is filled or copied from, so that two readers of a piece make one request.</summary>
        public Lock Lock { get; } = new();

        public Key? Holds { get; set; }

        public Span<byte> Bytes => _buffer.GetSpan();

        public void Dispose() => _buffer.Dispose();
    }
}

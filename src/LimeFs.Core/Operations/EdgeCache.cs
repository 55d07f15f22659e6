using LimeFs.Core.Buffers;
using LimeFs.Format.Devices;
using LimeFs.Format.Sums;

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

    public void Dispose() => Array.ForEach(_slots, slot => slot.Dispose());

    /// <summary>What a slot holds. It lasts while the file stays open and unchanged.</summary>
    public readonly record struct Key(OpenFile File, long Version, long Piece);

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

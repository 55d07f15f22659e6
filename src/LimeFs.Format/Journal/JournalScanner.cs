using System.Buffers;
using LimeFs.Format.Devices;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;

namespace LimeFs.Format.Journal;

/// <summary>Reads a stretch of the journal in order, and joins the blocks of each whole record.</summary>
internal sealed class JournalScanner(IBlockDevice device, Superblock superblock) : IDisposable
{
    private const int RequestBlocks = 512;

    private readonly AlignedBuffer _request = new(RequestBlocks * Blocks.Size);
    private readonly ArrayBufferWriter<byte> _payload = new();

    /// <summary>The positions that the device would not give.</summary>
    public HashSet<long> Unreadable { get; } = [];

    /// <summary>The last record that any block says was durable.</summary>
    public long FlushedSequence { get; private set; }

    /// <summary>For each record that began well and broke off, by its position: where it did.</summary>
    public Dictionary<long, long> BreakOf { get; } = [];

    /// <summary>Each payload is good until the next is asked for.</summary>
    /// <param name="positions">At most one lap.</param>
    /// <param name="firstSequence">Blocks of older records are left from an earlier lap.</param>
    /// <param name="gapBlocks">It ends after so many blocks in a row that belong to no record.</param>
    public IEnumerable<(long Position, JournalBlock Record)> Scan(
        BlockRange positions, long firstSequence, long gapBlocks)
    {
        var (first, firstPosition) = (default(JournalBlock), 0L);
        var (position, seenEnd) = (positions.Start, positions.Start);
        while (position < positions.End && position - seenEnd < gapBlocks)
        {
            long address = JournalBlock.AddressOf(position, superblock);
            long blocksLeft = Math.Min(positions.End - position, superblock.Journal.End - address);
            int count = (int)Math.Min(RequestBlocks, blocksLeft);
            Read(position, address, count);
            for (int index = 0; index < count; index++, position++)
            {
                var memory = _request.Memory.Slice(index * Blocks.Size, Blocks.Size);
                if (JournalBlock.View(memory, address + index, superblock) is not { } block
                    || block.Sequence < firstSequence)
                {
                    first = default;
                    continue;
                }

                (seenEnd, FlushedSequence) = (position + 1, Math.Max(FlushedSequence, block.FlushedSequence));
                if (block.Part == 0)
                {
                    (first, firstPosition) = (block, position);
                    _payload.ResetWrittenCount();
                }
                else if (block.Sequence != first.Sequence || block.Parts != first.Parts
                    || block.Part != position - firstPosition)
                {
                    first = default;
                    continue;
                }

                _payload.Write(block.Payload.Span);
                BreakOf[firstPosition] = position + 1;
                if (block.Part == block.Parts - 1)
                {
                    BreakOf.Remove(firstPosition);
                    yield return (firstPosition, first with { Payload = _payload.WrittenMemory });
                }
            }
        }
    }

    public void Dispose() => _request.Dispose();

    // One bad sector must cost one block only, so after a failure each is read alone.
    private void Read(long position, long address, int count)
    {
        bool hasRemapped = superblock.RemappedBlocks.HasAnyIn(new BlockRange(address, count));
        if (!hasRemapped && device.TryRead(address, _request.GetSpan()[..(count * Blocks.Size)]))
        {
            return;
        }

        for (int index = 0; index < count; index++)
        {
            var block = _request.GetSpan().Slice(index * Blocks.Size, Blocks.Size);
            if (!device.TryRead(superblock.RemappedBlocks.PlaceOf(address + index), block))
            {
                block.Clear();
                Unreadable.Add(position + index);
            }
        }
    }
}

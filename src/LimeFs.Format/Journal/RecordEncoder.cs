using LimeFs.Format.Devices;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;

namespace LimeFs.Format.Journal;

/// <summary>Writes records of any length through one buffer, wrapping at the journal's end. It never flushes.</summary>
internal sealed class RecordEncoder(IBlockDevice device) : IDisposable
{
    private const int BufferBlocks = 2 * MappedBuffer.HugePageBytes / Blocks.Size;

    // Most records are one block, or two with their double, and must not cost an idle daemon a huge page.
    private readonly AlignedBuffer _small = new(2 * Blocks.Size);
    private readonly MappedBuffer _large = new(BufferBlocks * Blocks.Size);
    private Memory<byte> _buffer;
    private Superblock _superblock = null!;
    private JournalBlock _block;
    private long _position;
    private int _heldBlocks;
    private int _filledBytes;
    private int _copiesLeft;

    /// <summary>Starts a record. For each copy, append exactly that payload before <see cref="End"/>.</summary>
    public void Begin(Superblock superblock, long position, long sequence, int payloadBytes, int copies = 1)
    {
        _copiesLeft = copies;
        _block = new JournalBlock(sequence, sequence - 1, Part: 0, JournalBlock.CountFor(payloadBytes), default);
        (_superblock, _position, _heldBlocks, _filledBytes) = (superblock, position, 0, 0);
        _buffer = _block.Parts == 1 ? _small.Memory : _large.Memory;
    }

    public void Append(ReadOnlySpan<byte> bytes)
    {
        while (!bytes.IsEmpty)
        {
            if (_filledBytes == JournalBlock.MaxPayloadBytes)
            {
                SealBlock();
            }

            var part = bytes[..Math.Min(bytes.Length, JournalBlock.MaxPayloadBytes - _filledBytes)];
            part.CopyTo(_buffer.Span[((_heldBlocks * Blocks.Size) + JournalBlock.PayloadOffset + _filledBytes)..]);
            _filledBytes += part.Length;
            bytes = bytes[part.Length..];
        }
    }

    public void End()
    {
        SealBlock();
        if (_block.Part != _block.Parts)
        {
            throw new InvalidOperationException("The record is not as long as was announced.");
        }

        _block = _block with { Sequence = _block.Sequence + 1, Part = 0 };
    }

    /// <summary>Gives the memory of large records back.</summary>
    public void Trim() => _large.Trim();

    public void Dispose()
    {
        _small.Dispose();
        _large.Dispose();
    }

    private void SealBlock()
    {
        var block = _buffer.Slice(_heldBlocks * Blocks.Size, Blocks.Size);
        long address = JournalBlock.AddressOf(_position, _superblock);
        var payload = block.Slice(JournalBlock.PayloadOffset, _filledBytes);
        (_block with { Payload = payload }).Write(block.Span, address, _superblock);
        _block = _block with { Part = _block.Part + 1 };
        (_position, _heldBlocks, _filledBytes) = (_position + 1, _heldBlocks + 1, 0);
        if (_superblock.RemappedBlocks.PlaceOf(address) is var spare && spare != address)
        {
            device.Write(Blocks.ToBytes(spare), block);
        }

        bool endsLastCopy = _block.Part == _block.Parts && --_copiesLeft == 0;
        if (endsLastCopy || _heldBlocks == BufferBlocks || address + 1 == _superblock.Journal.End)
        {
            device.Write(Blocks.ToBytes(address + 1 - _heldBlocks), _buffer[..(_heldBlocks * Blocks.Size)]);
            _heldBlocks = 0;
        }
    }
}

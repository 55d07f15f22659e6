using LimeFs.Format.Devices;
using LimeFs.Format.Journal;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.WriteOut;

/// <summary>
/// Appends records to the journal. It takes none until this mount has written a checkpoint: that brings a
/// new journal id, so nothing that a crashed mount left half written can join our records.
/// </summary>
internal sealed class JournalWriter(IBlockDevice device) : IDisposable
{
    private readonly AlignedBuffer _oneBlock = new(Blocks.Size);
    private Superblock? _checkpoint;
    private long _nextAddress;
    private long _nextSequence;

    public bool HasRoomFor(int changeBytes) => _checkpoint is not null && _nextAddress + JournalBlock.CountFor(changeBytes) <= _checkpoint.Journal.End;

    /// <summary>Starts over from the first block. Every superblock copy must name <paramref name="checkpoint"/>.</summary>
    public void Restart(Superblock checkpoint) => (_checkpoint, _nextAddress, _nextSequence) = (checkpoint, checkpoint.Journal.Start, 1);

    /// <summary>Returns once the record is durable.</summary>
    public void Append(ReadOnlyMemory<byte> changes)
    {
        var checkpoint = _checkpoint ?? throw new InvalidOperationException("The journal has not been started.");
        int blocks = JournalBlock.CountFor(changes.Length);
        using var larger = blocks > 1 ? new AlignedBuffer(blocks * Blocks.Size) : null;
        var buffer = larger ?? _oneBlock;
        JournalBlock.WriteRecord(buffer.GetSpan(), _nextAddress, checkpoint, _nextSequence, changes);
        device.Write(Blocks.ToBytes(_nextAddress), buffer.Memory);
        device.Flush();
        _nextAddress += blocks;
        _nextSequence++;
    }

    public void Dispose() => _oneBlock.Dispose();
}

using System.Buffers;
using LimeFs.Core.Resources;
using LimeFs.Core.Trees;
using LimeFs.Format.Items;
using LimeFs.Format.Journal;

namespace LimeFs.Core.Metadata;

/// <summary>
/// The changes to .ifile since the last commit, and the journaled blocks that are no longer needed. Each commit seals
/// an epoch.
/// </summary>
internal sealed class ChangeLog(MemoryBudget memory)
{
    // Past this, a checkpoint writes hardly more than the record would.
    private const int MaxBytes = 4 << 20;

    private const int IdleBytes = 256 << 10;

    private ArrayBufferWriter<byte> _open = new();
    private ArrayBufferWriter<byte> _closed = new();
    private long _durableEpoch;
    private long _diskEpoch;

    public long OpenEpoch { get; private set; } = 1;

    public long DurableEpoch
    {
        get => Volatile.Read(ref _durableEpoch);
        set => Volatile.Write(ref _durableEpoch, value);
    }

    /// <summary>
    /// The last epoch that the disk has, or gets before any later write. It trails only while a spool is ahead.
    /// </summary>
    public long DiskEpoch
    {
        get => Volatile.Read(ref _diskEpoch);
        set => Volatile.Write(ref _diskEpoch, value);
    }

    /// <summary>Some changes were not kept, so only a checkpoint can commit this epoch.</summary>
    public bool HasOverflowed { get; private set; }

    public int SizeBytes => _open.WrittenCount;

    /// <summary>The commit that seals the epoch takes them.</summary>
    public List<DataNote> Releases { get; } = [];

    public void Add(ItemKey key, ReadOnlySpan<byte> value, bool isDeletion)
    {
        VolumeLock.AssertHeld();
        int bytes = ItemChange.HeaderBytes + value.Length;
        HasOverflowed |= SizeBytes + bytes > Math.Min(MaxBytes, memory.ListBytes);
        if (!HasOverflowed)
        {
            ItemChange.Write(_open.GetSpan(bytes), key, value, isDeletion);
            _open.Advance(bytes);
        }
    }

    /// <summary>Lets go of the room that large epochs took.</summary>
    public void Trim()
    {
        VolumeLock.AssertHeld();
        if (SizeBytes == 0 && _open.Capacity + _closed.Capacity > 2 * IdleBytes)
        {
            (_open, _closed) = (new(), new());
        }
    }

    /// <summary>Seals the epoch. Its changes stay readable until the next one is sealed.</summary>
    public (long Epoch, ReadOnlyMemory<byte> Changes) Seal()
    {
        VolumeLock.AssertHeld();
        (_open, _closed) = (_closed, _open);
        _open.ResetWrittenCount();
        Releases.Clear();
        HasOverflowed = false;
        return (OpenEpoch++, _closed.WrittenMemory);
    }
}

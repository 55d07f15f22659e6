using LimeFs.Core.Resources;
using LimeFs.Format.Devices;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Disk;

/// <summary>
/// Copies of the blocks that were last written for small files, or loaded beside an update, by address. An update has
/// to know what it replaces, which the kernel's cache does not tell, and would cost a seek. Reads for programs never
/// come from here. Thread-safe.
/// </summary>
internal sealed class RecentBlocks(MemoryBudget memory) : IDisposable
{
    private const int MostBlocks = (32 << 20) / Blocks.Size;

    private readonly Lock _lock = new();
    private readonly Dictionary<long, int> _slotOf = [];
    private readonly List<(long Address, bool IsLoaded)> _slots = [];
    private readonly List<BlockRange> _wanted = [];
    private MappedBuffer? _buffer;
    private int _next;

    // There is one writer, so only its last write may still be under way.
    private BlockRange _lastWritten;
    private BlockRange _loading;
    private bool _isLoadStale;

    private long Capacity => Math.Min(MostBlocks, memory.ListBytes / Blocks.Size);

    /// <summary>The block has just been written.</summary>
    public void Add(long address, ReadOnlySpan<byte> block)
    {
        lock (_lock)
        {
            Keep(address, block, isLoaded: false);
        }
    }

    /// <summary>
    /// Whether the caller should read these blocks, and then call <see cref="EndLoad"/>. That pays only if they were
    /// wanted before, so recently that they would still be here.
    /// </summary>
    public bool TryBeginLoad(BlockRange blocks)
    {
        lock (_lock)
        {
            if (!_loading.IsEmpty || _lastWritten.Overlaps(blocks))
            {
                return false;
            }

            if (_wanted.Remove(blocks))
            {
                (_loading, _isLoadStale) = (blocks, false);
                return true;
            }

            _wanted.Add(blocks);
            _wanted.RemoveRange(0, (int)Math.Max(0, _wanted.Count - (Capacity / blocks.Length)));
            return false;
        }
    }

    /// <summary>Keeps what was read, unless any of it has been written meanwhile. Empty if the read failed.</summary>
    public void EndLoad(ReadOnlySpan<byte> content)
    {
        lock (_lock)
        {
            for (int start = 0; start < content.Length && !_isLoadStale; start += Blocks.Size)
            {
                long address = _loading.Start + (start / Blocks.Size);
                if (!_slotOf.ContainsKey(address))
                {
                    Keep(address, content.Slice(start, Blocks.Size), isLoaded: true);
                }
            }

            _loading = default;
        }
    }

    /// <summary>The device is being written here.</summary>
    public void Invalidate(BlockRange blocks)
    {
        lock (_lock)
        {
            _lastWritten = blocks;
            _isLoadStale |= blocks.Overlaps(_loading);
            for (long address = blocks.Start; address < blocks.End && _slotOf.Count > 0; address++)
            {
                _slotOf.Remove(address);
            }
        }
    }

    /// <summary>Copies whole blocks as they were written. False unless it has them all.</summary>
    public bool TryRead(long offset, Span<byte> destination) => TryCopy(offset, destination, takesLoaded: false);

    /// <summary>The same with loaded blocks, which may have been misread: the caller must verify them.</summary>
    public bool TryReadUnverified(long offset, Span<byte> destination) =>
        TryCopy(offset, destination, takesLoaded: true);

    /// <summary>Gives the memory back.</summary>
    public void Clear()
    {
        lock (_lock)
        {
            _slotOf.Clear();
            _slots.Clear();
            _buffer?.Dispose();
            (_buffer, _next) = (null, 0);
        }
    }

    public void Dispose() => Clear();

    // The oldest copy makes way.
    private void Keep(long address, ReadOnlySpan<byte> block, bool isLoaded)
    {
        _buffer ??= new MappedBuffer((MostBlocks + 1) * Blocks.Size);
        int slot = _next < Capacity ? _next : 0;
        if (slot == _slots.Count)
        {
            _slots.Add(default);
        }
        else if (_slotOf.GetValueOrDefault(_slots[slot].Address, -1) == slot)
        {
            _slotOf.Remove(_slots[slot].Address);
        }

        (_slots[slot], _slotOf[address], _next) = ((address, isLoaded), slot, slot + 1);
        block.CopyTo(BytesOf(slot));
    }

    private bool TryCopy(long offset, Span<byte> destination, bool takesLoaded)
    {
        lock (_lock)
        {
            for (int start = 0; start < destination.Length; start += Blocks.Size)
            {
                if (!_slotOf.TryGetValue((offset + start) / Blocks.Size, out int slot)
                    || (_slots[slot].IsLoaded && !takesLoaded))
                {
                    return false;
                }

                BytesOf(slot).CopyTo(destination[start..]);
            }

            return true;
        }
    }

    private Span<byte> BytesOf(int slot) => _buffer!.GetSpan().Slice(slot * Blocks.Size, Blocks.Size);
}

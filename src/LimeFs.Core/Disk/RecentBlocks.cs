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
    private readonly List<long> _addressIn = [];
    private readonly List<BlockRange> _wanted = [];
    private MappedBuffer? _buffer;
    private int _next;

    // There is one writer, so only its last write may still be under way.
    private BlockRange _lastWritten;
    private BlockRange _loading;
    private bool _isLoadStale;

    private long Capacity => Math.Min(MostBlocks, memory.ListBytes / Blocks.Size);

    /// <summary>The block has just been written. The oldest copy makes way.</summary>
    public void Add(long address, ReadOnlySpan<byte> block)
    {
        lock (_lock)
        {
            _buffer ??= new MappedBuffer((MostBlocks + 1) * Blocks.Size);
            int slot = _next < Capacity ? _next : 0;
            if (slot == _addressIn.Count)
            {
                _addressIn.Add(address);
            }
            else if (_slotOf.GetValueOrDefault(_addressIn[slot], -1) == slot)
            {
                _slotOf.Remove(_addressIn[slot]);
            }

            (_addressIn[slot], _slotOf[address], _next) = (address, slot, slot + 1);
            block.CopyTo(BytesOf(slot));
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
                Add(_loading.Start + (start / Blocks.Size), content.Slice(start, Blocks.Size));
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

    /// <summary>Copies whole blocks of the device. False unless it has them all.</summary>
    public bool TryRead(long offset, Span<byte> destination)
    {
        lock (_lock)
        {
            for (int start = 0; start < destination.Length; start += Blocks.Size)
            {
                if (!_slotOf.TryGetValue((offset + start) / Blocks.Size, out int slot))
                {
                    return false;
                }

                BytesOf(slot).CopyTo(destination[start..]);
            }

            return true;
        }
    }

    /// <summary>Gives the memory back.</summary>
    public void Clear()
    {
        lock (_lock)
        {
            _slotOf.Clear();
            _addressIn.Clear();
            _buffer?.Dispose();
            (_buffer, _next) = (null, 0);
        }
    }

    public void Dispose() => Clear();

    private Span<byte> BytesOf(int slot) => _buffer!.GetSpan().Slice(slot * Blocks.Size, Blocks.Size);
}

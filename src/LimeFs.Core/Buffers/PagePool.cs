using LimeFs.Format.Devices;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Buffers;

/// <summary>Aligned pages for direct I/O, reused so that a write allocates nothing. Thread-safe.</summary>
internal sealed class PagePool : IDisposable
{
    private const int PagesPerSlab = 64;

    // 2 MiB: what a few recorders that sync each second use, without growing again each time. A heavier load gets huge pages.
    private const int IdleSlabs = 8;

    private readonly Lock _lock = new();
    private readonly List<MappedBuffer> _slabs = [];
    private readonly Stack<Page> _free = new();

    public int RentedCount { get; private set; }

    public Page Rent()
    {
        lock (_lock)
        {
            return Take();
        }
    }

    /// <summary>Adds pages for a run of blocks to <paramref name="pages"/>.</summary>
    public void Rent(BlockRange blocks, List<Page> pages)
    {
        lock (_lock)
        {
            for (long block = blocks.Start; block < blocks.End; block++)
            {
                var page = Take();
                (page.Block, page.MustMove) = (block, false);
                pages.Add(page);
            }
        }
    }

    public void Return(Page page)
    {
        lock (_lock)
        {
            _free.Push(page);
            RentedCount--;
        }
    }

    /// <summary>Gives the memory of a busy spell back, unless pages are in use. Returns whether it is small now.</summary>
    public bool TrimIfIdle()
    {
        lock (_lock)
        {
            if (RentedCount == 0 && _slabs.Count > IdleSlabs)
            {
                Dispose();
            }

            return _slabs.Count <= IdleSlabs;
        }
    }

    public void Dispose()
    {
        _slabs.ForEach(slab => slab.Dispose());
        _slabs.Clear();
        _free.Clear();
    }

    private Page Take()
    {
        if (_free.Count == 0)
        {
            var slab = new MappedBuffer(_slabs.Count < IdleSlabs ? PagesPerSlab * Blocks.Size : MappedBuffer.HugePageBytes);
            _slabs.Add(slab);
            for (int index = (slab.Memory.Length / Blocks.Size) - 1; index >= 0; index--)
            {
                _free.Push(new Page(slab.Memory.Slice(index * Blocks.Size, Blocks.Size)));
            }
        }

        RentedCount++;
        return _free.Pop();
    }
}

using LimeFs.Core.Threading;
using LimeFs.Format.Devices;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Buffers;

/// <summary>Aligned pages for direct I/O, reused so that a write allocates nothing. Thread-safe.</summary>
internal sealed class PagePool : IDisposable
{
    private const int PagesPerSlab = 64;

    // 2 MiB: what a few recorders that sync each second use. Past that, slabs are huge pages.
    private const int IdleSlabs = 8;

    private readonly Lock _lock = new();
    private readonly List<Slab> _slabs = [];
    private Stack<Page> _free = new();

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
                (page.FreshFrom, page.JournalPosition) = (0, Page.NotJournaled);
                (page.ChangedFrom, page.Term, page.StoredTerm) = (0, null, default);
                pages.Add(page);
            }
        }
    }

    /// <summary>A page of memory that is already filled, which counts as rented until it is returned.</summary>
    public Page Adopt(byte[] content)
    {
        lock (_lock)
        {
            RentedCount++;
            return new Page(new Slab(content, buffer: null), index: 0);
        }
    }

    public void Return(Page page)
    {
        lock (_lock)
        {
            Invariant.Assert(RentedCount > 0);
            RentedCount--;
            if (page.Slab is { Buffer: not null } slab)
            {
                slab.RentedCount--;
                _free.Push(page);
            }
        }
    }

    /// <summary>Gives back the memory of a busy spell that no page in use lies in.</summary>
    public void Trim()
    {
        lock (_lock)
        {
            var unused = _slabs.Skip(IdleSlabs).Where(slab => slab.RentedCount == 0).ToHashSet();
            if (unused.Count > 0)
            {
                _free = new Stack<Page>(_free.Where(page => !unused.Contains(page.Slab)).Reverse());
                _slabs.RemoveAll(unused.Contains);
                unused.ToList().ForEach(slab => slab.Buffer?.Dispose());
            }
        }
    }

    public void Dispose()
    {
        _slabs.ForEach(slab => slab.Buffer?.Dispose());
        _slabs.Clear();
        _free.Clear();
    }

    private Page Take()
    {
        if (_free.Count == 0)
        {
            int bytes = _slabs.Count < IdleSlabs ? PagesPerSlab * Blocks.Size : MappedBuffer.HugePageBytes;
            var buffer = new MappedBuffer(bytes);
            var slab = new Slab(buffer.Memory, buffer);
            _slabs.Add(slab);
            for (int index = (slab.Memory.Length / Blocks.Size) - 1; index >= 0; index--)
            {
                _free.Push(new Page(slab, (ushort)index));
            }
        }

        RentedCount++;
        _free.Peek().Slab.RentedCount++;
        return _free.Pop();
    }

    public sealed class Slab(Memory<byte> memory, MappedBuffer? buffer)
    {
        public Memory<byte> Memory => memory;

        /// <summary>Null if the memory is not the pool's.</summary>
        public MappedBuffer? Buffer => buffer;

        public int RentedCount { get; set; }
    }
}

using System.Runtime.InteropServices;
using LimeFs.Core.Buffers;
using LimeFs.Core.Disk;
using LimeFs.Core.Trees;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.WriteBack;

/// <summary>Pages that have their addresses, written in one pass across the disk with neighbours joined.</summary>
internal sealed class WriteBatch(Drive drive, PagePool pool)
{
    // Linux takes 1,024 parts a call, and 4 MiB is past where a larger request gains anything.
    private const int MaxRequestBlocks = 1024;

    private readonly List<(long Address, Page Page)> _pages = [];
    private readonly List<ReadOnlyMemory<byte>> _request = [];
    private readonly List<(long Address, Page Page)> _remembered = [];
    private bool _isSorted = true;

    /// <summary>The batch owns the page from now on.</summary>
    public void Add(long address, Page page, bool mayBeUpdated = false)
    {
        _isSorted &= _pages.Count == 0 || address > _pages[^1].Address;
        _pages.Add((address, page));
        if (mayBeUpdated && drive.Meter.DiskSeeks)
        {
            _remembered.Add((address, page));
        }
    }

    public void Write()
    {
        VolumeLock.AssertNotHeld();
        if (!_isSorted)
        {
            _pages.Sort(static (left, right) => left.Address.CompareTo(right.Address));
        }

        for (int first = 0; first < _pages.Count; first += _request.Count)
        {
            _request.Clear();
            long address = _pages[first].Address;
            int end = Math.Min(_pages.Count, first + MaxRequestBlocks);
            for (int next = first; next < end && _pages[next].Address == address + _request.Count; next++)
            {
                _request.Add(_pages[next].Page.Memory);
            }

            drive.Write(Blocks.ToBytes(address), CollectionsMarshal.AsSpan(_request));
        }

        foreach (var (address, page) in _remembered)
        {
            drive.Recent.Add(address, page.Memory.Span);
        }
    }

    /// <summary>Gives the pages back. No file may still list them.</summary>
    public void Clear()
    {
        // Last first, so that the pool hands neighbours out in order again.
        for (int index = _pages.Count - 1; index >= 0; index--)
        {
            pool.Return(_pages[index].Page);
        }

        _pages.Clear();
        _remembered.Clear();
        _isSorted = true;
    }
}

using System.Runtime.InteropServices;
using LimeFs.Format.Items;

namespace LogFs.Cleaner.Running;

/// <summary>
/// Extents in the order of a unique key, as a list of short lists. For millions of them a
/// <see cref="SortedSet{T}"/> takes twice the memory, and misses the processor's cache at every level.
/// </summary>
internal sealed class SortedExtents
{
    private const int PageExtents = 128;

    private readonly Func<OwnedRange, ItemKey> _keyOf;
    private readonly List<List<OwnedRange>> _pages;

    // No page holds a key below its floor, or one that reaches the next page's. Only the first may be empty.
    private readonly List<ItemKey> _floors;

    public SortedExtents(OwnedRange[] sorted, Func<OwnedRange, ItemKey> keyOf)
    {
        _keyOf = keyOf;
        _pages = [[], .. sorted.Chunk(PageExtents).Select(page => page.ToList())];
        _floors = [ItemKey.MinValue, .. _pages.Skip(1).Select(page => keyOf(page[0]))];
    }

    /// <summary>The extents whose key is at least <paramref name="key"/>. Nothing may change meanwhile.</summary>
    public IEnumerable<OwnedRange> From(ItemKey key)
    {
        for (var (page, index) = Find(key); page < _pages.Count; page++, index = 0)
        {
            for (; index < _pages[page].Count; index++)
            {
                yield return _pages[page][index];
            }
        }
    }

    public void Add(OwnedRange extent)
    {
        var (page, index) = Find(_keyOf(extent));
        var extents = _pages[page];
        extents.Insert(index, extent);
        if (extents.Count == 2 * PageExtents)
        {
            _pages.Insert(page + 1, extents[PageExtents..]);
            _floors.Insert(page + 1, _keyOf(extents[PageExtents]));
            extents.RemoveRange(PageExtents, PageExtents);
        }
    }

    /// <summary>Removes an extent that is there.</summary>
    public void Remove(OwnedRange extent)
    {
        var (page, index) = Find(_keyOf(extent));
        _pages[page].RemoveAt(index);
        if (_pages[page].Count == 0 && page > 0)
        {
            _pages.RemoveAt(page);
            _floors.RemoveAt(page);
        }
    }

    private (int Page, int Index) Find(ItemKey key)
    {
        int page = CollectionsMarshal.AsSpan(_floors).BinarySearch(key);
        page = page < 0 ? ~page - 1 : page;
        int index = CollectionsMarshal.AsSpan(_pages[page]).BinarySearch(new Sought(key, _keyOf));
        return (page, index < 0 ? ~index : index);
    }

    private readonly record struct Sought(ItemKey Key, Func<OwnedRange, ItemKey> KeyOf) : IComparable<OwnedRange>
    {
        public int CompareTo(OwnedRange other) => Key.CompareTo(KeyOf(other));
    }
}

using System.Runtime.InteropServices;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Buffers;

/// <summary>Some pages of one file, in order. Appending is the quick case.</summary>
internal sealed class PageSet
{
    private readonly List<Page> _pages = [];

    public int Count => _pages.Count;

    public Page this[int index] => _pages[index];

    public Page? Find(long block) => FirstFrom(block) is { } page && page.Block == block ? page : null;

    public Page? FirstFrom(long block) => IndexFrom(block) is var index && index < Count ? _pages[index] : null;

    /// <summary>The index past the consecutive blocks that start at <paramref name="index"/>.</summary>
    public int EndOfRun(int index)
    {
        int end = index + 1;
        while (end < Count && _pages[end].Block == _pages[end - 1].Block + 1)
        {
            end++;
        }

        return end;
    }

    /// <summary>Returns the page that this one takes the place of.</summary>
    public Page? Put(Page page)
    {
        int index = IndexFrom(page.Block);
        if (index < Count && _pages[index] is var old && old.Block == page.Block)
        {
            _pages[index] = page;
            return old;
        }

        _pages.Insert(index, page);
        return null;
    }

    public ReadOnlySpan<Page> Within(BlockRange blocks) =>
        CollectionsMarshal.AsSpan(_pages)[IndexFrom(blocks.Start)..IndexFrom(blocks.End)];

    public void Remove(BlockRange blocks) => _pages.RemoveRange(IndexFrom(blocks.Start), Within(blocks).Length);

    /// <summary>The range from the first page to the last.</summary>
    public BlockRange Span => Count == 0 ? default : BlockRange.Between(_pages[0].Block, _pages[^1].Block + 1);

    public void Append(ReadOnlySpan<Page> later) => _pages.AddRange(later);

    public void Clear() => _pages.Clear();

    private int IndexFrom(long block)
    {
        if (Count == 0 || _pages[^1].Block < block)
        {
            return Count;
        }

        int low = 0;
        for (int high = Count - 1; low < high;)
        {
            int middle = (low + high) >>> 1;
            (low, high) = _pages[middle].Block < block ? (middle + 1, high) : (low, middle);
        }

        return low;
    }
}

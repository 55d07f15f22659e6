using LimeFs.Core.Threading;

namespace LimeFs.Core.Retention;

internal interface IKeyed
{
    (long Major, long Minor) Key { get; }
}

/// <summary>
/// A hash table whose items keep a small number, their slot. A dictionary would take up to twice the memory,
/// and three times while it grows.
/// </summary>
internal sealed class SlotTable<T>
    where T : struct, IKeyed
{
    private readonly Column<T> _items = new();

    // Links are slots plus one, so that 0 ends a chain.
    private readonly Column<int> _links = new();
    private int[] _chains = new int[64];
    private int _firstFree;

    public int Count { get; private set; }

    /// <summary>Every slot in use is below it. The others hold a default item.</summary>
    public int End { get; private set; }

    public ref T this[int slot] => ref _items.At(slot);

    /// <summary>-1 if there is none.</summary>
    public int Find(long major, long minor = 0)
    {
        int link = ChainOf((major, minor));
        while (link != 0 && this[link - 1].Key != (major, minor))
        {
            link = _links[link - 1];
        }

        return link - 1;
    }

    public int Add(in T item)
    {
        if (++Count > 2 * _chains.Length)
        {
            Grow();
        }

        int slot = _firstFree != 0 ? _firstFree - 1 : End++;
        _firstFree = _links[slot];
        this[slot] = item;
        Chain(slot);
        return slot;
    }

    public void Remove(int slot)
    {
        ref int link = ref ChainOf(this[slot].Key);
        while (link != slot + 1)
        {
            link = ref _links.At(link - 1);
        }

        link = _links[slot];
        (this[slot], _links.At(slot), _firstFree) = (default, _firstFree, slot + 1);
        Count--;
    }

    private ref int ChainOf((long Major, long Minor) key) =>
        ref _chains[HashCode.Combine(key.Major, key.Minor) & (_chains.Length - 1)];

    private void Chain(int slot)
    {
        ref int chain = ref ChainOf(this[slot].Key);
        (_links.At(slot), chain) = (chain, slot + 1);
    }

    // It is fuller than ever before, so no slot is free.
    private void Grow()
    {
        Invariant.Assert(_firstFree == 0);
        _chains = new int[2 * _chains.Length];
        for (int slot = 0; slot < End; slot++)
        {
            Chain(slot);
        }
    }
}

/// <summary>A value for each slot. Only the pages that have been written take memory.</summary>
internal sealed class Column<T>
    where T : struct
{
    private const int PageSlots = 512;

    private T[]?[] _pages = [];

    public T this[int slot] =>
        slot / PageSlots < _pages.Length && _pages[slot / PageSlots] is { } page ? page[slot % PageSlots] : default;

    public ref T At(int slot)
    {
        if (slot / PageSlots >= _pages.Length)
        {
            Array.Resize(ref _pages, (2 * (slot / PageSlots)) + 1);
        }

        return ref (_pages[slot / PageSlots] ??= new T[PageSlots])[slot % PageSlots];
    }

    public void Clear(int slot)
    {
        if (slot / PageSlots < _pages.Length && _pages[slot / PageSlots] is { } page)
        {
            page[slot % PageSlots] = default;
        }
    }
}

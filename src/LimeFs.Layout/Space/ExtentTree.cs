using LimeFs.Layout.Extents;

namespace LimeFs.Layout.Space;

/// <summary>
/// Disjoint ranges in order: a treap in one array, so that a change allocates nothing
/// once the array has grown. Node 0 stands for "none" and holds only zeros.
/// </summary>
/// <typeparam name="TOrder">The order, and what each node records about its subtree.</typeparam>
internal sealed class ExtentTree<TOrder>
    where TOrder : struct, IExtentOrder<TOrder>
{
    private Node[] _nodes = new Node[16];
    private int _used = 1;
    private int _firstSpare;

    public int Root { get; private set; }

    public ref readonly Node this[int node] => ref _nodes[node];

    public void Add(BlockRange range)
    {
        var node = _firstSpare;
        if (node != 0)
        {
            _firstSpare = _nodes[node].Left;
        }
        else
        {
            if (_used == _nodes.Length)
            {
                Array.Resize(ref _nodes, _used + (_used / 2));
            }

            node = _used++;
        }

        _nodes[node] = new Node { Range = range };
        Root = Insert(Root, node);
    }

    /// <summary>Removes a range that is in the tree.</summary>
    public void Remove(BlockRange range) => Root = Remove(Root, range);

    /// <summary>Changes a range that is in the tree into one that has the same place in the order.</summary>
    public void Replace(BlockRange range, BlockRange replacement) => Replace(Root, range, replacement);

    /// <summary>The first range that is not before the key; empty if there is none.</summary>
    public BlockRange AtOrAfter(BlockRange key)
    {
        var found = 0;
        for (var node = Root; node != 0;)
        {
            ref var at = ref _nodes[node];
            (found, node) = TOrder.IsBefore(at.Range, key) ? (found, at.Right) : (node, at.Left);
        }

        return _nodes[found].Range;
    }

    /// <summary>The last range that is before the key; empty if there is none.</summary>
    public BlockRange Before(BlockRange key)
    {
        var found = 0;
        for (var node = Root; node != 0;)
        {
            ref var at = ref _nodes[node];
            (found, node) = TOrder.IsBefore(at.Range, key) ? (node, at.Right) : (found, at.Left);
        }

        return _nodes[found].Range;
    }

    // A hash of the slot serves as the treap's random priority, and keeps every run repeatable.
    private static uint PriorityOf(int node)
    {
        var bits = (uint)node * 0x9E3779B1;
        bits = (bits ^ (bits >> 15)) * 0x85EBCA6B;
        return (bits ^ (bits >> 13)) * 0xC2B2AE35;
    }

    private int Insert(int tree, int node)
    {
        if (tree == 0 || PriorityOf(node) > PriorityOf(tree))
        {
            (_nodes[node].Left, _nodes[node].Right) = Split(tree, _nodes[node].Range);
            return Summarize(node);
        }

        ref var child = ref ChildToward(tree, _nodes[node].Range);
        child = Insert(child, node);
        return Summarize(tree);
    }

    private int Remove(int tree, BlockRange range)
    {
        if (_nodes[tree].Range.Start == range.Start)
        {
            var rest = Join(_nodes[tree].Left, _nodes[tree].Right);
            _nodes[tree].Left = _firstSpare;
            _firstSpare = tree;
            return rest;
        }

        ref var child = ref ChildToward(tree, range);
        child = Remove(child, range);
        return Summarize(tree);
    }

    private void Replace(int tree, BlockRange range, BlockRange replacement)
    {
        if (_nodes[tree].Range.Start == range.Start)
        {
            _nodes[tree].Range = replacement;
        }
        else
        {
            Replace(ChildToward(tree, range), range, replacement);
        }

        Summarize(tree);
    }

    private (int Before, int After) Split(int tree, BlockRange key)
    {
        if (tree == 0)
        {
            return (0, 0);
        }

        ref var at = ref _nodes[tree];
        if (TOrder.IsBefore(at.Range, key))
        {
            (at.Right, var after) = Split(at.Right, key);
            return (Summarize(tree), after);
        }

        (var before, at.Left) = Split(at.Left, key);
        return (before, Summarize(tree));
    }

    private int Join(int before, int after)
    {
        if (before == 0 || after == 0)
        {
            return before + after;
        }

        if (PriorityOf(before) > PriorityOf(after))
        {
            _nodes[before].Right = Join(_nodes[before].Right, after);
            return Summarize(before);
        }

        _nodes[after].Left = Join(before, _nodes[after].Left);
        return Summarize(after);
    }

    private ref int ChildToward(int tree, BlockRange key) =>
        ref TOrder.IsBefore(key, _nodes[tree].Range) ? ref _nodes[tree].Left : ref _nodes[tree].Right;

    private int Summarize(int node)
    {
        ref var at = ref _nodes[node];
        at.Summary = TOrder.Summarize(_nodes[at.Left].Summary, at.Range, _nodes[at.Right].Summary);
        return node;
    }

    internal struct Node
    {
        public BlockRange Range;
        public TOrder Summary;
        public int Left;
        public int Right;
    }
}

using LimeFs.Format.Bytes;
using LimeFs.Format.Items;
using LimeFs.Layout.Extents;

namespace LimeFs.Format.Trees;

/// <summary>Builds a tree of full nodes from items in key order. <paramref name="store"/> places each node.</summary>
internal sealed class TreeBuilder(Func<Node, BlockPointer> store)
{
    // The node being filled at each level, leaves first.
    private readonly List<Node> _open = [NewNode(0, ItemKey.MinValue)];
    private bool _hasLastLeaf;

    public void Add(Item item)
    {
        var leaf = _open[0];
        if (leaf.Count > 0 && item.Key <= leaf.KeyAt(leaf.Count - 1))
        {
            throw new InvalidOperationException($"Item {item.Key} is out of order.");
        }

        Add(0, item.Key, item.Value.Span);
    }

    /// <summary>Links a leaf that is already on disk. No other added item may lie in its range.</summary>
    public void AddStoredLeaf(KeyRange range, BlockPointer place)
    {
        if (_open[0].Range.First < range.First)
        {
            _open[0].SetRange(_open[0].Range with { Last = range.First.Previous });
            Close(0);
        }

        Link(1, range.First, place);
        _hasLastLeaf = range.Last == ItemKey.MaxValue;
        _open[0] = NewNode(0, range.Last.Next);
    }

    /// <summary>Stores the last nodes and returns the root.</summary>
    public BlockPointer Finish()
    {
        for (int level = _hasLastLeaf ? 1 : 0; level < _open.Count - 1; level++)
        {
            Close(level);
        }

        return store(_open[^1]);
    }

    private static Node NewNode(int level, ItemKey first)
    {
        var node = new Node(new byte[Blocks.Size]);
        node.Reset(level, new KeyRange(first, ItemKey.MaxValue));
        return node;
    }

    private void Add(int level, ItemKey key, ReadOnlySpan<byte> value)
    {
        if (level == _open.Count)
        {
            _open.Add(NewNode(level, key));
        }
        else if (!_open[level].HasRoomFor(value.Length))
        {
            _open[level].SetRange(_open[level].Range with { Last = key.Previous });
            Close(level);
            _open[level] = NewNode(level, key);
        }

        _open[level].Append(key, value);
    }

    private void Close(int level) => Link(level + 1, _open[level].Range.First, store(_open[level]));

    private void Link(int level, ItemKey first, BlockPointer child)
    {
        Span<byte> pointer = stackalloc byte[BlockPointer.SizeBytes];
        child.Write(pointer);
        Add(level, first, pointer);
    }
}

using LimeFs.Format.Bytes;
using LimeFs.Format.Items;
using LimeFs.Format.Trees;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Trees;

/// <summary>
/// Changes a tree. The nodes' ranges always tile the key space. Merging never reads from the device,
/// so a delete cannot fail for a neighbour's sake, and a leaf may be left empty.
/// </summary>
internal sealed class TreeEditor(TreeNodes nodes)
{
    private const int UnderfullBytes = Node.CapacityBytes * 2 / 5;

    // Short of full, so that the next insert does not undo the merge.
    private const int MaxMergedBytes = Node.CapacityBytes * 7 / 8;

    // The last descent, root first: each node, its name, and the slot that was followed.
    private readonly (Node Node, BlockPointer Place, int Index)[] _path =
        new (Node, BlockPointer, int)[Node.MaxLevel + 1];

    private readonly Node _beforeSplit = new(new byte[Blocks.Size]);
    private ItemKey _lastInserted;

    /// <summary>Returns whether the key is new. <paramref name="value"/> must not be a view of the tree.</summary>
    public bool Put(ItemKey key, ReadOnlySpan<byte> value)
    {
        int depth = Descend(key, level: 0);
        MakePathDirty(depth);
        var (leaf, _, index) = _path[depth];
        if (index < 0 || leaf.KeyAt(index) != key)
        {
            Insert(depth, index + 1, key, value);
            _lastInserted = key;
            return true;
        }

        if (leaf.ValueAt(index).Length == value.Length)
        {
            value.CopyTo(leaf.ValueAt(index));
        }
        else
        {
            leaf.RemoveAt(index);
            Insert(depth, index, key, value);
        }

        return false;
    }

    /// <summary>Returns whether the key was there.</summary>
    public bool Delete(ItemKey key)
    {
        int depth = Descend(key, level: 0);
        var (leaf, _, index) = _path[depth];
        if (index < 0 || leaf.KeyAt(index) != key)
        {
            return false;
        }

        MakePathDirty(depth);
        leaf.RemoveAt(index);
        while (depth > 0 && _path[depth].Node.UsedBytes < UnderfullBytes
            && (TryMerge(depth, side: -1) || TryMerge(depth, side: 1)))
        {
            depth--;
        }

        while (nodes.TryGet(nodes.Root, out var root) && root is { IsLeaf: false, Count: 1 })
        {
            nodes.Delete(nodes.Root.Place, root);
            nodes.Root = NodeLink.ToRoot(root.ChildAt(0).Place);
        }

        return true;
    }

    /// <summary>Has the next checkpoint write anew a key's node at <paramref name="level"/>.</summary>
    public void Touch(ItemKey key, int level) => MakePathDirty(Descend(key, level));

    private int Descend(ItemKey key, int level)
    {
        var link = nodes.Root;
        for (int depth = 0; ; depth++)
        {
            var node = nodes.Get(link);
            _path[depth] = (node, link.Place, node.Floor(key));
            if (node.Level <= level)
            {
                return depth;
            }

            link = node.ChildAt(_path[depth].Index);
        }
    }

    private void MakePathDirty(int lastDepth)
    {
        for (int depth = 0; depth <= lastDepth; depth++)
        {
            var place = _path[depth].Place = nodes.MakeDirty(_path[depth].Place, _path[depth].Node);
            if (depth == 0)
            {
                nodes.Root = NodeLink.ToRoot(place);
            }
            else
            {
                place.Write(_path[depth - 1].Node.ValueAt(_path[depth - 1].Index));
            }
        }
    }

    private void Insert(int depth, int index, ItemKey key, ReadOnlySpan<byte> value)
    {
        var left = _path[depth].Node;
        if (left.HasRoomFor(value.Length))
        {
            left.Insert(index, key, value);
            return;
        }

        var old = _beforeSplit;
        left.Block.CopyTo(old.Block, 0);
        ItemKey KeyAt(int item) => item == index ? key : old.KeyAt(item < index ? item : item - 1);

        bool follows = index > 0 && old.KeyAt(index - 1) == _lastInserted;
        int kept = SplitRule.ItemsKept(nodes.Type, old, index, key, value.Length, follows);
        var boundary = kept == index ? SplitRule.BoundaryBefore(nodes.Type, old, index, key) : KeyAt(kept);
        boundary = old.IsLeaf ? SplitRule.AtStartOfChecksums(KeyAt(kept - 1), boundary) : boundary;
        var (rightPlace, right) = nodes.Create(old.Level, old.Range with { First = boundary });
        left.Reset(old.Level, old.Range with { Last = boundary.Previous });
        for (int item = 0; item <= old.Count; item++)
        {
            int source = item < index ? item : item - 1;
            (item < kept ? left : right).Append(KeyAt(item), item == index ? value : old.ValueAt(source));
        }

        Span<byte> pointer = stackalloc byte[BlockPointer.SizeBytes];
        if (depth > 0)
        {
            rightPlace.Write(pointer);
            Insert(depth - 1, _path[depth - 1].Index + 1, boundary, pointer);
            return;
        }

        var (rootPlace, root) = nodes.Create(left.Level + 1, KeyRange.All);
        nodes.Root.Place.Write(pointer);
        root.Append(ItemKey.MinValue, pointer);
        rightPlace.Write(pointer);
        root.Append(boundary, pointer);
        nodes.Root = NodeLink.ToRoot(rootPlace);
    }

    /// <summary>Takes in the neighbour on one side, if it is in memory and fits.</summary>
    private bool TryMerge(int depth, int side)
    {
        var (node, place, _) = _path[depth];
        var (parent, _, index) = _path[depth - 1];
        int otherIndex = index + side;
        if (otherIndex < 0 || otherIndex >= parent.Count || !nodes.TryGet(parent.ChildAt(otherIndex), out var other)
            || (node.Count > 0 && node.UsedBytes + other.UsedBytes > MaxMergedBytes))
        {
            return false;
        }

        for (int item = 0; item < other.Count; item++)
        {
            node.Insert(side < 0 ? item : node.Count, other.KeyAt(item), other.ValueAt(item));
        }

        var (left, right) = side < 0 ? (other, node) : (node, other);
        node.SetRange(left.Range with { Last = right.Range.Last });
        nodes.Delete(parent.ChildAt(otherIndex).Place, other);
        place.Write(parent.ValueAt(Math.Min(index, otherIndex)));
        parent.RemoveAt(Math.Max(index, otherIndex));
        return true;
    }
}

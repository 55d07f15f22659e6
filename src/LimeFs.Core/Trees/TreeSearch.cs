using LimeFs.Format.Items;
using LimeFs.Format.Trees;

namespace LimeFs.Core.Trees;

/// <summary>
/// Finds items in a tree. An item is a view, good until the next change or until the volume lock is released.
/// </summary>
internal sealed class TreeSearch(TreeNodes nodes)
{
    public int Height => nodes.Get(nodes.Root).Level + 1;

    public bool TryGet(ItemKey key, out Item item) => TryFirst(new KeyRange(key, key), out item);

    public bool TryFirst(KeyRange range, out Item item)
    {
        for (var from = range.First; ;)
        {
            var leaf = LeafFor(from);
            int index = Ceiling(leaf, from);
            if (index < leaf.Count || leaf.Range.Last >= range.Last)
            {
                item = index < leaf.Count ? leaf.ItemAt(index) : default;
                return index < leaf.Count && item.Key <= range.Last;
            }

            from = leaf.Range.Last.Next;
        }
    }

    public bool TryLast(KeyRange range, out Item item)
    {
        for (var from = range.Last; ;)
        {
            var leaf = LeafFor(from);
            int index = leaf.Floor(from);
            if (index >= 0 || leaf.Range.First <= range.First)
            {
                item = index >= 0 ? leaf.ItemAt(index) : default;
                return index >= 0 && item.Key >= range.First;
            }

            from = leaf.Range.First.Previous;
        }
    }

    /// <summary>The items in a range, in order. The tree must not change meanwhile.</summary>
    public IEnumerable<Item> Items(KeyRange range)
    {
        for (var from = range.First; ;)
        {
            var leaf = LeafFor(from);
            for (int index = Ceiling(leaf, from); index < leaf.Count && leaf.KeyAt(index) <= range.Last; index++)
            {
                yield return leaf.ItemAt(index);
            }

            if (leaf.Range.Last >= range.Last)
            {
                yield break;
            }

            from = leaf.Range.Last.Next;
        }
    }

    /// <summary>Brings the leaves of a range into the cache, so that changing them will need no read.</summary>
    public void Preload(KeyRange range)
    {
        var last = LeafFor(range.First).Range.Last;
        while (last < range.Last)
        {
            last = LeafFor(last.Next).Range.Last;
        }
    }

    public void Preload(ItemKey key) => LeafFor(key);

    /// <summary>
    /// The link to the node at <paramref name="level"/> that answers for a key, or to the root if the tree is lower.
    /// </summary>
    public NodeLink LinkFor(ItemKey key, int level = 0)
    {
        var link = nodes.Root;
        while (link.Level != level && nodes.Get(link) is var node && node.Level > level)
        {
            link = node.ChildAt(node.Floor(key));
        }

        return link;
    }

    private static int Ceiling(Node leaf, ItemKey key) =>
        leaf.Floor(key) is var floor && floor >= 0 && leaf.KeyAt(floor) == key ? floor : floor + 1;

    private Node LeafFor(ItemKey key) => nodes.Get(LinkFor(key));
}

using LimeFs.Core.Threading;
using LimeFs.Format.Bytes;
using LimeFs.Format.Items;
using LimeFs.Format.Trees;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Trees;

/// <summary>
/// The nodes of one copy-on-write tree. A changed node has no address until the next checkpoint: its parent,
/// which is changed too, names it by a negative number. <paramref name="replaced"/> is told of each block
/// that the next checkpoint will no longer use.
/// </summary>
internal sealed class TreeNodes(BlockType type, NodeReader reader, NodeCache cache, Action<BlockPointer> replaced)
{
    private readonly Dictionary<long, Node> _dirty = [];
    private long _lastDirtyNumber;

    public BlockType Type => type;

    /// <summary>Replaced when the volume grows.</summary>
    public NodeReader Reader { get; set; } = reader;

    public NodeLink Root { get; set; } = reader.Root;

    public int DirtyCount => _dirty.Count;

    public static bool IsDirty(BlockPointer place) => place is { Address: < 0, Commit: 0 };

    public Node Get(NodeLink link)
    {
        cache.AssertInOperation();
        return _dirty.Count > 0 && IsDirty(link.Place) ? _dirty[link.Place.Address] : cache.Get(Reader, link);
    }

    /// <summary>The node, if that takes no read.</summary>
    public bool TryGet(NodeLink link, out Node node) =>
        IsDirty(link.Place) ? _dirty.TryGetValue(link.Place.Address, out node) : cache.TryGet(link, out node);

    /// <summary>Before a change: has a missing leaf read together with the later ones that lie beside it.</summary>
    public void FetchWithNeighbours(NodeLink parentLink, ItemKey key)
    {
        VolumeLock.AssertHeld();
        if (Get(parentLink) is { IsLeaf: false } parent && parent.Floor(key) is var index
            && !TryGet(parent.ChildAt(index), out _))
        {
            var neighbours = MissingNeighbours(parent, index);
            throw new NodeMissException(Reader, parent.ChildAt(index)) { Neighbours = neighbours };
        }
    }

    /// <summary>One step of a walk over all links, parents first and leaves in key order. It reads no leaf.</summary>
    /// <returns>The links from a key up to the end of one lowest index node, and the key to go on from.</returns>
    public (List<NodeLink> Links, ItemKey? Next) LinksFrom(ItemKey from)
    {
        VolumeLock.AssertHeld();
        List<NodeLink> links = [];
        for (var link = Root; ; link = Get(link).ChildAt(Get(link).Floor(from)))
        {
            links.AddRange(link.Range.First == from ? [link] : []);
            if (Get(link) is { Level: <= 1 } node)
            {
                var children = Enumerable.Range(0, node.IsLeaf ? 0 : node.Count).Select(node.ChildAt);
                links.AddRange(children.Where(child => child.Range.Last >= from));
                return (links, node.Range.Last == ItemKey.MaxValue ? null : node.Range.Last.Next);
            }

            FetchWithNeighbours(link, from);
        }
    }

    /// <summary>Allows a node to be changed, and returns the name that its parent must now hold.</summary>
    public BlockPointer MakeDirty(BlockPointer place, Node node)
    {
        VolumeLock.AssertHeld();
        cache.BeginChange();
        if (IsDirty(place))
        {
            return place;
        }

        DropName(place);
        return AddDirty(node);
    }

    public (BlockPointer Place, Node Node) Create(int level, KeyRange range)
    {
        VolumeLock.AssertHeld();
        var node = new Node(cache.Memory.Rent());
        node.Reset(level, range);
        return (AddDirty(node), node);
    }

    /// <summary>Ends a node that the tree no longer links.</summary>
    public void Delete(BlockPointer place, Node node)
    {
        VolumeLock.AssertHeld();
        DropName(place);
        cache.Memory.Retire(node.Block);
    }

    /// <summary>
    /// Gives each changed node the place that <paramref name="takePlace"/> returns, parents first, and hands it to
    /// <paramref name="store"/>.
    /// </summary>
    public BlockPointer Seal(long seed, Func<BlockPointer> takePlace, Action<BlockPointer, Node> store)
    {
        VolumeLock.AssertHeld();
        BlockPointer SealFrom(BlockPointer name)
        {
            if (!IsDirty(name))
            {
                return name;
            }

            var node = _dirty[name.Address];
            var place = takePlace();
            for (int index = 0; !node.IsLeaf && index < node.Count; index++)
            {
                SealFrom(BlockPointer.Read(node.ValueAt(index))).Write(node.ValueAt(index));
            }

            new BlockHeader(type, place).Seal(node.Block, seed);
            store(place, node);
            DropName(name);
            cache.Add(place, node);
            return place;
        }

        Root = NodeLink.ToRoot(SealFrom(Root.Place));
        Invariant.Assert(_dirty.Count == 0);
        return Root.Place;
    }

    private NodeLink[] MissingNeighbours(Node parent, int index)
    {
        const int Most = 32;
        var near = new BlockRange(parent.ChildAt(index).Place.Address, 2 * Most);
        var later = Enumerable.Range(index + 1, Math.Min(Most, parent.Count - index - 1)).Select(parent.ChildAt);
        return [.. later.Where(other => near.Contains(other.Place.Address) && !cache.Contains(other.Place))];
    }

    private void DropName(BlockPointer place)
    {
        if (IsDirty(place))
        {
            _dirty.Remove(place.Address);
            cache.DirtyNodes--;
        }
        else
        {
            cache.Remove(place);
            replaced(place);
        }
    }

    private BlockPointer AddDirty(Node node)
    {
        _dirty.Add(--_lastDirtyNumber, node);
        cache.DirtyNodes++;
        return new BlockPointer(_lastDirtyNumber, Commit: 0);
    }
}

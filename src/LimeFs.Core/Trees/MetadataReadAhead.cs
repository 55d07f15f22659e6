using LimeFs.Format.Checksums;
using LimeFs.Format.Items;
using LimeFs.Format.Trees;

namespace LimeFs.Core.Trees;

/// <summary>
/// Fills the cache in large reads, so that later operations find the disk's work done. Damage is left for them to
/// report.
/// </summary>
internal sealed class MetadataReadAhead(VolumeLock volumeLock, NodeCache cache)
{
    /// <summary>Reads a tree's index nodes, bar those of checksums, before the volume is shared.</summary>
    public void ReadIndex(Tree tree)
    {
        for (List<NodeLink> links = [tree.Nodes.Root]; links.Count > 0;)
        {
            var reads = tree.Nodes.Reader.Read(links, cache.Memory.Rent).Where(read => read.Damage is null).ToList();
            reads.ForEach(read => cache.Add(read.Link.Place, read.Node));
            var children = reads.Where(read => read.Node.Level > 1).SelectMany(read => ChildrenOf(read.Node));
            links = [.. children.Where(link => !ChecksumItem.Holds(link.Range))];
        }
    }

    /// <summary>Reads leaves in key order while they fit, up to the checksums.</summary>
    public void ReadLeaves(Tree tree, CancellationToken cancellation)
    {
        try
        {
            ItemKey? from = ItemKey.MinValue;
            while (from is { } key && key < ChecksumItem.FirstKey && !cancellation.IsCancellationRequested)
            {
                (var links, from) = volumeLock.Run(() => MissingLeaves(tree, key));
                Read(tree, links);
            }
        }
        catch (FileSystemException)
        {
            // The volume lock has logged it.
        }
    }

    /// <summary>Reads the leaves of some keys, which come in order.</summary>
    public void ReadLeaves(Tree tree, ItemKey[] keys)
    {
        var missing = keys.Select(key => tree.Search.LinkFor(key)).Distinct().Where(IsMissing);
        Read(tree, volumeLock.Run(() => missing.ToList()));
    }

    private static IEnumerable<NodeLink> ChildrenOf(Node node) => Enumerable.Range(0, node.Count).Select(node.ChildAt);

    private (List<NodeLink> Links, ItemKey? Next) MissingLeaves(Tree tree, ItemKey from)
    {
        var parent = tree.Nodes.Get(tree.Search.LinkFor(from, level: 1));
        if (parent.IsLeaf || cache.UsedBytes > cache.LimitBytes / 8 * 7)
        {
            return ([], null);
        }

        var missing = ChildrenOf(parent).Where(link => IsMissing(link) && !ChecksumItem.Holds(link.Range));
        return ([.. missing], parent.Range.Last == ItemKey.MaxValue ? null : parent.Range.Last.Next);
    }

    private bool IsMissing(NodeLink link) => !TreeNodes.IsDirty(link.Place) && !cache.Contains(link.Place);

    private void Read(Tree tree, List<NodeLink> links)
    {
        if (links.Count > 0)
        {
            var reads = tree.Nodes.Reader.Read(links, cache.Memory.Rent);
            volumeLock.Run(() => Array.ForEach(reads, AddIfWhole));
        }
    }

    private void AddIfWhole(NodeRead read)
    {
        if (read.Damage is null)
        {
            cache.Add(read.Link.Place, read.Node);
        }
    }
}

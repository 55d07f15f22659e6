using LimeFs.Format.Bytes;
using LimeFs.Format.Devices;
using LimeFs.Format.Items;
using LimeFs.Format.Superblocks;
using LimeFs.Format.Trees;
using LimeFs.Layout.Extents;

namespace LimeFs.Check.Salvage;

/// <summary>
/// Finds the inode blocks that hung under lost index blocks. .mfile lists exactly the live ones. Where it is lost too,
/// the disk is scanned, and that also turns up old blocks. A block states its key range, and one that takes over a
/// range is written anew: so a block is old if a newer one claims any of its keys, even one that is itself gone.
/// </summary>
/// <param name="volume">The volume.</param>
/// <param name="lostIndex">The lost index blocks, in key order.</param>
internal sealed class LeafFinder(SalvagedVolume volume, List<NodeLink> lostIndex)
{
    /// <summary>Leaves that cover the lost ranges exactly. One without a place stands for each gap.</summary>
    /// <param name="linked">The leaves that the index still leads to.</param>
    /// <param name="indexBlocks">The index blocks that were read. Those that are found are added.</param>
    public List<Leaf> Find(List<Leaf> linked, List<long> indexBlocks)
    {
        var listed = FindListed([.. indexBlocks, .. linked.SelectMany(leaf => leaf.Link.Place.Copies)], indexBlocks);
        var found = Choose(listed, []);
        if (!volume.Owners.IsWhole && Gaps(found).Any())
        {
            found = FindByScan(listed, linked);
        }

        if (found.Count(leaf => leaf.IsUnconfirmed) is > 0 and int count)
        {
            volume.Findings.Add(new(
                ProblemCode.InodeBlockUnconfirmed,
                $"only a scan found {Wording.Count(count, "inode block")}; " +
                "if newer ones were destroyed, files are as they were before, and their bytes may be another's"));
        }

        return [.. found, .. Gaps(found).Select(gap => new Leaf(gap, place: null))];
    }

    private static IEnumerable<OwnedRange> ExtentsOf(Node leaf, Superblock superblock, bool writtenOnly) =>
        Enumerable.Range(0, leaf.Count)
            .Select(leaf.ItemAt)
            .Where(item => item.Key.Kind == ItemKind.Extent)
            .Where(item => ItemRules.FindDamage(BlockType.IFile, item.Key, item.Value.Span, superblock) is null)
            .Select(item => (item.Key.Inode, Extent: ExtentItem.Read(item.Key, item.Value.Span)))
            .Where(owned => !writtenOnly || !owned.Extent.Unwritten)
            .Select(owned => OwnedRange.ForExtent(owned.Inode, owned.Extent));

    /// <summary>The candidates that nothing better overlaps, in key order.</summary>
    /// <param name="candidates">Blocks that exist.</param>
    /// <param name="witnesses">Blocks that cannot be used, but are known to have been written.</param>
    private static List<Leaf> Choose(List<Leaf> candidates, List<Leaf> witnesses)
    {
        var claimed = new KeyRangeSet();
        List<Leaf> chosen = [];
        var ranked = candidates
            .Select(leaf => (Leaf: leaf, Exists: true))
            .Concat(witnesses.Select(leaf => (Leaf: leaf, Exists: false)))
            .OrderBy(entry => entry.Leaf.IsUnconfirmed)
            .ThenByDescending(entry => entry.Leaf.Link.Place.Commit);
        foreach (var (leaf, exists) in ranked)
        {
            if (claimed.Add(leaf.Range) && exists)
            {
                chosen.Add(leaf);
            }
        }

        return [.. chosen.OrderBy(leaf => leaf.Range.First)];
    }

    private List<Leaf> FindListed(HashSet<long> known, List<long> indexBlocks)
    {
        List<BlockRange> unknown = [];
        var unread = volume.Owners.Ranges
            .Where(range => range.Inode == OwnedRange.IFileOwner && !known.Contains(range.Physical.Start));
        foreach (var range in unread)
        {
            unknown.AddJoining(range.Physical with { Length = 1 });
        }

        List<Leaf> listed = [];
        foreach (var (place, node) in BlockScanner.Scan(volume, unknown))
        {
            if (!node.IsLeaf)
            {
                indexBlocks.AddRange(place.Copies);
            }
            else if (LostAbove(node.Range) is not null)
            {
                listed.Add(new Leaf(node.Range, place));
            }
        }

        return listed;
    }

    private List<Leaf> FindByScan(List<Leaf> listed, List<Leaf> linked)
    {
        List<Leaf> candidates = [.. listed];
        List<Leaf> witnesses = [];

        // A block is never newer than its parent: one that is comes from a checkpoint that a power cut stopped.
        bool Fits(KeyRange range, BlockPointer place) => place.Commit <= LostAbove(range)?.Place.Commit;
        var readable = volume.Superblock.DataArea.Intersect(volume.DeviceBlocks);
        foreach (var (place, node) in BlockScanner.Scan(volume, [.. volume.Owners.UnknownWithin(readable)]))
        {
            if (node.IsLeaf && Fits(node.Range, place))
            {
                bool isOld = ExtentsOf(node, volume.Superblock, writtenOnly: false).Any(volume.Owners.Denies);
                (isOld ? witnesses : candidates).Add(new Leaf(node.Range, place) { IsUnconfirmed = true });
            }
            else if (node.Level == 1)
            {
                var children = Enumerable.Range(0, node.Count)
                    .Select(node.ChildAt)
                    .Where(child => Fits(child.Range, child.Place));
                witnesses.AddRange(children.Select(child =>
                    new Leaf(child.Range, child.Place) { IsUnconfirmed = true }));
            }
        }

        var impostors = FindInsideFiles(candidates, [.. linked, .. Choose(candidates, witnesses)]);
        candidates.RemoveAll(impostors.Contains);
        return Choose(candidates, witnesses);
    }

    /// <summary>
    /// A copy of this very volume, stored in it, can put a block at the address that it names. It is then a file's
    /// data.
    /// </summary>
    private HashSet<Leaf> FindInsideFiles(List<Leaf> candidates, List<Leaf> owners)
    {
        var reader = volume.ReaderOf(BlockType.IFile);
        var unconfirmed = candidates.Where(leaf => leaf.IsUnconfirmed);
        List<Leaf> byAddress = [.. unconfirmed.OrderBy(leaf => leaf.Link.Place.Address)];
        HashSet<Leaf> inside = [];

        // The owner with the best word comes first, so each block is judged once.
        var judged = new BlockSet();
        var ranked = owners.OrderBy(owner => owner.IsUnconfirmed).ThenByDescending(owner => owner.Link.Place.Commit);
        foreach (var owner in ranked)
        {
            volume.Watcher.Cancellation.ThrowIfCancellationRequested();
            var read = reader.Read(owner.Link);
            var extents = read.Damage is null ? ExtentsOf(read.Node, volume.Superblock, writtenOnly: true) : [];
            foreach (var blocks in extents.SelectMany(extent => judged.Outside(extent.Physical)))
            {
                judged.Add(blocks);
                inside.UnionWith(byAddress
                    .Skip(byAddress.CountWhile(blocks.Start, static (leaf, start) => leaf.Link.Place.Address < start))
                    .TakeWhile(leaf => leaf.Link.Place.Address < blocks.End)
                    .Where(leaf => !owner.IsUnconfirmed || leaf.Link.Place.Commit <= owner.Link.Place.Commit));
            }
        }

        return inside;
    }

    private NodeLink? LostAbove(KeyRange range)
    {
        int index = lostIndex.CountWhile(range.First, static (link, key) => link.Range.Last < key);
        bool isLost = index < lostIndex.Count
            && lostIndex[index].Range.Contains(range.First)
            && lostIndex[index].Range.Contains(range.Last);
        return isLost ? lostIndex[index] : null;
    }

    private IEnumerable<KeyRange> Gaps(List<Leaf> found)
    {
        int next = 0;
        foreach (var lost in lostIndex.Select(link => link.Range))
        {
            ItemKey? uncovered = lost.First;
            for (; uncovered is { } first && next < found.Count && lost.Contains(found[next].Range.First); next++)
            {
                var range = found[next].Range;
                if (first < range.First)
                {
                    yield return new KeyRange(first, range.First.Previous);
                }

                uncovered = range.Last == lost.Last ? null : range.Last.Next;
            }

            if (uncovered is { } rest)
            {
                yield return new KeyRange(rest, lost.Last);
            }
        }
    }
}

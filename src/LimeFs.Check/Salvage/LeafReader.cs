using LimeFs.Format;
using LimeFs.Format.Bytes;
using LimeFs.Format.Checksums;
using LimeFs.Format.Items;
using LimeFs.Format.Trees;

namespace LimeFs.Check.Salvage;

/// <summary>Gives the checkpoint's items leaf by leaf, all well formed. Lost extents come from .mfile.</summary>
internal sealed class LeafReader(SalvagedVolume volume)
{
    private const int BatchLeaves = 2048;
    private const int CachedLeaves = 1024;

    private readonly NodeReader _reader = volume.ReaderOf(BlockType.IFile);
    private readonly Dictionary<Leaf, List<Item>> _cache = [];

    /// <summary>Whether any leaf that was read so far has lost items.</summary>
    public bool HasLosses { get; set; }

    public IFileOutline Outline { get; } = volume.Outline;

    public IEnumerable<(Leaf Leaf, List<Item> Items)> Read(KeyRange keys)
    {
        var leaves = Outline.LeavesOf(keys);
        return leaves.Count == 1
            ? [(leaves[0], ReadCached(leaves[0]))]
            : leaves.Chunk(BatchLeaves).SelectMany(ReadBatch);
    }

    private static bool IsOnDisk(Leaf leaf) => leaf is { Place: not null, Substitute: null };

    private List<Item> ReadCached(Leaf leaf)
    {
        if (!_cache.TryGetValue(leaf, out var items))
        {
            if (_cache.Count == CachedLeaves)
            {
                _cache.Clear();
            }

            _cache[leaf] = items = ItemsOf(leaf, IsOnDisk(leaf) ? _reader.Read(leaf.Link) : default);
        }

        return items;
    }

    private IEnumerable<(Leaf Leaf, List<Item> Items)> ReadBatch(Leaf[] leaves)
    {
        Leaf[] onDisk = [.. leaves.Where(IsOnDisk)];
        var reads = onDisk.Zip(_reader.Read([.. onDisk.Select(leaf => leaf.Link)])).ToDictionary();
        return leaves.Select(leaf => (leaf, ItemsOf(leaf, reads.GetValueOrDefault(leaf))));
    }

    private List<Item> ItemsOf(Leaf leaf, NodeRead read)
    {
        if (leaf.Substitute is { } known)
        {
            return known;
        }

        // What was concluded from its items cannot be taken back.
        if (leaf.WasRead && read.Damage is not null)
        {
            throw new LimeFsException(
                $"the disk is failing: a second reading went wrong for {read.Damage}; " +
                "copy it with ddrescue, and work on the copy",
                read.Error);
        }

        leaf.WasRead = true;
        string Loss() =>
            $"{read.Damage ?? "an inode block was not found"}; it described {Wording.InodesOf(leaf.Range)}";
        bool isOfChecksums = ChecksumItem.Holds(leaf.Range);
        string? loss = leaf.Place is not null && read.Damage is null ? null
            : isOfChecksums ? $"{read.Damage ?? "a block was not found"}; it held sums"
            : Loss();
        if (!volume.Admit(leaf.Link, loss, isOfChecksums ? ProblemCode.ChecksumsLost : ProblemCode.InodeBlockLost))
        {
            leaf.Place = null;
            return Substitute(leaf, [], [leaf.Range]);
        }

        var items = new List<Item>(read.Node.Count);
        List<KeyRange> losses = [];
        for (int index = 0; index < read.Node.Count; index++)
        {
            var item = read.Node.ItemAt(index);
            if (ItemRules.FindDamage(BlockType.IFile, item.Key, item.Value.Span, volume.Superblock) is { } damage)
            {
                var code = item.Key < ChecksumItem.FirstKey ? ProblemCode.ItemMalformed : ProblemCode.ChecksumsLost;
                volume.Findings.Add(new(code, damage, item.Key.Inode));
                losses.Add(new KeyRange(item.Key, item.Key));
            }
            else
            {
                items.Add(item);
            }
        }

        return losses.Count > 0 || volume.IsFromFuture(leaf.Link.Place) ? Substitute(leaf, items, losses) : items;
    }

    private List<Item> Substitute(Leaf leaf, List<Item> survivors, List<KeyRange> losses)
    {
        HasLosses |= losses.Count > 0;
        leaf.Losses = losses;
        var recovered = losses.SelectMany(volume.Owners.RecoverExtents);
        return leaf.Substitute = [.. survivors.Concat(recovered).OrderBy(item => item.Key)];
    }
}

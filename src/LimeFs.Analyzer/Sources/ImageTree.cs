using System.Runtime.InteropServices;
using LimeFs.Format;
using LimeFs.Format.Bytes;
using LimeFs.Format.Items;
using LimeFs.Format.Trees;
using LimeFs.Format.Volumes;
using LimeFs.Layout.Extents;

namespace LimeFs.Analyzer.Sources;

/// <summary>The names and extents of a whole volume, from one pass over its .ifile in key order.</summary>
internal sealed class ImageTree
{
    private readonly Dictionary<long, Inode> _inodes = [];
    private readonly List<Extent> _extents = [];
    private readonly List<(long Inode, byte[] Name)> _entries = [];
    private readonly List<BlockRange> _used = [];
    private readonly BlockRange _dataArea;

    public ImageTree(VolumeReader reader)
    {
        _dataArea = reader.Superblock.FileArea;
        foreach (var item in reader.ReadItems(OnNode))
        {
            Add(item);
        }

        foreach (var (link, node) in reader.ReadNodes(BlockType.MFile))
        {
            var owned = Enumerable.Range(0, node.IsLeaf ? node.Count : 0)
                .Select(index => OwnedRange.Read(node.KeyAt(index), node.ValueAt(index)));
            _used.AddRange(owned.Where(range => range.Inode == OwnedRange.IFileOwner).Select(range => range.Physical));
            _used.AddRange(link.Place.Copies.Select(address => new BlockRange(address, 1)));
        }
    }

    public Inode Find(long number) => _inodes.TryGetValue(number, out var inode) && inode.Type != default
        ? inode
        : throw new VolumeDamagedException($"inode {number} is named but missing");

    public ReadOnlySpan<Extent> ExtentsOf(in Inode file) =>
        CollectionsMarshal.AsSpan(_extents).Slice(file.FirstPart, file.Parts);

    public (long Inode, byte[] Name) EntryOf(in Inode directory, int index) => _entries[directory.FirstPart + index];

    /// <summary>The gaps between extents and tree blocks. The .mfile would not show what the journal changed.</summary>
    public List<BlockRange> FindFreeRanges()
    {
        _used.Sort((left, right) => left.Start.CompareTo(right.Start));
        var free = new List<BlockRange>();
        var next = _dataArea.Start;
        var sentinel = new BlockRange(_dataArea.End, 0);
        foreach (var range in _used.Where(range => range.Start < _dataArea.End).Append(sentinel))
        {
            if (range.Start > next)
            {
                free.Add(BlockRange.Between(next, range.Start));
            }

            next = Math.Max(next, range.End);
        }

        return free;
    }

    private ref Inode Slot(long number) => ref CollectionsMarshal.GetValueRefOrAddDefault(_inodes, number, out _);

    private void OnNode(NodeLink link, Node node)
    {
        for (var index = 0; node.IsLeaf && index < node.Count; index++)
        {
            if (node.KeyAt(index) is { Kind: ItemKind.Inode } key)
            {
                Slot(key.Inode).Block = link.Place.Address;
            }
        }
    }

    private void Add(Item item)
    {
        ref var inode = ref Slot(item.Key.Inode);
        switch (item.Key.Kind)
        {
            case ItemKind.Inode:
                var record = InodeRecord.Read(item.Value.Span);
                inode.Type = record.Type;
                inode.SizeBytes = record.Size;
                inode.FirstPart = record.Type == FileType.Directory ? _entries.Count : _extents.Count;
                break;
            case ItemKind.Extent when inode.Type == FileType.Regular:
                _extents.Add(ExtentItem.Read(item.Key, item.Value.Span));
                _used.Add(_extents[^1].PhysicalRange);
                inode.Parts++;
                break;
            case ItemKind.Entry when inode.Type == FileType.Directory:
                var entry = DirectoryEntry.Read(item.Key, item.Value.Span);
                _entries.Add((entry.Inode, entry.Name));
                inode.Parts++;
                break;
        }
    }

    /// <summary>
    /// Its parts are a file's extents or a directory's entries. Its block is null while only the journal holds it.
    /// </summary>
    internal record struct Inode(FileType Type, long SizeBytes, long? Block, int FirstPart, int Parts);
}

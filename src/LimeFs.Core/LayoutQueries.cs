using LimeFs.Core.Buffers;
using LimeFs.Core.Disk;
using LimeFs.Core.Metadata;
using LimeFs.Core.Relocation;
using LimeFs.Core.Trees;
using LimeFs.Core.WriteBack;
using LimeFs.Format.Devices;
using LimeFs.Format.Items;
using LimeFs.Format.Trees;
using LimeFs.Layout.Extents;

namespace LimeFs.Core;

/// <summary>
/// Where things lie on the device, for reports. Call <see cref="Volume.Checkpoint"/> first for all metadata to have a
/// place.
/// </summary>
public sealed class LayoutQueries
{
    private readonly VolumeHealth _health;
    private readonly Catalog _catalog;
    private readonly OpenFileTable _files;
    private readonly WriteBackScheduler _scheduler;
    private readonly LayoutReader _layout;

    internal LayoutQueries(
        VolumeHealth health, Catalog catalog, OpenFileTable files, WriteBackScheduler scheduler, LayoutReader layout)
    {
        (_health, _catalog, _files, _scheduler, _layout) = (health, catalog, files, scheduler, layout);
    }

    /// <summary>
    /// Fills <paramref name="extents"/> from a block of the file on, and returns how many. Buffered data is written out
    /// first, unless the volume is read-only.
    /// </summary>
    public int GetExtents(long inode, long fromBlock, Span<Extent> extents)
    {
        if (_catalog.VolumeLock.Run(() => _files.Find(inode)) is { } file && _health.IsWritable)
        {
            _scheduler.WriteBack(file);
        }

        int wanted = extents.Length;
        var rest = ExtentIndex.From(Math.Max(0, fromBlock));
        var found = _catalog.VolumeLock.Run(() => _catalog.Extents.Within(inode, rest).Take(wanted).ToList());
        found.CopyTo(extents);
        return found.Count;
    }

    /// <summary>
    /// The blocks that hold an inode and its parts, in key order, less those that changed since the last checkpoint.
    /// </summary>
    public IReadOnlyList<long> GetInodeBlocks(long inode) => _catalog.VolumeLock.Run(() =>
    {
        var search = _catalog.Store.Search;
        var lastKey = new ItemKey(inode, ItemKind.Entry, ItemKey.MaxOffset);
        var links = new List<NodeLink> { search.LinkFor(new ItemKey(inode, ItemKind.Inode)) };
        while (links[^1].Range.Last < lastKey)
        {
            links.Add(search.LinkFor(links[^1].Range.Last.Next));
        }

        return links.Where(link => !TreeNodes.IsDirty(link.Place)).Select(link => link.Place.Address).ToList();
    });

    public IReadOnlyList<BlockRange> GetFreeExtents() => _catalog.VolumeLock.Run(() =>
    {
        _catalog.Pool.Plans.DropAll();
        return _catalog.Pool.Free.Extents.ToList();
    });

    /// <summary>
    /// The blocks of both trees, in address order, less those that changed since the last checkpoint.
    /// </summary>
    public IReadOnlyList<BlockRange> GetMetadataBlocks()
    {
        List<BlockRange> ranges = [];
        foreach (long address in _layout.GetNodes().SelectMany(node => node.Link.Place.Copies).Order())
        {
            ranges.AddJoining(new BlockRange(address, 1));
        }

        return ranges;
    }
}

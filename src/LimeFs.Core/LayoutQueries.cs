using LimeFs.Core.Metadata;
using LimeFs.Core.Operations;
using LimeFs.Core.Relocation;
using LimeFs.Core.Trees;
using LimeFs.Format.Devices;
using LimeFs.Format.Items;
using LimeFs.Format.Trees;
using LimeFs.Layout.Extents;

namespace LimeFs.Core;

/// <summary>Where things lie on the device, for reports. Call <see cref="Volume.Checkpoint"/> first for all metadata to have a place.</summary>
public sealed class LayoutQueries
{
    private readonly Engine _engine;

    internal LayoutQueries(Engine engine) => _engine = engine;

    /// <summary>Fills <paramref name="extents"/> from a block of the file on, and returns how many. Buffered data is written out first, unless the volume is read-only.</summary>
    public int GetExtents(long inode, long fromBlock, Span<Extent> extents)
    {
        if (_engine.VolumeLock.Run(() => _engine.Open.Files.Find(inode)) is { } file && _engine.Drive.Health is { IsReadOnly: false, Failure: null })
        {
            _engine.Scheduler.WriteBack(file);
        }

        int wanted = extents.Length;
        var found = _engine.VolumeLock.Run(() => _engine.Catalog.Extents.Within(inode, ExtentIndex.From(Math.Max(0, fromBlock))).Take(wanted).ToList());
        found.CopyTo(extents);
        return found.Count;
    }

    /// <summary>The blocks that hold an inode and its parts, in key order, less those that changed since the last checkpoint.</summary>
    public IReadOnlyList<long> GetInodeBlocks(long inode) => _engine.VolumeLock.Run(() =>
    {
        var keys = new KeyRange(new ItemKey(inode, ItemKind.Inode), new ItemKey(inode, ItemKind.Entry, ItemKey.MaxOffset));
        var links = new List<NodeLink> { _engine.Catalog.Store.Search.LinkFor(keys.First) };
        while (links[^1].Range.Last < keys.Last)
        {
            links.Add(_engine.Catalog.Store.Search.LinkFor(links[^1].Range.Last.Next));
        }

        return links.Where(link => !TreeNodes.IsDirty(link.Place)).Select(link => link.Place.Address).ToList();
    });

    public IReadOnlyList<BlockRange> GetFreeExtents() => _engine.VolumeLock.Run(() =>
    {
        _engine.Catalog.Pool.Plans.DropAll();
        return _engine.Catalog.Pool.Free.Extents.ToList();
    });

    /// <summary>The blocks of both trees, in address order, less those that changed since the last checkpoint.</summary>
    public IReadOnlyList<BlockRange> GetMetadataBlocks()
    {
        List<BlockRange> ranges = [];
        foreach (long address in new LayoutReader(_engine).GetNodes().SelectMany(node => node.Link.Place.Copies).Order())
        {
            ranges.AddJoining(new BlockRange(address, 1));
        }

        return ranges;
    }
}

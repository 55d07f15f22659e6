using LimeFs.Core.Buffers;
using LimeFs.Core.Metadata;
using LimeFs.Core.Resources;
using LimeFs.Core.Threading;
using LimeFs.Core.Trees;
using LimeFs.Core.WriteBack;
using LimeFs.Format.Items;
using LimeFs.Format.Trees;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Relocation;

/// <summary>Says who owns which blocks, from .mfile and the interior of the trees. It reads no inode block.</summary>
internal sealed class LayoutReader(
    Catalog catalog, OpenFileTable files, WriteBackScheduler scheduler, MemoryBudget memory, VolumeOptions options)
{
    // About thirty leaves for each hold of the volume lock.
    private const int OwnersPerStep = 2048;
    private const int MostTriesWithoutLock = 3;

    // What a cleaner takes for each extent, with its plans and the collector's slack.
    private const int CleanerBytesPerExtent = 256;
    private const int OwnersPerLeaf = Node.CapacityBytes / (Node.SlotBytes + OwnedRange.SizeBytes);
    private const long BadBlocksOwner = InodeRecord.MaxNumber;

    private Checkpointer Checkpointer => scheduler.Checkpointer;

    public VolumeLayout Read(CancellationToken cancellation)
    {
        var owners = catalog.Owners;
        long mostExtents = catalog.VolumeLock.Run(() =>
            ((owners.OwnNodes + owners.DirtyNodes) * OwnersPerLeaf) + owners.WaitingCount);
        memory.RequireForJob(mostExtents * CleanerBytesPerExtent, "Cleaning this volume");
        if (options.BackgroundWork)
        {
            // So that writers do not wait for the disk below.
            new MetadataReadAhead(catalog.VolumeLock, catalog.Cache).ReadLeaves(owners.Tree, cancellation);
        }

        catalog.VolumeLock.Run(catalog.Pool.Plans.DropAll);
        for (int tries = 0; tries < MostTriesWithoutLock; tries++)
        {
            if (TryRead(cancellation) is { } layout)
            {
                return layout;
            }
        }

        // A sync that needs a checkpoint waits for this.
        using (Checkpointer.OwnersLock.Hold())
        {
            return TryRead(cancellation)!;
        }
    }

    public List<OwnedRange> GetOwners(BlockRange range)
    {
        ApplyOwners();
        return ReadOwners(range, CancellationToken.None);
    }

    /// <summary>Those that share the area with the files, replicas too.</summary>
    public List<long> GetTreeBlocks() =>
        [.. GetNodes().SelectMany(node => node.Link.Place.Copies).Where(scheduler.Superblock.FileArea.Contains)];

    // A volume that was upgraded may have data in the replica area.
    private static OwnedRange PartIn(BlockRange area, OwnedRange extent) =>
        extent with { Physical = extent.Physical.Intersect(area) };

    /// <summary>Null if a checkpoint has come between the steps, which then did not see one state.</summary>
    private VolumeLayout? TryRead(CancellationToken cancellation)
    {
        long version = ApplyOwners();
        var area = scheduler.Superblock.FileArea;
        long[] trees = [.. GetTreeBlocks().Order()];
        var (busy, bad) = catalog.VolumeLock.Run(() =>
            (files.Writers.ToHashSet(), catalog.Pool.Bad.Extents.Where(area.Contains).ToList()));
        var extents = ReadOwners(area, cancellation).ConvertAll(extent => PartIn(area, extent));
        if (bad.Count > 0)
        {
            // To a cleaner they are a file that cannot be moved.
            busy.Add(BadBlocksOwner);
            var badExtents = bad.Select(range => new OwnedRange(range, BadBlocksOwner, range.Start));
            extents = [.. extents.Concat(badExtents).OrderBy(extent => extent.Physical.Start)];
        }

        var layout = new VolumeLayout(area, [.. extents], trees, busy);
        return catalog.VolumeLock.Run(() => catalog.Owners.Version) == version ? layout : null;
    }

    /// <summary>Returns the version of .mfile that holds them all.</summary>
    private long ApplyOwners()
    {
        Checkpointer.ApplyOwners();

        // Those steps may have taken in half of a change that came between them.
        using (Checkpointer.OwnersLock.Hold())
        {
            return catalog.VolumeLock.Run(() =>
            {
                catalog.Owners.Apply(catalog.Owners.WaitingKeys());
                return catalog.Owners.Version;
            });
        }
    }

    private List<OwnedRange> ReadOwners(BlockRange range, CancellationToken cancellation)
    {
        var search = catalog.Owners.Tree.Search;
        var keys = new KeyRange(new ItemKey((ulong)range.Start, 0), new ItemKey((ulong)range.End, 0).Previous);
        var upToStart = new KeyRange(ItemKey.MinValue, keys.First);
        var first = catalog.VolumeLock.Run(() => search.TryLast(upToStart, out var item) ? item.Key : upToStart.Last);
        keys = keys with { First = first };
        List<OwnedRange> owners = [];
        while (true)
        {
            cancellation.ThrowIfCancellationRequested();
            var step = catalog.VolumeLock.Run(() => search.Items(keys)
                .Take(OwnersPerStep)
                .Select(item => OwnedRange.Read(item.Key, item.Value.Span))
                .ToList());
            var ofFiles = step.Where(owner => owner.Inode != OwnedRange.IFileOwner);
            owners.AddRange(ofFiles.Where(owner => owner.Physical.Overlaps(range)));
            if (step.Count < OwnersPerStep)
            {
                return owners;
            }

            keys = keys with { First = step[^1].Key.Next };
            catalog.VolumeLock.LetOthersIn();
        }
    }

    /// <summary>The nodes that have a place on the device: those of .ifile first, and each tree in key order.</summary>
    /// <remarks>
    /// They are found as they are asked for, so a tree that changes meanwhile is seen in no one state.
    /// </remarks>
    public IEnumerable<(Tree Tree, NodeLink Link)> GetNodes()
    {
        foreach (var tree in new[] { catalog.Store.Tree, catalog.Owners.Tree })
        {
            for (ItemKey? next = ItemKey.MinValue; next is { } from;)
            {
                (var links, next) = catalog.VolumeLock.Run(() => tree.Nodes.LinksFrom(from));
                foreach (var link in links.Where(link => !TreeNodes.IsDirty(link.Place)))
                {
                    yield return (tree, link);
                }
            }
        }
    }
}

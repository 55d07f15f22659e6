using LimeFs.Core.Buffers;
using LimeFs.Core.Disk;
using LimeFs.Core.Metadata;
using LimeFs.Core.Threading;
using LimeFs.Core.Trees;
using LimeFs.Format.Bytes;
using LimeFs.Format.Items;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Allocation;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.WriteBack;

/// <summary>Turns the changed nodes of both trees into blocks to write and a superblock that names them.</summary>
internal sealed class Checkpointer(Catalog catalog, PagePool pages, SeekMeter meter, IPlatform platform)
{
    // Their leaves are read together, with the volume lock released.
    private const int OwnersPerStep = 256;

    private const long ReplicasPerSeek = 64;

    private readonly MetadataReadAhead _readAhead = new(catalog.VolumeLock, catalog.Cache);

    /// <summary>Keeps the tree of .mfile as it is. It is taken after an I/O slot, and before the volume lock.</summary>
    public ILock OwnersLock { get; } = platform.NewLock();

    /// <summary>Brings .mfile up to date in short steps.</summary>
    public void ApplyOwners(Action? betweenSteps = null)
    {
        VolumeLock.AssertNotHeld();
        foreach (var keys in catalog.VolumeLock.Run(catalog.Owners.WaitingKeys).Chunk(OwnersPerStep))
        {
            _readAhead.ReadLeaves(catalog.Owners.Tree, keys);
            using (OwnersLock.Hold())
            {
                catalog.VolumeLock.Run(() => catalog.Owners.Apply(keys));
            }

            catalog.VolumeLock.LetOthersIn();
            betweenSteps?.Invoke();
        }
    }

    /// <summary>
    /// Under the volume lock, at the checkpoint's instant. .ifile goes first, since .mfile lists its blocks.
    /// The result counts the blocks of .mfile as free, and has its old root.
    /// </summary>
    public Superblock SealIFile(Superblock previous, WriteBatch batch)
    {
        VolumeLock.AssertHeld();
        long commit = previous.Commit + 1;
        void Own(long address) => catalog.Owners.Add(OwnedRange.ForIFileBlock(address));
        var root = Seal(catalog.Store.Tree.Nodes, previous, commit, batch, place => Array.ForEach(place.Copies, Own));
        catalog.Owners.Freeze();
        return previous with
        {
            Commit = commit,
            IFileRoot = root,
            NextInode = catalog.Store.NextInode,
            InodeCount = catalog.Store.InodeCount,
            UptimeMilliseconds = catalog.Uptime.Milliseconds,
            FreeBlocks = catalog.Pool.UnusedBlocks + catalog.Owners.OwnBlocks,
        };
    }

    /// <summary>It may have leaves to read. .mfile does not list its own blocks, so one pass is enough.</summary>
    public Superblock SealMFile(Superblock half, WriteBatch batch)
    {
        VolumeLock.AssertNotHeld();
        using (OwnersLock.Hold())
        {
            ApplyOwners();
            return catalog.VolumeLock.Run(() =>
            {
                catalog.Cache.BeginChange();
                catalog.Owners.Thaw();
                var owners = catalog.Owners;
                var root = Seal(owners.Tree.Nodes, half, half.Commit, batch, place => owners.CountOwn(place, +1));
                long head = catalog.Pool.Policy is LogPolicy log ? log.Head : 0;
                return half with { MFileRoot = root, FreeBlocks = half.FreeBlocks - owners.OwnBlocks, LogHead = head };
            });
        }
    }

    private static long TakeFirst(ref BlockRange room)
    {
        long address = room.IsEmpty ? 0 : room.Start;
        room = BlockRange.Between(room.Start + 1, room.End);
        return address;
    }

    private BlockPointer Seal(
        TreeNodes nodes, Superblock volume, long commit, WriteBatch batch, Action<BlockPointer> used)
    {
        long leftNodes = nodes.DirtyCount;
        BlockRange room = default, replicaRoom = default;
        BlockPointer TakePlace()
        {
            if (room.IsEmpty)
            {
                catalog.Pool.Plans.GiveWayTo(leftNodes);
                var request = AllocationRequest.ForMetadata(leftNodes);
                room = catalog.Pool.TreePolicy?.Allocate(request) ?? catalog.Pool.Allocate(request);
            }

            if (replicaRoom.IsEmpty && volume.IsFormat2)
            {
                replicaRoom = TakeForReplicas(room.Start, leftNodes, volume);
            }

            leftNodes--;
            return new BlockPointer(TakeFirst(ref room), commit) { Replica = TakeFirst(ref replicaRoom) };
        }

        // Sealing replaces no more nodes: each changed one gave up its block when it was changed.
        catalog.Pool.SealNodes(nodes.Type);
        return nodes.Seal(volume.Seed, TakePlace, (place, node) =>
        {
            foreach (long address in place.Copies)
            {
                var page = pages.Rent();
                node.Block.CopyTo(page.Memory);
                batch.Add(address, page);
            }

            used(place);
        });
    }

    // Replicas that the replica area has no room for are in a cleaner's way like any block, so it places them too.
    private BlockRange TakeForReplicas(long near, long blocks, Superblock volume) =>
        TakeRunForReplicas(near, blocks, volume) is { IsEmpty: false } run ? run
        : catalog.Pool.TakeFromReplicaArea(blocks) is { IsEmpty: false } inReplicaArea ? inReplicaArea
        : Math.Min(blocks, catalog.Budget.SpareForReplicas) is not (> 0 and long spare) ? default
        : catalog.Pool.TreePolicy is { } steered && volume.TotalBlocks <= BlockPointer.ReplicaLimit
            ? steered.Allocate(AllocationRequest.ForMetadata(spare))
        : catalog.Pool.TakeFarFrom(near, spare);

    private long RoomForReplicas() =>
        Math.Min(catalog.Budget.SpareForReplicas, catalog.Budget.Offer(reclaimableBlocks: 0).AvailableBlocks);

    // Replaced replicas leave single blocks behind, each of which costs a seek. They are used only when room is short.
    private BlockRange TakeRunForReplicas(long near, long blocks, Superblock volume)
    {
        long leastBlocks = Math.Min(blocks, ReplicasPerSeek);
        return !meter.DiskSeeks || catalog.Pool.TreePolicy is not null ? default
            : catalog.Pool.TakeFromReplicaArea(blocks, leastBlocks) is { IsEmpty: false } inReplicaArea ? inReplicaArea
            : RoomForReplicas() < blocks ? default
            : catalog.Pool.TakeFarFrom(near, blocks, leastBlocks, leastDistance: volume.TotalBlocks / 8);
    }
}

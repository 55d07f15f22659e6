using LimeFs.Core.Disk;
using LimeFs.Core.Metadata;
using LimeFs.Core.WriteBack;
using LimeFs.Format;
using LimeFs.Format.Bytes;
using LimeFs.Format.Items;
using LimeFs.Format.Superblocks;
using LimeFs.Format.Text;
using LimeFs.Layout.Extents;
using LimeFs.Layout.Space;

namespace LimeFs.Core.Relocation;

/// <summary>
/// Turns a volume that nobody else is using into the current format. The journal grows where it is: what lies in its
/// way is moved as a cleaner would, and one checkpoint then changes the version. Until then it is a whole old volume.
/// The trees get their replicas after that; if it is stopped, the next scrub goes on. The data gets its checksums from
/// a scrub.
/// </summary>
internal sealed class VolumeUpgrade(
    Catalog catalog, WriteBackScheduler scheduler, LayoutReader layout, IRelocator relocator)
{
    private const long PassBlocks = 16_384;
    private const int PassMoves = 4096;

    // More than the checksums to come will take.
    private const int BlocksPerChecksumBlock = 4096;

    // Each checkpoint frees the tree blocks that the last one replaced, so a few are enough.
    private const int MostCheckpoints = 64;

    private BlockRange _way;
    private long _nextTarget;

    /// <summary>Returns how many blocks of file data were moved.</summary>
    public long Run(Action<double> onProgress, CancellationToken cancellation)
    {
        scheduler.CheckpointFully();
        var old = scheduler.Superblock;
        if (old.Version == Superblock.CurrentVersion)
        {
            scheduler.CheckpointFully(next => next.AsCurrent());
            catalog.VolumeLock.Run(() => catalog.SetGeometry(scheduler.Superblock));
            return 0;
        }

        long journalBlocks = Math.Max(old.Journal.Length, Superblock.JournalBlocksFor(old.TotalBlocks));
        bool growsUpwards = old.Journal.Start == Superblock.ReservedBlocks;
        var journal = new BlockRange(growsUpwards ? old.Journal.Start : old.Journal.End - journalBlocks, journalBlocks);
        _way = journal.Intersect(old.DataArea);
        RequireRoom(old, old.AsCurrent());
        long movedBlocks = _way.IsEmpty ? 0 : ClearWay(onProgress, cancellation);
        using var ioSlot = scheduler.TakeIoSlot(IoPriority.WriteBack);
        catalog.VolumeLock.Run(() => catalog.Pool.Free.Take(_way));
        scheduler.CheckpointFully(next => next.AsCurrent() with { Journal = journal });
        catalog.VolumeLock.Run(() => catalog.SetGeometry(scheduler.Superblock));
        AddReplicas(cancellation);
        return movedBlocks;
    }

    private void AddReplicas(CancellationToken cancellation)
    {
        while (!cancellation.IsCancellationRequested
            && SomeNodesWithoutReplica() is { Count: > 0 } single
            && scheduler.Superblock.TotalBlocks <= BlockPointer.ReplicaLimit && relocator.RewriteTreeBlocks(single) > 0)
        {
            catalog.VolumeLock.LetOthersIn();
        }
    }

    private HashSet<long> SomeNodesWithoutReplica()
    {
        var places = layout.GetNodes().Select(node => node.Link.Place).Where(place => place.Replica == 0);
        return [.. places.Select(place => place.Address).Take(PassMoves)];
    }

    private long ClearWay(Action<double> onProgress, CancellationToken cancellation)
    {
        relocator.SteerCheckpoints((free, blocks) => RoomOutside(free, free.NextFit(0, 1).Start, blocks));
        try
        {
            var pending = new Queue<BlockMove>(relocator.GetOwners(_way).SelectMany(PartsInWay));
            long totalBlocks = pending.Sum(move => move.Length);
            _nextTarget = relocator.ReadFreeSpace(free =>
                free.TightestFit(totalBlocks) is { IsEmpty: false } fit ? fit : free.Largest).Start;
            for (long movedBlocks = 0; pending.Count > 0; onProgress((double)movedBlocks / totalBlocks))
            {
                movedBlocks += MovePass(ref pending, cancellation);
            }

            for (int count = 0; !relocator.ReadFreeSpace(free => free.IsFree(_way)); count++)
            {
                cancellation.ThrowIfCancellationRequested();
                if (count >= MostCheckpoints)
                {
                    throw Stuck();
                }

                relocator.RewriteTreeBlocks(relocator.GetTreeBlocks().Where(_way.Contains).ToHashSet());
            }

            return totalBlocks;
        }
        finally
        {
            relocator.SteerCheckpoints(null);
        }
    }

    private static LimeFsException Stuck() =>
        new("what lies in the new journal's way could not be moved, and the volume is still of its old format; "
            + "delete some files, run 'limefs fsck -f', and try again");

    // Whatever the new format keeps out of df must be free now, or the volume would be below full afterwards.
    private void RequireRoom(Superblock old, Superblock upgraded)
    {
        long reserveBlocks = SpaceReserve.Blocks(upgraded) - SpaceReserve.Blocks(old);
        long replicaBlocks = relocator.GetTreeBlocks().Count + catalog.VolumeLock.Run(() => catalog.Owners.OwnNodes);
        long neededBlocks = _way.Length + reserveBlocks + replicaBlocks + upgraded.ReplicaArea.Length
            + (old.TotalBlocks / BlocksPerChecksumBlock);
        var space = catalog.VolumeLock.Run(() => catalog.Budget.Offer(reclaimableBlocks: 0));
        long missingBlocks = neededBlocks - space.AvailableBlocks;
        if (missingBlocks > 0)
        {
            throw new FileSystemException(
                Errno.NoSpace,
                $"the new journal, reserve and metadata take {ByteSize.Format(Blocks.ToBytes(neededBlocks))} more, " +
                $"and the volume has {ByteSize.Format(Blocks.ToBytes(missingBlocks))} too little free; " +
                "nothing was changed: delete at least that much, and try again");
        }
    }

    private IEnumerable<BlockMove> PartsInWay(OwnedRange owned)
    {
        var physical = owned.Physical.Intersect(_way);
        var logical = physical with { Start = owned.Logical + physical.Start - owned.Physical.Start };
        return relocator.GetExtents(owned.Inode, logical).Select(extent => BlockMove.Of(owned.Inode, extent, to: 0));
    }

    private long MovePass(ref Queue<BlockMove> pending, CancellationToken cancellation)
    {
        scheduler.CheckpointFully();
        List<BlockMove> moves = [];
        var rest = default(BlockMove);
        long leftBlocks = Math.Min(PassBlocks, relocator.SpareBlocks);
        while (leftBlocks > 0 && moves.Count < PassMoves && (rest.Length > 0 || pending.TryDequeue(out rest)))
        {
            long wantedBlocks = Math.Min(rest.Length, leftBlocks);
            var room = relocator.ReadFreeSpace(free => RoomOutside(free, _nextTarget, wantedBlocks));
            if (moves.Count > 0 && room.Start < _nextTarget)
            {
                // It has come round to blocks that this pass has given out.
                break;
            }

            moves.Add(rest.Take(room.Length) with { To = room.Start });
            (rest, leftBlocks, _nextTarget) = (rest.Skip(room.Length), leftBlocks - room.Length, room.End);
        }

        var made = relocator.Move(moves, cancellation).ToHashSet();
        BlockMove[] unfinished = rest.Length > 0 ? [rest] : [];
        pending = new Queue<BlockMove>([.. moves.Where(move => !made.Contains(move)), .. unfinished, .. pending]);
        return made.Count > 0 ? made.Sum(move => move.Length) : throw Stuck();
    }

    /// <summary>The first free blocks from an address on, wrapping, that are not in the way.</summary>
    private BlockRange RoomOutside(FreeSpace free, long from, long blocks)
    {
        var area = scheduler.Superblock.DataArea;
        var outside = _way.Start == area.Start
            ? BlockRange.Between(_way.End, area.End)
            : BlockRange.Between(area.Start, _way.Start);
        BlockRange From(long start) => free.NextFit(Math.Max(start, outside.Start), 1).Intersect(outside);
        var room = From(from) is { IsEmpty: false } ahead ? ahead : From(0);
        return room.IsEmpty ? throw Stuck() : room with { Length = Math.Min(room.Length, blocks) };
    }
}

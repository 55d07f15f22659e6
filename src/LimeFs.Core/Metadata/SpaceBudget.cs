using LimeFs.Core.Threading;
using LimeFs.Core.Trees;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Metadata;

/// <summary>
/// Admits operations so that two things always hold. The buffered data and the next checkpoint fit in the blocks
/// that are free now. And once they are written, the reserve is still there. Both use worst cases, which a
/// checkpoint brings down to nothing: so an operation is refused for good only after one.
/// </summary>
internal sealed class SpaceBudget(
    BlockPool pool, ItemStore store, OwnerMap owners, NodeCache cache, Superblock superblock)
{
    // A rename over a file changes the most: two directories, two names with their index items, two inodes, an orphan.
    private const int MaxRunsPerOperation = 9;

    // A leaf that is two fifths full holds 47 extents or owners.
    private const int MinItemsPerLeaf = 40;

    // What SpareAfter asks for each extent of one fallocate, which no checkpoint can interrupt: just over 5 in 40.
    private const int ExtentsPerBlock = 7;

    // Covers the new file's own metadata, so that all that is offered can be written.
    private const int OfferMarginBlocks = 16;

    // A leaf that is half full holds the checksums of 24 MiB or more.
    private const int BlocksPerChecksumLeaf = 6144;

    // These bound the memory that a checkpoint takes, and how long it holds the volume lock.
    private const int MaxDirtyNodes = 4096;
    private const int MaxWaitingOwners = 32768;

    private readonly long _dirtyNodeLimit = Math.Clamp(cache.LimitBytes / Blocks.Size / 4, 64, MaxDirtyNodes);

    /// <summary>Replaced when the volume grows.</summary>
    public Superblock Geometry { get; set; } = superblock;

    /// <summary>The sum of all reservations.</summary>
    public Claim Claimed { get; private set; }

    /// <summary>What new data must leave to the fallocates that are under way.</summary>
    public long EarmarkedBlocks { get; private set; }

    public bool HasFreedData => pool.FreedDataBlocks > 0;

    public bool IsCheckpointDue => cache.DirtyNodes > _dirtyNodeLimit || owners.WaitingCount > MaxWaitingOwners;

    /// <summary>The blocks that may be taken now without endangering buffered data or the next checkpoint.</summary>
    public long SpareBlocks => SpareAfter(new Claim(Runs: MaxRunsPerOperation), withReplicas: true);

    /// <summary>
    /// How many a checkpoint may give to replicas. Only new data waits for room for every replica at worst: a delete
    /// never does.
    /// </summary>
    public long SpareForReplicas => SpareAfter(default, withReplicas: false);

    // What will be free after the next checkpoint, if the trees grow no more.
    private long FreeBlocksAfterCheckpoint =>
        pool.FreeBlocks + pool.FreedDataBlocks + pool.FreedNodeBlocks - Claimed.NewBlocks
            - BlocksFor(cache.DirtyNodes + MFileNodes, pool.ReplicaAreaBlocks + pool.FreedReplicaAreaBlocks);

    // A delete may change every one, so room for as many is kept free.
    private long MFileNodes => owners.OwnNodes;

    // The checksums of what is offered. Counted for the whole volume, so that the offer falls by all that a file takes.
    private long ChecksumBlocks => Geometry.IsFormat2 ? Geometry.TotalBlocks / BlocksPerChecksumLeaf : 0;

    private int Copies => Geometry.IsFormat2 ? 2 : 1;

    private long DirtyIFileNodes => store.Tree.Nodes.DirtyCount;

    /// <summary>Throws <see cref="ShortageException"/> unless one operation and its claim have room.</summary>
    public void Require(Entitlement entitlement, Claim claim = default, long ownEarmark = 0)
    {
        VolumeLock.AssertHeld();
        long growthBlocks = Copies * (IFileGrowth(Claimed) + (2 * MFileGrowth(Claimed)));
        long leftBlocks = FreeBlocksAfterCheckpoint - growthBlocks - claim.NewBlocks;
        bool withinQuota = entitlement switch
        {
            // Freed blocks are left out, so that new data waits for them and does not land in the reserve's crumbs.
            Entitlement.Growth =>
                leftBlocks - pool.FreedDataBlocks - (EarmarkedBlocks - ownEarmark) >= SpaceReserve.Blocks(Geometry),
            Entitlement.Promised => leftBlocks - pool.FreedDataBlocks - (EarmarkedBlocks - ownEarmark)
                >= SpaceReserve.BaseBlocks(Geometry) * 5 / 8,
            Entitlement.Renaming =>
                leftBlocks >= SpaceReserve.Blocks(Geometry) - (SpaceReserve.BaseBlocks(Geometry) / 4),
            Entitlement.Replacement when !Geometry.IsFormat2 => leftBlocks >= SpaceReserve.BaseBlocks(Geometry) / 2,

            // A log cannot fall back on overwriting in place, so it may use the room for a second .mfile's replicas.
            Entitlement.Replacement =>
                leftBlocks + (Geometry.Mode == VolumeMode.Log ? MFileNodes : 0)
                    >= SpaceReserve.BaseBlocks(Geometry) * 5 / 8,
            _ => true,
        };

        // Those who change the trees wait for the checkpoint long before a recorder does.
        int lag = claim.Pages > 0 ? 4 : 2;
        bool isFarBehind = cache.DirtyNodes > lag * _dirtyNodeLimit || owners.WaitingCount > lag * MaxWaitingOwners;
        var operation = claim + new Claim(Runs: MaxRunsPerOperation);
        bool isNewData = entitlement is Entitlement.Growth or Entitlement.Promised;
        bool fits = withinQuota && SpareAfter(operation, withReplicas: isNewData) >= 0;
        if (!fits || isFarBehind)
        {
            throw new ShortageException(isOverQuota: !withinQuota, isOnlyBehind: fits);
        }
    }

    /// <summary>What df shows, or would once more blocks are free in so many more extents.</summary>
    public VolumeSpace Offer(long reclaimableBlocks, long moreExtents = 0)
    {
        VolumeLock.AssertHeld();
        long reserveBlocks = SpaceReserve.Blocks(Geometry);
        long totalBlocks = Geometry.FileArea.Length - reserveBlocks - ChecksumBlocks;
        long keptBlocks = reserveBlocks + MarginBlocks(moreExtents);
        long availableBlocks = FreeBlocksAfterCheckpoint + reclaimableBlocks - keptBlocks;
        return new VolumeSpace(totalBlocks, Math.Clamp(availableBlocks, 0, totalBlocks), store.InodeCount);
    }

    /// <summary>What must be left for so many blocks to be taken at once.</summary>
    public long WithMargin(long blocks, long moreExtents) =>
        blocks + Math.Min(MarginBlocks(moreExtents), blocks + OfferMarginBlocks);

    // Each free extent may become an extent of a file, and split a full leaf of .mfile.
    private long MarginBlocks(long moreExtents)
    {
        long extents = pool.MostFreeExtents + moreExtents;
        long scatterBlocks = Copies * ((extents / ExtentsPerBlock) + (2 * Math.Min(extents, MFileNodes)));
        return scatterBlocks + ChecksumBlocks + OfferMarginBlocks;
    }

    private long SpareAfter(Claim more, bool withReplicas)
    {
        var claim = Claimed + more;

        // Recovery may split nodes differently, and must find room too: hence twice.
        long ifileNodes = 2 * (DirtyIFileNodes + IFileGrowth(claim));
        long mfileNodes = MFileNodes + owners.DirtyNodes + MFileGrowth(claim);
        long replicaAreaBlocks = withReplicas ? pool.ReplicaAreaBlocks : long.MaxValue;
        return pool.FreeBlocks - claim.Blocks - BlocksFor(ifileNodes + mfileNodes, replicaAreaBlocks);
    }

    // Replicas take what the replica area lacks.
    private long BlocksFor(long nodes, long replicaAreaBlocks) =>
        nodes + (Geometry.IsFormat2 ? Math.Max(0, nodes - replicaAreaBlocks) : 0);

    // Each run changes a path and may split its leaf, and one of pages does so among the checksums too. Each page may
    // end one extent and start another.
    private long IFileGrowth(Claim claim)
    {
        long checksumRuns = Geometry.IsFormat2 ? Math.Min(claim.Runs, claim.Pages) : 0;
        return ((claim.Runs + checksumRuns) * (store.Search.Height + 1)) + (2 * claim.Pages / MinItemsPerLeaf);
    }

    // Each new item may split a leaf, but no leaf splits twice before half of it has filled again.
    private long MFileGrowth(Claim claim)
    {
        long items = owners.WaitingAdditions + (Copies * (DirtyIFileNodes + IFileGrowth(claim))) + claim.Pages;
        return Math.Min(items, MFileNodes + 1) + (items / MinItemsPerLeaf);
    }

    /// <summary>Room held for a file's pages, from the write that brings them until they have their blocks.</summary>
    public sealed class Reservation(SpaceBudget budget)
    {
        public Claim Claim { get; private set; }

        public long EarmarkedBlocks { get; private set; }

        /// <summary>Keeps other files' new data from so many blocks, in place of those before.</summary>
        public void Earmark(long blocks)
        {
            VolumeLock.AssertHeld();
            (budget.EarmarkedBlocks, EarmarkedBlocks) = (budget.EarmarkedBlocks + blocks - EarmarkedBlocks, blocks);
            Invariant.Assert(blocks >= 0 && budget.EarmarkedBlocks >= blocks);
        }

        /// <summary>
        /// Holds more, or throws <see cref="ShortageException"/>. The operation must have nothing left to look at.
        /// </summary>
        /// <param name="entitlement">The operation's.</param>
        /// <param name="more">What is to be held.</param>
        /// <param name="besides">What the operation takes at once.</param>
        public void Extend(Entitlement entitlement, Claim more, Claim besides = default)
        {
            budget.Require(entitlement, more + besides, EarmarkedBlocks);
            Earmark(Math.Max(0, EarmarkedBlocks - besides.NewBlocks));
            Set(Claim + more);
        }

        /// <summary>For pages that have gone, and for those that an earlier mount reserved.</summary>
        public void Set(Claim claim)
        {
            VolumeLock.AssertHeld();
            Invariant.Assert(claim is { NewBlocks: >= 0, ReplacingBlocks: >= 0 } && claim.Blocks <= claim.Pages);
            (budget.Claimed, Claim) = (budget.Claimed + claim - Claim, claim);
        }
    }
}

/// <summary>How far into the reserve an operation may reach.</summary>
internal enum Entitlement
{
    /// <summary>It adds data or inodes: not at all.</summary>
    Growth,

    /// <summary>
    /// It adds data whose room was earmarked: as far as the replacements that have come between, which would have
    /// gone there had it come first.
    /// </summary>
    Promised,

    /// <summary>
    /// It may lengthen a directory: a quarter of the way into the base reserve, so that overwrites still find theirs.
    /// </summary>
    Renaming,

    /// <summary>It replaces what is there, and may only lengthen extent lists: nearly half way.</summary>
    Replacement,

    /// <summary>It frees, or changes a record where it stands: all the way.</summary>
    Release,
}

/// <summary>
/// An operation has no room as things stand. It has changed nothing, and may fit after a commit or a checkpoint.
/// </summary>
internal sealed class ShortageException(bool isOverQuota, bool isOnlyBehind) : Exception
{
    /// <summary>The volume may really be full, not just behind with its checkpoints.</summary>
    public bool IsOverQuota { get; } = isOverQuota;

    /// <summary>There is room on the device, and too much in memory that waits for a checkpoint.</summary>
    public bool IsOnlyBehind { get; } = isOnlyBehind;
}

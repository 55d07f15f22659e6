using LimeFs.Core.Disk;
using LimeFs.Core.Threading;
using LimeFs.Core.Trees;
using LimeFs.Format;
using LimeFs.Format.Bytes;
using LimeFs.Layout.Allocation;
using LimeFs.Layout.Extents;
using LimeFs.Layout.Space;

namespace LimeFs.Core.Metadata;

/// <summary>The free blocks, and the freed ones that the state on disk still uses.</summary>
internal sealed class BlockPool(FreeSpace free, IAllocationPolicy policy, DamageLedger ledger)
{
    private readonly FreedBlocks _data = new();
    private readonly FreedBlocks _ifile = new();
    private readonly FreedBlocks _mfile = new();
    private readonly FreeSpace _forReplicas = new();
    private BlockRange _replicaArea;

    /// <summary>What the policy chooses from.</summary>
    public FreeSpace Free => free;

    public IAllocationPolicy Policy => policy;

    /// <summary>A cleaner's policy for checkpoints, while one steers them.</summary>
    public IAllocationPolicy? TreePolicy { get; private set; }

    /// <summary>Free blocks that are kept out of the policy's sight, for as long as there are enough others.</summary>
    public HolePlans Plans { get; } = new(free, policy);

    /// <summary>Blocks that nothing uses, and that could not be read when something did.</summary>
    public FreeSpace Bad { get; } = new();

    public long FreeBlocks => free.TotalBlocks + Plans.Kept.TotalBlocks;

    /// <summary>Free blocks that only replicas get. They are not among <see cref="FreeBlocks"/>.</summary>
    public long ReplicaAreaBlocks => _forReplicas.TotalBlocks;

    public long FreedDataBlocks => _data.Blocks;

    public bool HasFreedData => _data.Count > 0;

    public long FreedNodeBlocks => _ifile.Blocks + _mfile.Blocks;

    public long FreedReplicaAreaBlocks => _data.ReplicaAreaBlocks + _ifile.ReplicaAreaBlocks + _mfile.ReplicaAreaBlocks;

    /// <summary>All that neither a file nor a tree has.</summary>
    public long UnusedBlocks =>
        FreeBlocks + ReplicaAreaBlocks + Bad.TotalBlocks + FreedDataBlocks + FreedNodeBlocks + FreedReplicaAreaBlocks;

    /// <summary>The most extents that the free and the freed data blocks can make.</summary>
    public long MostFreeExtents => free.Count + Plans.Kept.Count + _data.Count;

    /// <summary>Takes the replica area and the bad blocks from the policy, once recovery is done.</summary>
    public void SetAside(BlockRange replicaArea)
    {
        VolumeLock.AssertHeld();
        Plans.DropAll();
        Move(_forReplicas, free, _replicaArea);
        Move(free, _forReplicas, _replicaArea = replicaArea);
        KeepBadBlocksOut(new BlockRange(0, long.MaxValue));
    }

    public BlockRange Allocate(in AllocationRequest request)
    {
        VolumeLock.AssertHeld();
        Plans.GiveWayTo(request.Blocks);
        var taken = policy.Allocate(request);
        Invariant.Assert(taken.Length > 0 && taken.Length <= request.Blocks);
        Invariant.Assert(!Invariant.IsThorough || !(free.Overlaps(taken) || Bad.Overlaps(taken)));
        return taken;
    }

    /// <summary>Has another policy place the blocks of the trees, or with null the volume's own again.</summary>
    public void PlaceTreesBy(IAllocationPolicy? steering)
    {
        VolumeLock.AssertHeld();
        TreePolicy = steering;
    }

    /// <summary>
    /// Up to so many blocks of the replica area; none if it has no run of <paramref name="leastBlocks"/>.
    /// </summary>
    public BlockRange TakeFromReplicaArea(long blocks, long leastBlocks = 1)
    {
        var whole = _forReplicas.FirstFit(0, blocks);
        var room = whole.IsEmpty ? _forReplicas.FirstFit(0, leastBlocks) : whole;
        return room.IsEmpty ? default : _forReplicas.TakeFrom(room, blocks);
    }

    /// <summary>
    /// Up to so many blocks of the free run of <paramref name="leastBlocks"/> that is farthest from an address; none if
    /// no replica can lie in any.
    /// </summary>
    public BlockRange TakeFarFrom(long address, long blocks, long leastBlocks = 1, long leastDistance = 0)
    {
        VolumeLock.AssertHeld();
        Plans.GiveWayTo(blocks);
        var reach = new BlockRange(0, BlockPointer.ReplicaLimit);
        var first = free.FirstFit(0, leastBlocks).Intersect(reach);
        var last = free.LastFit(reach.End, leastBlocks).Intersect(reach);

        // The end of a free extent is in no stream's way, so the start is taken only where it is much farther.
        bool isStartMuchFarther = address - first.Start > 4 * (last.End - address);
        var room = isStartMuchFarther ? first : BlockRange.Between(Math.Max(last.Start, last.End - blocks), last.End);
        return room.IsEmpty || Math.Abs(room.Start - address) < leastDistance ? default : free.TakeFrom(room, blocks);
    }

    public void FreeAfterCommit(BlockRange range) => _data.Add(range, _replicaArea);

    public void FreeAfterCheckpoint(BlockType tree, long address) =>
        NodesOf(tree).Add(new BlockRange(address, 1), _replicaArea);

    /// <summary>
    /// Marks the data freed so far as belonging to the commit that is about to be written. Returns whether there is
    /// any.
    /// </summary>
    public bool SealData() => _data.Seal();

    /// <summary>That commit has not reached the disk, so the data stays for a later one.</summary>
    public void UnsealData() => _data.Unseal();

    /// <summary>The same as for data, for a tree that has been sealed.</summary>
    public void SealNodes(BlockType tree) => NodesOf(tree).Seal();

    /// <summary>That commit is durable, and no read still uses its blocks.</summary>
    public void ReleaseSealed()
    {
        VolumeLock.AssertHeld();
        _data.ReleaseSealed(this);
        _ifile.ReleaseSealed(this);
        _mfile.ReleaseSealed(this);
    }

    /// <summary>Makes a range free at once.</summary>
    public void Release(BlockRange range)
    {
        VolumeLock.AssertHeld();
        if (free.Overlaps(range) || _forReplicas.Overlaps(range) || Bad.Overlaps(range))
        {
            throw new VolumeDamagedException($"block {range.Start} was both free and in use");
        }

        free.Release(range);
        Move(free, _forReplicas, range.Intersect(_replicaArea));
        KeepBadBlocksOut(range);
    }

    private static void Move(FreeSpace from, FreeSpace to, BlockRange range)
    {
        while (!range.IsEmpty && from.LastBefore(range.End).Intersect(range) is { IsEmpty: false } part)
        {
            from.Take(part);
            to.Release(part);
        }
    }

    private void KeepBadBlocksOut(BlockRange range)
    {
        var bad = ledger.Record.BadBlocks;
        int found = bad.IndexOf(range.Start);
        for (int index = found >= 0 ? found : ~found; index < bad.Count && bad[index] < range.End; index++)
        {
            Move(_replicaArea.Contains(bad[index]) ? _forReplicas : free, Bad, new BlockRange(bad[index], 1));
        }
    }

    private FreedBlocks NodesOf(BlockType tree) => tree == BlockType.IFile ? _ifile : _mfile;

    private sealed class FreedBlocks
    {
        private readonly List<(BlockRange Range, long ReplicaAreaBlocks)> _ranges = [];
        private int _sealedCount;

        /// <summary>Those outside the replica area.</summary>
        public long Blocks { get; private set; }

        public long ReplicaAreaBlocks { get; private set; }

        public int Count => _ranges.Count;

        public void Add(BlockRange range, BlockRange replicaArea)
        {
            _ranges.Add((range, range.Intersect(replicaArea).Length));
            Tally(_ranges[^1], +1);
        }

        public bool Seal() => (_sealedCount = _ranges.Count) > 0;

        public void Unseal() => _sealedCount = 0;

        public void ReleaseSealed(BlockPool pool)
        {
            for (int index = 0; index < _sealedCount; index++)
            {
                pool.Release(_ranges[index].Range);
                Tally(_ranges[index], -1);
            }

            _ranges.RemoveRange(0, _sealedCount);
            _sealedCount = 0;
            Invariant.Assert(Count > 0 || (Blocks, ReplicaAreaBlocks) == (0, 0));
        }

        private void Tally((BlockRange Range, long ReplicaAreaBlocks) freed, int sign)
        {
            Blocks += sign * (freed.Range.Length - freed.ReplicaAreaBlocks);
            ReplicaAreaBlocks += sign * freed.ReplicaAreaBlocks;
        }
    }
}

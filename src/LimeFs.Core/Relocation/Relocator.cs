using LimeFs.Core.Buffers;
using LimeFs.Core.Disk;
using LimeFs.Core.Metadata;
using LimeFs.Core.WriteBack;
using LimeFs.Format;
using LimeFs.Format.Items;
using LimeFs.Format.Trees;
using LimeFs.Layout.Allocation;
using LimeFs.Layout.Extents;
using LimeFs.Layout.Space;

namespace LimeFs.Core.Relocation;

/// <summary>Opens a volume to a cleaner. One thread uses it; others may use the volume meanwhile.</summary>
public sealed class Relocator : IRelocator, IDisposable
{
    private readonly VolumeHealth _health;
    private readonly Catalog _catalog;
    private readonly OpenFileTable _files;
    private readonly WriteBackScheduler _scheduler;
    private readonly LayoutReader _layout;
    private readonly BlockMover _mover;

    /// <exception cref="VolumeDamagedException">Damage has been met since the last fsck.</exception>
    public Relocator(Volume volume, long bufferBlocks)
    {
        if (volume.NeedsCheck)
        {
            throw new VolumeDamagedException("a mount found bad metadata on it");
        }

        var engine = volume.Engine;
        (_health, _catalog, _files, _scheduler) = (engine.Health, engine.Catalog, engine.Open.Files, engine.Scheduler);
        _layout = engine.LayoutReader;
        bufferBlocks = Math.Min(bufferBlocks, Blocks.Covering(engine.Memory.JobBytes / 4));
        _mover = new BlockMover(engine.Drive, _catalog, _files, _scheduler, bufferBlocks);
    }

    // A quarter is left for the tree blocks that moving changes.
    public long SpareBlocks => Math.Max(0, _catalog.VolumeLock.Run(() => _catalog.Budget.SpareBlocks) * 3 / 4);

    public VolumeLayout ReadLayout(CancellationToken cancellation) => _layout.Read(cancellation);

    public void SteerCheckpoints(TreePlacement? placement)
    {
        var pool = _catalog.Pool;
        _catalog.VolumeLock.Run(() => pool.PlaceTreesBy(placement is null ? null : new Steering(pool.Free, placement)));
    }

    public T ReadFreeSpace<T>(Func<FreeSpace, T> question)
    {
        using (_catalog.VolumeLock.Enter())
        {
            return question(_catalog.Pool.Free);
        }
    }

    public bool IsBusy(long inode) => _catalog.VolumeLock.Run(() => _files.HasWriter(inode));

    public IReadOnlyList<Extent> GetExtents(long inode, BlockRange logical)
    {
        List<Extent> extents = [];
        while (true)
        {
            var step = _catalog.VolumeLock.Run(() =>
                _catalog.Extents.Within(inode, logical).Take(ExtentIndex.StepExtents).ToList());
            extents.AddRange(step);
            if (step.Count < ExtentIndex.StepExtents)
            {
                return extents;
            }

            logical = BlockRange.Between(step[^1].LogicalEnd, logical.End);
            _catalog.VolumeLock.LetOthersIn();
        }
    }

    public IReadOnlyList<OwnedRange> GetOwners(BlockRange range) => _layout.GetOwners(range);

    public IReadOnlyList<long> GetTreeBlocks() => _layout.GetTreeBlocks();

    public IReadOnlyList<BlockMove> Move(IReadOnlyList<BlockMove> moves, CancellationToken cancellation) =>
        _mover.Move(moves, cancellation);

    public int RewriteTreeBlocks(IReadOnlySet<long> blocks)
    {
        _health.RequireWritable();
        var budget = _catalog.Budget;
        int neededBlocks = (_scheduler.Superblock.IsFormat2 ? 6 : 3) * blocks.Count;
        if (_catalog.VolumeLock.Run(() => budget.IsCheckpointDue || budget.SpareBlocks < neededBlocks))
        {
            _scheduler.Checkpoint(IoPriority.Cleaner);
        }

        int touched = 0;
        try
        {
            var nodes = _layout.GetNodes().Where(node => blocks.Overlaps(node.Link.Place.Copies)).ToList();
            foreach (var (tree, link) in nodes)
            {
                _catalog.VolumeLock.Run(() =>
                {
                    _health.RequireWritable();
                    budget.Require(Entitlement.Release);
                    tree.Editor.Touch(link.Range.First, link.Level == NodeLink.AnyLevel ? int.MaxValue : link.Level);
                });
                touched += link.Place.Copies.Count(blocks.Contains);
            }
        }
        catch (ShortageException)
        {
            // The checkpoint makes room for the rest, which the caller asks for again.
        }

        _scheduler.Checkpoint(IoPriority.Cleaner);
        return touched;
    }

    public void Finish()
    {
        using (_scheduler.TakeIoSlot(IoPriority.Cleaner))
        {
            _health.RequireWritable();
            _scheduler.Checkpoint(IoPriority.Cleaner);
            var last = ReadFreeSpace(free => free.LastBefore(long.MaxValue));
            bool reachesEnd = last.End == _scheduler.Superblock.FileArea.End;
            if (_catalog.Pool.Policy is LogPolicy log && reachesEnd && log.Head != last.Start)
            {
                _catalog.VolumeLock.Run(() => log.Head = last.Start);
                _scheduler.Checkpoint(IoPriority.Cleaner, isForced: true);
            }
        }
    }

    public void Dispose() => _mover.Dispose();

    private sealed class Steering(FreeSpace free, TreePlacement placement) : IAllocationPolicy
    {
        public bool PacksSmallFiles => false;

        public BlockRange Allocate(in AllocationRequest request) =>
            free.TakeFrom(placement(free, request.Blocks), request.Blocks);

        public void EndWriter(long file)
        {
        }
    }
}

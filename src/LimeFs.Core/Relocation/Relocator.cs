using LimeFs.Core.Disk;
using LimeFs.Core.Metadata;
using LimeFs.Core.Operations;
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
    private readonly Engine _engine;
    private readonly LayoutReader _layout;
    private readonly BlockMover _mover;

    /// <exception cref="VolumeDamagedException">Damage has been met since the last fsck.</exception>
    public Relocator(Volume volume, long bufferBlocks)
    {
        _engine = volume.Engine;
        if (volume.Superblock.DamageSeen || _engine.Drive.Health.DamageSeen)
        {
            throw new VolumeDamagedException("a mount found bad metadata on it");
        }

        _layout = new LayoutReader(_engine);
        _mover = new BlockMover(_engine, Math.Min(bufferBlocks, Blocks.Covering(_engine.Memory.JobBytes / 4)));
    }

    // A quarter is left for the tree blocks that moving changes.
    public long SpareBlocks => Math.Max(0, _engine.VolumeLock.Run(() => _engine.Catalog.Budget.SpareBlocks) * 3 / 4);

    public VolumeLayout ReadLayout(CancellationToken cancellation) => _layout.Read(cancellation);

    public void SteerCheckpoints(TreePlacement? placement)
    {
        var free = _engine.Catalog.Pool.Free;
        using (_engine.VolumeLock.Enter())
        {
            _engine.Scheduler.Checkpointer.TakeBlocks = placement is null ? null : blocks => free.TakeFrom(placement(free, blocks), blocks);
        }
    }

    public T ReadFreeSpace<T>(Func<FreeSpace, T> question)
    {
        using (_engine.VolumeLock.Enter())
        {
            return question(_engine.Catalog.Pool.Free);
        }
    }

    public bool IsBusy(long inode) => _engine.VolumeLock.Run(() => _engine.Open.Files.HasWriter(inode));

    public IReadOnlyList<Extent> GetExtents(long inode, BlockRange logical)
    {
        List<Extent> extents = [];
        while (true)
        {
            var step = _engine.VolumeLock.Run(() => _engine.Catalog.Extents.Within(inode, logical).Take(ExtentIndex.StepExtents).ToList());
            extents.AddRange(step);
            if (step.Count < ExtentIndex.StepExtents)
            {
                return extents;
            }

            logical = BlockRange.Between(step[^1].LogicalEnd, logical.End);
            _engine.VolumeLock.LetOthersIn();
        }
    }

    public IReadOnlyList<OwnedRange> GetOwners(BlockRange range) => _layout.GetOwners(range);

    public IReadOnlyList<long> GetTreeBlocks() => _layout.GetTreeBlocks();

    public IReadOnlyList<BlockMove> Move(IReadOnlyList<BlockMove> moves, CancellationToken cancellation) => _mover.Move(moves, cancellation);

    public int RewriteTreeBlocks(IReadOnlySet<long> blocks)
    {
        _engine.Drive.Health.RequireWritable();
        if (_engine.VolumeLock.Run(() => _engine.Catalog.Budget.IsCheckpointDue || _engine.Catalog.Budget.SpareBlocks < (_engine.Scheduler.Superblock.IsFormat2 ? 6 : 3) * blocks.Count))
        {
            _engine.Scheduler.Checkpoint(IoPriority.Cleaner);
        }

        int touched = 0;
        try
        {
            var nodes = _layout.GetNodes().Where(node => blocks.Overlaps(node.Link.Place.Copies)).ToList();
            foreach (var (tree, link) in nodes)
            {
                _engine.VolumeLock.Run(() =>
                {
                    _engine.Drive.Health.RequireWritable();
                    _engine.Catalog.Budget.Require(Entitlement.Release);
                    tree.Editor.Touch(link.Range.First, link.Level == NodeLink.AnyLevel ? int.MaxValue : link.Level);
                });
                touched += link.Place.Copies.Count(blocks.Contains);
            }
        }
        catch (ShortageException)
        {
            // The checkpoint makes room for the rest, which the caller asks for again.
        }

        _engine.Scheduler.Checkpoint(IoPriority.Cleaner);
        return touched;
    }

    public void Finish()
    {
        using (_engine.Scheduler.TakeIoSlot(IoPriority.Cleaner))
        {
            _engine.Drive.Health.RequireWritable();
            _engine.Scheduler.Checkpoint(IoPriority.Cleaner);
            var last = ReadFreeSpace(free => free.LastBefore(long.MaxValue));
            if (_engine.Catalog.Pool.Policy is LogPolicy log && last.End == _engine.Scheduler.Superblock.FileArea.End && log.Head != last.Start)
            {
                _engine.VolumeLock.Run(() => log.Head = last.Start);
                _engine.Scheduler.Checkpoint(IoPriority.Cleaner, isForced: true);
            }
        }
    }

    public void Dispose() => _mover.Dispose();
}

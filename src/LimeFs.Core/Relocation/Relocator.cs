using LimeFs.Core.Space;
using LimeFs.Core.State;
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
        if (volume.Superblock.DamageSeen || _engine.Health.DamageSeen)
        {
            throw new VolumeDamagedException("a mount found bad metadata on it");
        }

        _layout = new LayoutReader(_engine);
        _mover = new BlockMover(_engine, bufferBlocks);
    }

    // A quarter is left for the tree blocks that moving changes.
    public long SpareBlocks => Math.Max(0, _engine.Gate.Run(() => _engine.Budget.SpareBlocks) * 3 / 4);

    public VolumeLayout ReadLayout(CancellationToken cancellation) => _layout.Read(cancellation);

    public void SteerCheckpoints(TreePlacement? placement)
    {
        var free = _engine.Pool.Free;
        using (_engine.Gate.Enter())
        {
            _engine.Checkpointer.TakeBlocks = placement is null ? null : blocks => free.TakeFrom(placement(free, blocks), blocks);
        }
    }

    public T ReadFreeSpace<T>(Func<FreeSpace, T> question)
    {
        using (_engine.Gate.Enter())
        {
            return question(_engine.Pool.Free);
        }
    }

    public bool IsBusy(long inode) => _engine.Gate.Run(() => _engine.Files.HasWriter(inode));

    public IReadOnlyList<Extent> GetExtents(long inode, BlockRange logical) => _engine.Gate.Run(() => _engine.Extents.Within(inode, logical).ToList());

    public IReadOnlyList<OwnedRange> GetOwners(BlockRange range) => _layout.GetOwners(range);

    public IReadOnlyList<long> GetTreeBlocks() => _layout.GetNodes().ConvertAll(node => node.Link.Place.Address);

    public IReadOnlyList<BlockMove> Move(IReadOnlyList<BlockMove> moves, CancellationToken cancellation) => _mover.Move(moves, cancellation);

    public int RewriteTreeBlocks(IReadOnlySet<long> blocks)
    {
        _engine.Health.RequireWritable();
        if (_engine.Gate.Run(() => _engine.Budget.IsCheckpointDue || _engine.Budget.SpareBlocks < 3 * blocks.Count))
        {
            _engine.Committer.Checkpoint();
        }

        int touched = 0;
        try
        {
            foreach (var (tree, link) in _layout.GetNodes().Where(node => blocks.Contains(node.Link.Place.Address)))
            {
                _engine.Gate.Run(() =>
                {
                    _engine.Health.RequireWritable();
                    _engine.Budget.Require(Entitlement.Release);
                    tree.Editor.Touch(link.Range.First, link.Level == NodeLink.AnyLevel ? int.MaxValue : link.Level);
                });
                touched++;
            }
        }
        catch (ShortageException)
        {
            // The checkpoint makes room for the rest, which the caller asks for again.
        }

        _engine.Committer.Checkpoint();
        return touched;
    }

    public void Finish()
    {
        lock (_engine.Committer.WriteOutLock)
        {
            _engine.Health.RequireWritable();
            _engine.Committer.Checkpoint();
            var last = ReadFreeSpace(free => free.LastBefore(long.MaxValue));
            if (_engine.Pool.Policy is LogPolicy log && last.End == _engine.Committer.Superblock.DataArea.End && log.Head != last.Start)
            {
                _engine.Gate.Run(() => log.Head = last.Start);
                _engine.Committer.Checkpoint(next => next);
            }
        }
    }

    public void Dispose() => _mover.Dispose();
}

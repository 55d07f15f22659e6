using LimeFs.Aging.Runs;
using LimeFs.Layout.Allocation;
using LimeFs.Layout.Extents;
using LimeFs.Layout.Space;

namespace LimeFs.Aging.Simulation;

/// <summary>A policy and its free space. As in the engine, a freed block is reused only after a commit.</summary>
internal sealed class SimulatedSpace
{
    private const long LargeDeleteBlocks = StreamRule.ThresholdBytes / Blocks.Size;
    private const int LargeDeleteShareDivisor = 64;

    private readonly FreeSpace _free = new();
    private readonly List<BlockRange> _freed = [];
    private long _freedBlocks;

    public SimulatedSpace(AllocatorKind allocator, long blocks)
    {
        _free.Release(new BlockRange(0, blocks));
        Policy = Allocators.Create(allocator, _free, new BlockRange(0, blocks));
    }

    public IAllocationPolicy Policy { get; }

    /// <summary>The engine commits at once after a large delete, so the next stream can choose that space.</summary>
    public bool IsReleaseDue => _freedBlocks > Math.Max(LargeDeleteBlocks, _free.TotalBlocks / LargeDeleteShareDivisor);

    public bool IsFull => _free.TotalBlocks + _freedBlocks == 0;

    public BlockRange Allocate(in AllocationRequest request)
    {
        if (_free.TotalBlocks == 0)
        {
            Commit();
        }

        return _free.TotalBlocks > 0 ? Policy.Allocate(request) : throw new VolumeFullException();
    }

    public void FreeAfterCommit(BlockRange range)
    {
        _freed.Add(range);
        _freedBlocks += range.Length;
    }

    public void Commit()
    {
        foreach (var range in _freed)
        {
            _free.Release(range);
        }

        _freed.Clear();
        _freedBlocks = 0;
    }
}

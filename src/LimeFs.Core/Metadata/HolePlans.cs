using System.Runtime.InteropServices;
using LimeFs.Core.Trees;
using LimeFs.Layout.Allocation;
using LimeFs.Layout.Extents;
using LimeFs.Layout.Space;

namespace LimeFs.Core.Metadata;

/// <summary>
/// Where the holes of files that are written out of order will go: each block where it would have gone in order. The
/// blocks of a plan are still free. They are only kept from the policy, which would fill the gaps with other files.
/// </summary>
internal sealed class HolePlans(FreeSpace free, IAllocationPolicy policy)
{
    // A hole that fits in no fewer extents has no room worth keeping.
    private const int MostExtents = 16;

    private readonly Dictionary<long, List<Extent>> _plans = [];

    public FreeSpace Kept { get; } = new();

    /// <summary>Takes the planned blocks for the start of a run of a file. Empty if there are none.</summary>
    public BlockRange Take(long inode, BlockRange logical)
    {
        VolumeLock.AssertHeld();
        var plans = _plans.GetValueOrDefault(inode);
        var planned = plans?.FindLast(plan => plan.LogicalRange.Contains(logical.Start)).Slice(logical) ?? default;
        var room = planned.Length > 0 ? Kept.RunFrom(planned.Physical) : default;
        return room.IsEmpty ? default : Kept.TakeFrom(room, planned.Length);
    }

    /// <summary>
    /// Plans as much of a hole as it takes to reach the first block of <paramref name="wanted"/>, if there is room.
    /// </summary>
    /// <param name="wanted">A request for blocks in the hole.</param>
    /// <param name="hole">The blocks of the file between its extents.</param>
    /// <param name="previous">The extent before it, or the default.</param>
    /// <param name="next">The extent after it, or the default.</param>
    public void Plan(in AllocationRequest wanted, BlockRange hole, Extent previous, Extent next)
    {
        VolumeLock.AssertHeld();
        var plans = CollectionsMarshal.GetValueRefOrAddDefault(_plans, wanted.File, out _) ??= [];
        foreach (var plan in plans)
        {
            hole = plan.Logical <= wanted.Logical
                ? BlockRange.Between(Math.Max(hole.Start, plan.LogicalEnd), hole.End)
                : BlockRange.Between(hole.Start, Math.Min(hole.End, plan.Logical));
        }

        // A file that was closed in between finds its old plan again, in the free blocks beside its extents.
        bool followsPrevious = previous.Length > 0 && previous.LogicalEnd == hole.Start;
        var after = followsPrevious ? free.RunFrom(previous.PhysicalEnd) : default;
        var before = next.Length > 0 && next.Logical == hole.End ? free.ExtentAt(next.Physical - 1) : default;
        if (!hole.Contains(wanted.Logical))
        {
            return;
        }

        if (wanted.Logical - hole.Start < after.Length)
        {
            Keep(plans, hole.Start, free.TakeFrom(after, hole.Length));
        }
        else if (hole.End - wanted.Logical <= before.Length)
        {
            long blocks = Math.Min(before.Length, hole.Length);
            Keep(plans, hole.End - blocks, free.TakeFrom(new BlockRange(before.End - blocks, blocks), blocks));
        }
        else if (hole.Length <= free.TotalBlocks - (free.TotalBlocks / 8))
        {
            for (int count = 0; count < MostExtents && !hole.IsEmpty; count++)
            {
                var taken = policy.Allocate(wanted with
                {
                    Kind = AllocationKind.Complete,
                    Logical = hole.Start,
                    Blocks = hole.Length,
                    Goal = AllocationRequest.NoGoal,
                    ExpectedBlocks = hole.Length,
                });
                Keep(plans, hole.Start, taken);
                hole = BlockRange.Between(hole.Start + taken.Length, hole.End);
            }
        }
    }

    /// <summary>Plans so many blocks from those that are wanted, in place of the file's other plans.</summary>
    public void PlanAhead(in AllocationRequest wanted, long blocks)
    {
        Drop(wanted.File);
        if (blocks <= free.TotalBlocks / 8)
        {
            Keep(_plans[wanted.File] = [], wanted.Logical, policy.Allocate(wanted with { Blocks = blocks }));
        }
    }

    /// <summary>Drops all plans if the policy is running out of choices.</summary>
    public void GiveWayTo(long blocks)
    {
        if (Kept.Count > 0 && free.TotalBlocks < blocks + (Kept.TotalBlocks / 16))
        {
            DropAll();
        }
    }

    public void Drop(long inode)
    {
        VolumeLock.AssertHeld();
        if (_plans.Remove(inode, out var plans))
        {
            plans.ForEach(plan => GiveBack(plan.PhysicalRange));
        }
    }

    public void DropAll() => _plans.Keys.ToList().ForEach(Drop);

    private void Keep(List<Extent> plans, long logical, BlockRange taken)
    {
        Kept.Release(taken);
        plans.Add(new Extent(logical, taken.Start, taken.Length));
    }

    private void GiveBack(BlockRange range)
    {
        while (Kept.LastBefore(range.End).Intersect(range) is { IsEmpty: false } kept)
        {
            Kept.Take(kept);
            free.Release(kept);
        }
    }
}

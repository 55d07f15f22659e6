using LimeFs.Layout.Extents;
using LimeFs.Layout.Space;

namespace LimeFs.Layout.Allocation;

/// <summary>
/// FFS (Smith and Seltzer, 2 and table 1). A file goes to its directory's cylinder group, and takes the block after its
/// last one, or else the next free one, however short the run there. With reallocation, each cluster of the file goes
/// to a free run that holds all of it, in its own group if it can.
/// </summary>
internal sealed class FfsPolicy(FreeSpace free, BlockRange dataArea, bool reallocates) : IAllocationPolicy
{
    // The paper's volume has 27 groups, blocks of 8 KiB, clusters of 56 KiB, and inodes that list 96 KiB.
    private const int Groups = 27;
    private const long FfsBlock = 2;
    private const long ClusterBlocks = 14;
    private const long DirectBlocks = 24;

    private readonly long _groupBlocks = Math.Max(1, (dataArea.Length + Groups - 1) / Groups);
    private readonly long[] _rotors = new long[Groups];

    public bool PacksSmallFiles => false;

    public BlockRange Allocate(in AllocationRequest request)
    {
        // What an indirect block lists starts in another group.
        var hasGoal = dataArea.Contains(request.Goal);
        var follows = hasGoal && request.Logical != DirectBlocks;
        var goalGroup = hasGoal ? (request.Goal - dataArea.Start) / _groupBlocks : 0;
        var group = (int)((hasGoal ? goalGroup + (follows ? 0 : 1) : request.Directory) % Groups);
        var area = new BlockRange(dataArea.Start + (group * _groupBlocks), _groupBlocks);
        var from = follows ? request.Goal : Math.Max(_rotors[group], area.Start);

        var isShort = request.Logical < DirectBlocks && request.Kind != AllocationKind.Metadata;
        var blocks = isShort ? Math.Min(request.Blocks, DirectBlocks - request.Logical) : request.Blocks;
        var taken = isShort && blocks < FfsBlock && FindFragment(area) is { IsEmpty: false } fragment
            ? free.TakeFrom(fragment, blocks)
            : TakeBlocks(area, from, isShort ? WholeUnits(blocks, FfsBlock) : blocks);
        if (!follows && area.Contains(taken.Start))
        {
            _rotors[group] = taken.Start;
        }

        return taken;
    }

    public void EndWriter(long file)
    {
    }

    private static long WholeUnits(long blocks, long unit) => blocks < unit ? blocks : blocks - (blocks % unit);

    // A short file's last part goes to what is left of a block that is partly used.
    private BlockRange FindFragment(BlockRange area) =>
        free.NextLarger(new BlockRange(area.Start - 1, 1)) is { Length: 1 } hole && area.Contains(hole)
            ? hole
            : default;

    private BlockRange TakeBlocks(BlockRange area, long from, long blocks)
    {
        foreach (var unit in (ReadOnlySpan<long>)[reallocates ? ClusterBlocks : FfsBlock, FfsBlock])
        {
            if (Find(area, from, Math.Min(unit, blocks)) is { IsEmpty: false } room)
            {
                return free.TakeFrom(room, room.Length >= blocks ? blocks : WholeUnits(room.Length, unit));
            }
        }

        return free.TakeFrom(Find(area, from, 1), blocks);
    }

    /// <summary>Scans the rest of the group, then its start, then the groups after it.</summary>
    private BlockRange Find(BlockRange area, long from, long blocks) =>
        free.NextFit(from, blocks) is { IsEmpty: false } room && area.Contains(room.Start)
            ? room
            : free.NextFit(area.Start, blocks);
}

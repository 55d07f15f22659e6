using LimeFs.Layout.Allocation;
using LimeFs.Layout.Extents;
using LimeFs.Layout.Space;

namespace LimeFs.Layout.Tests.Allocation;

/// <summary>A policy on chosen free extents, and the files that were appended to through it.</summary>
internal sealed class PolicyBench
{
    private readonly Dictionary<long, List<BlockRange>> _fragments = [];

    public PolicyBench(AllocatorKind kind, params BlockRange[] free)
    {
        Array.ForEach(free, Free.Release);
        Policy = Allocators.Create(kind, Free, BlockRange.Between(0, free[^1].End));
    }

    public FreeSpace Free { get; } = new();

    public IAllocationPolicy Policy { get; }

    public List<BlockRange> this[long file] => _fragments[file];

    /// <summary>Returns the file's last fragment.</summary>
    public BlockRange Append(AllocationKind kind, long file, long blocks, long directory = 0)
    {
        _fragments.TryAdd(file, []);
        var fragments = _fragments[file];
        while (blocks > 0)
        {
            var goal = fragments is [.., var last] ? last.End : AllocationRequest.NoGoal;
            var expected = kind == AllocationKind.Complete ? blocks : 0;
            var logical = fragments.Sum(fragment => fragment.Length);
            var taken = Policy.Allocate(new AllocationRequest(kind, file, directory, logical, blocks, goal, expected));
            if (taken.Start == goal)
            {
                fragments[^1] = BlockRange.Between(fragments[^1].Start, taken.End);
            }
            else
            {
                fragments.Add(taken);
            }

            blocks -= taken.Length;
        }

        return fragments[^1];
    }

    public void Delete(long file)
    {
        Policy.EndWriter(file);
        _fragments[file].ForEach(Free.Release);
        _fragments.Remove(file);
    }
}

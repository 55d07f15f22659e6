using LimeFs.Layout.Allocation;
using LimeFs.Layout.Extents;
using LimeFs.Layout.Space;

namespace LimeFs.Layout.Tests.Allocation;

public class EveryPolicyTests
{
    public static TheoryData<AllocatorKind> Kinds => [.. Enum.GetValues<AllocatorKind>()];

    [Theory]
    [MemberData(nameof(Kinds))]
    public void Any_request_gets_free_blocks_until_the_last_is_gone(AllocatorKind kind)
    {
        var random = new Random(7);
        var area = new BlockRange(300, 20_000);
        var free = new FreeSpace();
        free.Release(area);
        var policy = Allocators.Create(kind, free, area);
        var used = new List<BlockRange>();
        var tails = new long[20];
        for (var round = 0; round < 60; round++)
        {
            while (free.TotalBlocks > 0)
            {
                var file = random.Next(tails.Length);
                var blocks = 1 + random.Next(1 << random.Next(10));
                var goal = random.Next(3) == 0 ? AllocationRequest.NoGoal : tails[file];
                var request = new AllocationRequest(
                    (AllocationKind)random.Next(4), file + 1, random.Next(5), random.Next(400),
                    blocks, goal, random.Next(3) * blocks);
                var freeBefore = free.TotalBlocks;

                var taken = policy.Allocate(request);

                Assert.InRange(taken.Length, 1, blocks);
                Assert.True(area.Contains(taken));
                Assert.False(free.Overlaps(taken));
                Assert.Equal(freeBefore - taken.Length, free.TotalBlocks);
                used.Add(taken);
                tails[file] = taken.End;
                policy.EndWriter(random.Next(100));
            }

            var released = used.Where(_ => random.Next(3) == 0).ToHashSet();
            used.RemoveAll(released.Contains);
            released.ToList().ForEach(free.Release);
        }
    }

    [Theory]
    [MemberData(nameof(Kinds))]
    public void A_name_leads_back_to_its_policy(AllocatorKind kind)
    {
        Assert.True(Allocators.TryParse(Allocators.NameOf(kind), out var parsed));
        Assert.Equal(kind, parsed);
        Assert.False(Allocators.TryParse(Allocators.NameOf(kind) + "x", out _));
    }
}

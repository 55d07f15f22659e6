using LimeFs.Layout.Allocation;
using LimeFs.Layout.Extents;

namespace LimeFs.Layout.Tests.Allocation;

public class PublishedPolicyTests
{
    [Fact]
    public void Limefs_2006_takes_the_next_unclaimed_extent_and_then_halves_a_claimed_one()
    {
        var bench = new PolicyBench(AllocatorKind.LimeFs2006, new(0, 100), new(200, 1010));

        Assert.Equal(0, bench.Append(AllocationKind.Stream, 1, 10).Start);
        Assert.Equal(200, bench.Append(AllocationKind.Stream, 2, 10).Start);
        Assert.Equal(710, bench.Append(AllocationKind.Stream, 3, 10).Start);
        Assert.Equal(new BlockRange(0, 20), bench.Append(AllocationKind.Stream, 1, 10));
    }

    [Fact]
    public void Fat_interleaves_writers_and_resumes_its_scan()
    {
        var bench = new PolicyBench(AllocatorKind.Fat, new BlockRange(0, 100));
        for (var round = 0; round < 4; round++)
        {
            bench.Append(AllocationKind.Stream, round % 2, 10);
        }

        bench.Delete(0);

        Assert.Equal([new(10, 10), new(30, 10)], bench[1]);
        Assert.Equal(40, bench.Append(AllocationKind.Stream, 2, 10).Start);
    }

    [Theory]
    [InlineData(AllocatorKind.Ffs, 3)]
    [InlineData(AllocatorKind.FfsRealloc, 1)]
    public void Only_realloc_passes_over_short_runs(AllocatorKind kind, int fragments)
    {
        var bench = new PolicyBench(kind, new(0, 2), new(10, 4), new(20, 100_000));
        bench.Append(AllocationKind.Complete, 1, 12);

        Assert.Equal(fragments, bench[1].Count);
    }

    [Fact]
    public void Ffs_starts_in_the_directory_s_group_and_moves_on_after_96_KiB()
    {
        var bench = new PolicyBench(AllocatorKind.Ffs, new BlockRange(0, 27_000));
        bench.Append(AllocationKind.Complete, 1, 100, directory: 5);

        Assert.Equal([new(5000, 24), new(6000, 76)], bench[1]);
    }

    [Fact]
    public void The_log_threads_through_large_extents_first_and_wraps()
    {
        var bench = new PolicyBench(AllocatorKind.Log, new(0, 800), new(1000, 100), new(2000, 5), new(3000, 1000));
        var log = (LogPolicy)bench.Policy;
        log.Head = 1090;

        Assert.Equal(new BlockRange(1090, 4), log.Allocate(AllocationRequest.ForMetadata(4)));
        for (var write = 0; write < 505; write++)
        {
            bench.Append(AllocationKind.Small, 1, 2);
        }

        Assert.Equal([new(1094, 6), new(3000, 1000), new(0, 4)], bench[1]);
        Assert.Equal(4, log.Head);
    }
}

using LimeFs.Layout.Allocation;
using LimeFs.Layout.Extents;
using static LimeFs.Layout.Allocation.AllocationKind;

namespace LimeFs.Layout.Tests.Allocation;

public class LimeFsPolicyTests
{
    private static readonly BlockRange WholeVolume = new(0, 1_000_000);

    // The first is large enough for the small files' zone.
    private static readonly BlockRange[] Holes =
        [new(0, 4000), new(10_000, 3000), new(20_000, 30_000), new(60_000, 9000)];

    [Fact]
    public void Streams_stay_whole_among_indexes_small_files_and_checkpoints()
    {
        var bench = new PolicyBench(AllocatorKind.LimeFs, WholeVolume);
        for (var round = 0; round < 400; round++)
        {
            for (var stream = 1; stream <= 8; stream++)
            {
                bench.Append(AllocationKind.Stream, stream, 80);
                bench.Append(Small, 100 + stream, 1);
            }

            // Together these outgrow the zone that they start in.
            bench.Append(Complete, 1000 + round, 40);
            bench.Policy.Allocate(AllocationRequest.ForMetadata(12));
        }

        Assert.All(Enumerable.Range(1, 8), stream => Assert.Single(bench[stream]));
        Assert.All(Enumerable.Range(101, 8), index => Assert.InRange(bench[index].Count, 1, 12));
        Assert.InRange(bench.Free.Largest.Length, 80_000, long.MaxValue);
    }

    [Fact]
    public void A_stream_takes_the_roomiest_extent_and_a_second_leaves_it_alone()
    {
        var bench = new PolicyBench(AllocatorKind.LimeFs, Holes);

        Assert.Equal(20_000, bench.Append(AllocationKind.Stream, 1, 256).Start);
        Assert.Equal(60_000, bench.Append(AllocationKind.Stream, 2, 256).Start);
    }

    [Fact]
    public void A_closed_stream_gives_up_the_space_after_it()
    {
        var bench = new PolicyBench(AllocatorKind.LimeFs, Holes);
        var first = bench.Append(AllocationKind.Stream, 1, 256);
        bench.Policy.EndWriter(1);

        Assert.Equal(first.End, bench.Append(AllocationKind.Stream, 2, 256).Start);
    }

    [Theory]
    [InlineData(2500, 10_000)]
    [InlineData(5000, 60_000)]
    public void A_known_size_takes_the_tightest_fit(long blocks, long expectedStart) =>
        Assert.Equal(
            new BlockRange(expectedStart, blocks),
            new PolicyBench(AllocatorKind.LimeFs, Holes).Append(Complete, 1, blocks));

    [Fact]
    public void A_stream_is_expected_to_be_like_those_of_its_directory()
    {
        var bench = new PolicyBench(AllocatorKind.LimeFs, Holes);
        for (var file = 1; file <= 20; file++)
        {
            bench.Append(AllocationKind.Stream, file, file % 2 == 0 ? 2000 : 8000, directory: 2 + (file % 2));
            bench.Delete(file);
        }

        Assert.Equal(10_000, bench.Append(AllocationKind.Stream, 30, 256, directory: 2).Start);
        Assert.Equal(60_000, bench.Append(AllocationKind.Stream, 31, 256, directory: 3).Start);
    }

    [Fact]
    public void An_extent_between_long_fragments_is_left_to_grow()
    {
        var bench = new PolicyBench(AllocatorKind.LimeFs, new(0, 1000), new(10_000, 9000), new(30_000, 2800));
        for (var file = 1; file <= 3; file++)
        {
            bench.Append(Complete, file, 3000);
        }

        bench.Append(AllocationKind.Stream, 4, 2800);
        bench.Delete(4);
        bench.Delete(2);

        Assert.Equal(new BlockRange(13_000, 3000), bench.Free.Largest);
        Assert.Equal(30_000, bench.Append(AllocationKind.Stream, 5, 256).Start);
    }

    [Fact]
    public void A_copied_tree_of_small_files_lies_in_sequence()
    {
        var bench = new PolicyBench(AllocatorKind.LimeFs, WholeVolume);
        var random = new Random(1);
        long end = 0;
        for (var file = 1; file <= 5000; file++)
        {
            var taken = bench.Append(Complete, file, random.Next(1, 20), directory: 2 + random.Next(30));
            Assert.Equal(end, taken.Start);
            end = taken.End;
        }
    }

    [Fact]
    public void A_rewritten_file_goes_to_a_hole_soon_after_its_siblings()
    {
        var bench = new PolicyBench(AllocatorKind.LimeFs, WholeVolume);
        bench.Append(Complete, 1, 4, directory: 2);
        for (var file = 2; file < 500; file++)
        {
            bench.Append(Complete, file, 4, directory: 3);
        }

        var hole = bench[10][0];
        bench.Delete(10);

        Assert.Equal(hole, bench.Append(Complete, 600, 4, directory: 2));
    }

    [Fact]
    public void Short_lived_small_files_leave_no_crumbs_in_the_large_extent()
    {
        var bench = new PolicyBench(AllocatorKind.LimeFs, WholeVolume);
        for (var file = 1; file <= 4000; file++)
        {
            bench.Append(Small, file, 200, directory: 2);
            bench.Append(Complete, 10_000 + file, 1, directory: 2);
            bench.Delete(file);
        }

        Assert.InRange(bench.Free.Largest.Length, 950_000, long.MaxValue);
    }
}

using CsCheck;
using LimeFs.Layout.Disk;
using LimeFs.Layout.Extents;
using LimeFs.Layout.Measures;

namespace LimeFs.Layout.Tests.Measures;

public sealed class FileMeasuresTests
{
    private static readonly DiskProfile Disk = DiskProfiles.Desktop2006;

    [Fact]
    public void Zhus_example_ranks_B_worse_where_e4defrag_ranks_A_worse()
    {
        var a = FileMeasures.Of(FourGibibytes(extentBlocks: 2, gapBlocks: 1), Disk);
        var b = FileMeasures.Of(FourGibibytes(extentBlocks: 4, gapBlocks: 64), Disk);

        Assert.Equal(21.8, a.DelaySeconds / (1 + (0.05 / 2)), 0.05);
        Assert.Equal(65.0, b.DelaySeconds / (1 + (0.05 / 4)), 0.05);
        Assert.Equal(90, a.E4DefragScore, 0.01);
        Assert.Equal(85, b.E4DefragScore, 0.01);
    }

    [Theory]
    [InlineData(1, 1.05)]
    [InlineData(10, 1.005)]
    [InlineData(16, 1)]
    public void Only_extents_under_16_blocks_are_corrected_for(long extentBlocks, double factor) =>
        Assert.Equal(factor, Zhu.ShortExtentFactor(Blocks.ToBytes(3 * extentBlocks), fragments: 3), 1e-12);

    [Fact]
    public void Extents_that_touch_are_one_fragment_even_across_a_hole() =>
        Assert.Equal(
            new FileMeasures(Blocks: 30, Fragments: 1, Seeks: 0, SkippedBytes: 0, RelativeSpeed: 1, DelaySeconds: 0),
            FileMeasures.Of([new(0, 100, 10), new(10, 110, 10, Unwritten: true), new(500, 120, 10)], Disk));

    [Theory]
    [InlineData(169, 0)]
    [InlineData(170, 1)]
    [InlineData(-2, 1)]
    public void A_gap_seeks_past_676_KB_or_backward(long gapBlocks, long seeks) =>
        Assert.Equal(seeks, FileMeasures.Of([new(0, 1000, 1), new(1, 1001 + gapBlocks, 1)], Disk).Seeks);

    [Fact]
    public void Relative_speed_counts_the_rotations_of_gaps_and_seeks()
    {
        var disk = Disk with { TrackBytes = 100 * Blocks.Size, RotationSeconds = 0.01, MeanSeekSeconds = 0.015 };

        // 9 rotations of data, 1 over the short gap, and 2 for the seek.
        var file = FileMeasures.Of([new(0, 0, 300), new(300, 400, 300), new(600, 9000, 300)], disk);
        Assert.Equal(9.0 / 12, file.RelativeSpeed, 1e-12);
    }

    [Fact]
    public void Files_of_no_block_or_one_are_perfect()
    {
        Assert.All([FileMeasures.Of([], Disk), FileMeasures.Of([new(0, 7, 1)], Disk)], file =>
            Assert.Equal((1, 1, 0, 0), (file.LayoutScore, file.RelativeSpeed, file.DelaySeconds, file.E4DefragScore)));
        Assert.Equal(0, FileMeasures.Of([], Disk).Fragments);
    }

    [Fact]
    public void The_block_size_changes_only_what_counts_blocks()
    {
        var large = FileMeasures.Of([new(0, 0, 2), new(2, 50, 2), new(4, 900, 2)], Disk);
        var small = FileMeasures.Of([new(0, 0, 8), new(8, 200, 8), new(16, 3600, 8)], Disk, blockBytes: 1024);

        Assert.Equal(large with { Blocks = 24 }, small);
    }

    [Fact]
    public void Both_layout_scores_agree_with_a_count_block_by_block()
    {
        var extents = Gen.Select(Gen.Long[0, 12], Gen.Long[1, 4], (start, length) => new Extent(0, start, length));
        var file = extents.Array[0, 5];
        file.Array[1, 6].ForAll(
            files =>
            {
                var (totals, tree) = (new MeasureTotals(Disk), new RecursiveRead(Disk));
                foreach (var extents in files)
                {
                    totals.Add(FileMeasures.Of(extents, Disk));
                    tree.ReadFile(extents);
                }

                Assert.Equal(ShareTrue(files.SelectMany(Steps)), totals.LayoutScore, 1e-12);
                Assert.Equal(ShareTrue(Steps([.. files.SelectMany(extents => extents)])), tree.TreeLayoutScore, 1e-12);
                Assert.Equal(files.SelectMany(Steps).Count(follows => !follows), tree.IntrafileJumps);
            },
            samples: 500);
    }

    private static IEnumerable<bool> Steps(Extent[] extents)
    {
        var blocks = extents.SelectMany(extent => Enumerable.Range((int)extent.Physical, (int)extent.Length)).ToList();
        return blocks.Zip(blocks.Skip(1), (before, block) => block == before + 1);
    }

    private static double ShareTrue(IEnumerable<bool> steps) =>
        steps.DefaultIfEmpty(true).Average(follows => follows ? 1 : 0);

    private static Extent[] FourGibibytes(int extentBlocks, int gapBlocks) =>
    [
        .. Enumerable.Range(0, (1 << 20) / extentBlocks)
            .Select(index => new Extent(index * extentBlocks, (long)index * (extentBlocks + gapBlocks), extentBlocks)),
    ];
}

using LimeFs.Layout.Disk;
using LimeFs.Layout.Measures;

namespace LimeFs.Layout.Tests.Measures;

public sealed class VolumeMeasuresTests
{
    [Fact]
    public void The_equilibrium_is_de_Nijss_eleven_fragments() =>
        Assert.Equal(11.2, DeNijs.EquilibriumFragments(freeShare: 0.05, fileShare: 2.75 / 250)!.Value, 0.05);

    [Theory]
    [InlineData(0.005, 0.01)]
    [InlineData(0.9, 0.01)]
    [InlineData(0.05, 0)]
    public void The_equilibrium_is_not_given_outside_its_range(double freeShare, double fileShare) =>
        Assert.Null(DeNijs.EquilibriumFragments(freeShare, fileShare));

    [Fact]
    public void Jumps_are_split_three_ways_and_metadata_is_read_once()
    {
        var read = new RecursiveRead(DiskProfiles.Default);
        read.ReadMetadata(10);
        read.ReadFile([new(0, 11, 2), new(2, 20, 2)]);
        read.ReadMetadata(10);
        read.ReadFile([new(0, 30, 1)]);
        read.ReadMetadata(500);
        read.ReadFile([new(0, 31, 1)]);
        read.ReadFile([new(0, 5, 1)]);

        Assert.Equal((1, 2, 2), (read.IntrafileJumps, read.InterfileJumps, read.MetadataJumps));
        Assert.Equal(1, read.DataSeeks);
        Assert.Equal(0.5, read.TreeLayoutScore);
    }

    [Fact]
    public void Totals_weigh_speed_by_bytes_and_leave_empty_files_out_of_means()
    {
        var disk = DiskProfiles.Ssd with { TransferBytesPerSecond = 409_600, MeanSeekSeconds = 1 };
        var totals = new MeasureTotals(disk);
        totals.Add(FileMeasures.Of([new(0, 900, 50), new(50, 0, 50)], disk));
        totals.Add(FileMeasures.Of([new(0, 1000, 800)], disk));
        totals.Add(FileMeasures.Of([], disk));

        Assert.Equal(
            (3, 1, 1.5, 0.5), (totals.Files, totals.FragmentedFiles, totals.FragmentsPerFile, totals.SeeksPerFile));
        Assert.Equal((0.9, 0.75), (totals.RelativeSpeed, totals.MeanRelativeSpeed));
    }

    [Fact]
    public void Free_extents_fall_into_powers_of_two()
    {
        var histogram = FreeSpaceHistogram.Of([new(0, 1), new(10, 4), new(20, 7), new(30, 8)]);

        Assert.Equal([new(1, 1, 1), new(4, 2, 11), new(8, 1, 8)], histogram.Buckets);
        Assert.Equal((8, 4, 20), (histogram.LargestBlocks, histogram.Extents, histogram.Blocks));
    }

    [Theory]
    [InlineData(0, 0)]
    [InlineData(8192, 13)]
    [InlineData(8193, 14)]
    public void A_size_class_includes_its_upper_bound(long sizeBytes, int sizeClass) =>
        Assert.Equal(sizeClass, SmithSeltzer.SizeClass(sizeBytes));
}

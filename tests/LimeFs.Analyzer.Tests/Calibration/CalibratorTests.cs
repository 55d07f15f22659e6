using LimeFs.Analyzer.Calibration;
using LimeFs.Layout.Disk;
using LimeFs.Layout.Extents;

namespace LimeFs.Analyzer.Tests.Calibration;

public sealed class CalibratorTests
{
    private const double BytesPerSecond = 1e8;
    private const double RotationSeconds = 60.0 / 7200;
    private static readonly SeekCurve Arm = new(0.002, 1.3e-6);

    public static MatrixTheoryData<int, bool> Runs => new([1, 2, 3], [false, true]);

    [Theory]
    [MemberData(nameof(Runs))]
    public void A_noisy_spinning_drive_is_recovered(int seed, bool throughScatteredFile)
    {
        BlockRange[] readable = throughScatteredFile
            ? [.. Enumerable.Range(0, 600).Select(index => new BlockRange(index * 100_000L, 30_000))]
            : [new BlockRange(0, 60_000_000)];
        var noise = new Random(seed);
        double GapSeconds(long gap) =>
            Arm.Seconds(gap) + (noise.NextDouble() * RotationSeconds) + (noise.Next(50) == 0 ? 0.2 : 0);

        var drive = new FakeDrive(readable, GapSeconds);
        var result = new Calibrator(drive, new Random(seed + 100)).Measure("drive", _ => { });
        var profile = result.ToProfile();

        Assert.True(result.HasSeekCost);
        Assert.InRange(result.Fit.RSquared, 0.9, 1);
        Assert.Equal(1, profile.GapDelay.FixedSeconds / (Arm.FixedSeconds + (RotationSeconds / 2)), 0.05);
        Assert.Equal(1, profile.GapDelay.SecondsPerRootBlock / Arm.SecondsPerRootBlock, 0.05);
        Assert.Equal(1, profile.RotationSeconds / RotationSeconds, 0.1);
        Assert.Equal(1, profile.TransferBytesPerSecond / BytesPerSecond, 0.05);
    }

    [Fact]
    public void Flash_has_no_seek_cost()
    {
        var noise = new Random(1);

        var drive = new FakeDrive([new(0, 60_000_000)], _ => noise.NextDouble() * 0.0002);
        var result = new Calibrator(drive, new Random(2)).Measure("drive", _ => { });

        Assert.False(result.HasSeekCost);
        var profile = result.ToProfile();
        Assert.Equal((default, 0, DiskProfiles.Ssd.Power), (profile.GapDelay, profile.RotationSeconds, profile.Power));
    }

    [Fact]
    public void Blocks_that_a_file_has_twice_are_read_as_one_range() => Assert.Equal(
        [new(30, 100, 10), new(0, 500, 10), new(40, 510, 5)],
        DirectReader.InAddressOrder(
            [new(0, 500, 10), new(10, 500, 10), new(20, 502, 3), new(30, 100, 10), new(40, 510, 5), new(45, 900, 0)]));

    private sealed class FakeDrive(BlockRange[] readable, Func<long, double> gapSeconds) : ITimedReader
    {
        private const double CommandSeconds = 0.0002;
        private long _head;

        public IReadOnlyList<BlockRange> Readable => readable;

        public double TimeRead(BlockRange range)
        {
            Assert.Contains(readable, extent => !range.IsEmpty && extent.Contains(range));
            var gap = Math.Abs(range.Start - _head);
            _head = range.End;
            return CommandSeconds + (gap > 0 ? gapSeconds(gap) : 0) + (Blocks.ToBytes(range.Length) / BytesPerSecond);
        }
    }
}

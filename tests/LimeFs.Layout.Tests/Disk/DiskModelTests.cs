using LimeFs.Layout.Disk;

namespace LimeFs.Layout.Tests.Disk;

public sealed class DiskModelTests
{
    // One block a second, and a threshold of 4 blocks.
    private static readonly DiskProfile Slow = new()
    {
        Name = "slow",
        TrackBytes = 8192,
        TrackSkewSeconds = 0,
        RotationSeconds = 2,
        MeanSeekSeconds = 3,
        Seek = new SeekCurve(1, 0.5),
        GapDelay = default,
        TransferBytesPerSecond = 4096,
        Power = new PowerProfile(
            ActiveWatts: 5, SeekWatts: 7, IdleWatts: 2, StandbyWatts: 1,
            SpinDownAfterSeconds: 10, SpinDownJoules: 100, SpinUpSeconds: 3, SpinUpJoules: 1000),
    };

    [Fact]
    public void A_short_gap_is_waited_out_and_a_long_one_follows_the_seek_curve()
    {
        var drive = Serve(Slow, Block(0, at: 0), Block(1, at: 0), Block(6, at: 0), Block(107, at: 0));

        var expected =
            new DiskUsage { Jumps = 2, Seeks = 1, TransferSeconds = 8, SeekSeconds = 7, Joules = (8 * 5) + (7 * 7) };
        Assert.Equal(expected, drive.Usage);
    }

    [Fact]
    public void A_long_rest_spins_down_and_the_next_request_pays_for_spinning_up()
    {
        var drive = Serve(Slow, Block(0, at: 0), Block(1, at: 31));

        Assert.Equal(
            new DiskUsage
            {
                SpinDowns = 1,
                TransferSeconds = 2,
                IdleSeconds = 10,
                StandbySeconds = 20,
                SpinUpSeconds = 3,
                Joules = 10 + 20 + 20 + 1100,
            },
            drive.Usage);
        Assert.Equal(35, drive.Usage.TotalSeconds);
    }

    [Fact]
    public void Flushes_keep_the_drive_awake_and_leave_the_head_alone()
    {
        var drive = Serve(
            Slow, Block(50, at: 0), new DiskRequest(9, 0, 0), new DiskRequest(18, 0, 0), Block(51, at: 27));

        Assert.Equal((0, 0, 26), (drive.Usage.SpinDowns, drive.Usage.Jumps, drive.Usage.IdleSeconds));
    }

    [Fact]
    public void The_rest_after_the_last_request_pays_no_spin_up_and_changes_nothing()
    {
        var drive = Serve(Slow, Block(0, at: 0));

        Assert.Equal(5 + 20 + 100 + 89, drive.UsageUntil(100).Joules);
        Assert.Equal(5, drive.Usage.Joules);
    }

    [Fact]
    public void A_timeout_of_zero_never_spins_down() =>
        Assert.Equal(
            1e6, Serve(Slow with { Power = Slow.Power with { SpinDownAfterSeconds = 0 } }).UsageUntil(1e6).IdleSeconds);

    [Fact]
    public void The_2006_drive_has_de_Nijss_threshold() =>
        Assert.Equal(676, DiskProfiles.Desktop2006.SeekThresholdBytes / 1024, 0.5);

    [Fact]
    public void A_seek_curve_has_the_mean_that_it_was_made_for()
    {
        var curve = SeekCurve.Through(0.001, 0.009, capacityBlocks: 1_000_000);
        var random = new Random(1);

        int Distance() => Math.Abs(random.Next(1_000_000) - random.Next(1_000_000));
        Assert.Equal(0.009, Enumerable.Range(0, 50_000).Average(_ => curve.Seconds(Distance())), 0.0001);
    }

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(3)]
    public void The_fit_recovers_a_and_b_within_5_percent_from_noisy_timings(int seed)
    {
        var (truth, random) = (new SeekCurve(0.005, 1.5e-6), new Random(seed));
        var timings = Enumerable.Range(0, 2000)
            .Select(_ => Math.Pow(random.Next(1, 8000), 2))
            .Select(distance =>
                new GapTiming(distance, truth.Seconds(distance) + ((random.NextDouble() - 0.5) * 0.008)))
            .ToList();

        var fit = SeekCurveFit.Of(timings);

        Assert.Equal(1, fit.Curve.FixedSeconds / truth.FixedSeconds, 0.05);
        Assert.Equal(1, fit.Curve.SecondsPerRootBlock / truth.SecondsPerRootBlock, 0.05);
        Assert.Equal(0.008 / Math.Sqrt(12), fit.ResidualSeconds, 0.0002);
        Assert.InRange(fit.RSquared, 0.65, 0.73);
    }

    private static DiskRequest Block(long block, double at) => new(at, block * 4096, 4096);

    private static DiskModel Serve(DiskProfile profile, params DiskRequest[] requests)
    {
        var drive = new DiskModel(profile);
        Array.ForEach(requests, drive.Serve);
        return drive;
    }
}

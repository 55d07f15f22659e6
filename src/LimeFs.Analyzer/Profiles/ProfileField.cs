using LimeFs.Layout.Disk;

namespace LimeFs.Analyzer.Profiles;

/// <summary>One number of a profile file: its key, its range, and its place in a <see cref="DiskProfile"/>.</summary>
internal sealed record ProfileField(
    string Key,
    double Maximum,
    Func<DiskProfile, double> Get,
    Func<DiskProfile, double, DiskProfile> With,
    double Minimum = 0)
{
    public const string TrackBytes = "track_bytes";
    public const string TransferRate = "transfer_bytes_per_second";

    // No drive takes a second to seek or rotate, so these bounds catch milliseconds typed as seconds.
    private const double MostSeconds = 1;
    private const double MostWatts = 1e4;
    private const double MostJoules = 1e6;

    public static IReadOnlyList<ProfileField> All { get; } =
    [
        new(TrackBytes, 1e12, d => d.TrackBytes, (d, v) => d with { TrackBytes = (long)v }),
        new("track_skew_seconds", MostSeconds, d => d.TrackSkewSeconds, (d, v) => d with { TrackSkewSeconds = v }),
        new("rotation_seconds", MostSeconds, d => d.RotationSeconds, (d, v) => d with { RotationSeconds = v }),
        new(
            TransferRate,
            1e13,
            d => d.TransferBytesPerSecond,
            (d, v) => d with { TransferBytesPerSecond = v },
            Minimum: 1000),
        new("mean_seek_seconds", MostSeconds, d => d.MeanSeekSeconds, (d, v) => d with { MeanSeekSeconds = v }),
        Seek("seek_a_seconds", c => c.FixedSeconds, (c, v) => c with { FixedSeconds = v }),
        Seek("seek_b_seconds", c => c.SecondsPerRootBlock, (c, v) => c with { SecondsPerRootBlock = v }),
        GapDelay("delay_a_seconds", c => c.FixedSeconds, (c, v) => c with { FixedSeconds = v }),
        GapDelay("delay_b_seconds", c => c.SecondsPerRootBlock, (c, v) => c with { SecondsPerRootBlock = v }),
        Power("active_watts", MostWatts, p => p.ActiveWatts, (p, v) => p with { ActiveWatts = v }),
        Power("seek_watts", MostWatts, p => p.SeekWatts, (p, v) => p with { SeekWatts = v }),
        Power("idle_watts", MostWatts, p => p.IdleWatts, (p, v) => p with { IdleWatts = v }),
        Power("standby_watts", MostWatts, p => p.StandbyWatts, (p, v) => p with { StandbyWatts = v }),
        Power(
            "spin_down_after_seconds", 1e9, p => p.SpinDownAfterSeconds, (p, v) => p with { SpinDownAfterSeconds = v }),
        Power("spin_down_joules", MostJoules, p => p.SpinDownJoules, (p, v) => p with { SpinDownJoules = v }),
        Power("spin_up_seconds", 300, p => p.SpinUpSeconds, (p, v) => p with { SpinUpSeconds = v }),
        Power("spin_up_joules", MostJoules, p => p.SpinUpJoules, (p, v) => p with { SpinUpJoules = v }),
    ];

    private static ProfileField Seek(string key, Func<SeekCurve, double> get, Func<SeekCurve, double, SeekCurve> set) =>
        new(key, MostSeconds, disk => get(disk.Seek), (disk, value) => disk with { Seek = set(disk.Seek, value) });

    private static ProfileField GapDelay(
        string key, Func<SeekCurve, double> get, Func<SeekCurve, double, SeekCurve> set) =>
        new(key, MostSeconds, d => get(d.GapDelay), (d, value) => d with { GapDelay = set(d.GapDelay, value) });

    private static ProfileField Power(
        string key, double maximum, Func<PowerProfile, double> get, Func<PowerProfile, double, PowerProfile> set) =>
        new(key, maximum, disk => get(disk.Power), (disk, value) => disk with { Power = set(disk.Power, value) });
}

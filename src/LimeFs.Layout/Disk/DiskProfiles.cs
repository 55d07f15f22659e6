using LimeFs.Layout.Extents;

namespace LimeFs.Layout.Disk;

/// <summary>The built-in drives. A figure with no source here is an assumption, as all for power are.</summary>
public static class DiskProfiles
{
    /// <summary>De Nijs's 250 GB drive. The seek time and track size follow from his 60,590 KB/s and 676 KB.</summary>
    public static DiskProfile Desktop2006 { get; } = Spinning(
        "desktop-2006",
        capacityBytes: 250_000_000_000,
        revolutionsPerMinute: 7200,
        trackSeekSeconds: 0.0015,
        meanSeekSeconds: 0.006991,
        bytesPerSecond: 60_590 * 1024,
        new PowerProfile(
            ActiveWatts: 9, SeekWatts: 11, IdleWatts: 8, StandbyWatts: 1,
            SpinDownAfterSeconds: 600, SpinDownJoules: 10, SpinUpSeconds: 9, SpinUpJoules: 180))
        with
    {
        // Zhu's fit, on an array of drives of the same size and time.
        GapDelay = new SeekCurve(1.21074434e-5, 2.94897522e-5),
    };

    /// <summary>A 4 TB, 3.5-inch surveillance drive.</summary>
    public static DiskProfile Video { get; } = Spinning(
        "video",
        capacityBytes: 4_000_000_000_000,
        revolutionsPerMinute: 5400,
        trackSeekSeconds: 0.0015,
        meanSeekSeconds: 0.012,
        bytesPerSecond: 150e6,
        new PowerProfile(
            ActiveWatts: 4.7, SeekWatts: 5.5, IdleWatts: 4, StandbyWatts: 0.4,
            SpinDownAfterSeconds: 600, SpinDownJoules: 5, SpinUpSeconds: 8, SpinUpJoules: 120));

    /// <summary>
    /// The one-inch, 4 GB Hitachi Microdrive 3K4. Rotation, seek and rate (the middle of 4.3 to 7.2 MB/s) are Hitachi's
    /// as X-bit labs quoted them in 2004. The spin-up time is from PCTechGuide, "Hard Disk MicroDrives".
    /// </summary>
    public static DiskProfile Microdrive { get; } = Spinning(
        "microdrive",
        capacityBytes: 4_000_000_000,
        revolutionsPerMinute: 3600,
        trackSeekSeconds: 0.002,
        meanSeekSeconds: 0.012,
        bytesPerSecond: 5.75e6,
        new PowerProfile(
            ActiveWatts: 0.83, SeekWatts: 0.66, IdleWatts: 0.21, StandbyWatts: 0.066,
            SpinDownAfterSeconds: 10, SpinDownJoules: 0.1, SpinUpSeconds: 0.5, SpinUpJoules: 0.4));

    /// <summary>A SATA SSD: a jump costs one request's latency, whatever its length.</summary>
    public static DiskProfile Ssd { get; } = new()
    {
        Name = "ssd",
        TrackBytes = 0,
        TrackSkewSeconds = 0,
        RotationSeconds = 0,
        MeanSeekSeconds = 0.0001,
        Seek = new SeekCurve(0.0001, 0),
        GapDelay = new SeekCurve(0.0001, 0),
        TransferBytesPerSecond = 530e6,
        Power = new PowerProfile(
            ActiveWatts: 2.5, SeekWatts: 2.5, IdleWatts: 0.3, StandbyWatts: 0.03,
            SpinDownAfterSeconds: 0.1, SpinDownJoules: 0.001, SpinUpSeconds: 0.01, SpinUpJoules: 0.01),
    };

    public static DiskProfile Default => Desktop2006;

    public static IReadOnlyList<DiskProfile> All { get; } = [Desktop2006, Video, Microdrive, Ssd];

    public static DiskProfile? Find(string name) =>
        All.FirstOrDefault(profile => string.Equals(profile.Name, name, StringComparison.OrdinalIgnoreCase));

    private static DiskProfile Spinning(
        string name,
        long capacityBytes,
        int revolutionsPerMinute,
        double trackSeekSeconds,
        double meanSeekSeconds,
        double bytesPerSecond,
        PowerProfile power)
    {
        var rotationSeconds = 60.0 / revolutionsPerMinute;
        var seek = SeekCurve.Through(trackSeekSeconds, meanSeekSeconds, capacityBytes / Blocks.Size);
        return new DiskProfile
        {
            Name = name,
            TrackBytes = (long)Math.Round(bytesPerSecond * (rotationSeconds + trackSeekSeconds)),
            TrackSkewSeconds = trackSeekSeconds,
            RotationSeconds = rotationSeconds,
            MeanSeekSeconds = meanSeekSeconds,
            Seek = seek,
            GapDelay = seek with { FixedSeconds = seek.FixedSeconds + (rotationSeconds / 2) },
            TransferBytesPerSecond = bytesPerSecond,
            Power = power,
        };
    }
}

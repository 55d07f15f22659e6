namespace LimeFs.Format.Items;

/// <summary>Times on disk are signed nanoseconds since 1970, which reach from 1677 to 2262.</summary>
public static class Timestamps
{
    private const long NanosecondsPerSecond = 1_000_000_000;

    public static long From(DateTimeOffset time) =>
        (time.UtcTicks - DateTime.UnixEpoch.Ticks) * TimeSpan.NanosecondsPerTick;

    /// <summary>A time outside the range becomes the nearest one inside, as on other Linux filesystems.</summary>
    public static long From(long seconds, long nanoseconds) =>
        long.CreateSaturating(((Int128)seconds * NanosecondsPerSecond) + nanoseconds);

    /// <summary>The parts of a timespec, whose nanoseconds are never negative.</summary>
    public static (long Seconds, long Nanoseconds) Split(long time)
    {
        var (seconds, rest) = Math.DivRem(time, NanosecondsPerSecond);
        return rest < 0 ? (seconds - 1, rest + NanosecondsPerSecond) : (seconds, rest);
    }
}

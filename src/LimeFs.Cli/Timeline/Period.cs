namespace LimeFs.Cli.Timeline;

/// <summary>A stretch of time. Like all times of a timeline, its ends are in milliseconds since 1970.</summary>
internal readonly record struct Period(long Start, long End)
{
    public TimeSpan Length => TimeSpan.FromMilliseconds(End - Start);

    public static DateTimeOffset Moment(long time) => DateTimeOffset.FromUnixTimeMilliseconds(time);

    public bool Touches(Period other) => Start <= other.End && other.Start <= End;

    public Period Within(Period window) => new(Math.Max(Start, window.Start), Math.Min(End, window.End));
}

/// <summary>A file of footage.</summary>
/// <param name="Born">When it was made here, or 0.</param>
/// <param name="End">When it was last written.</param>
/// <param name="SizeBytes">Its size.</param>
internal readonly record struct Clip(long Born, long End, long SizeBytes)
{
    /// <summary>The year 2000. An earlier time comes from a clock that was never set.</summary>
    public const long EarliestTime = 946_684_800_000;

    // 64 Mbit/s. What arrives faster than any camera sends was recorded somewhere else first.
    private const long MostBytesPerMillisecond = 8000;

    /// <summary>Whether it was written here as it was recorded, so that its footage starts at its birth.</summary>
    public bool IsTimed => Born >= EarliestTime
        && End - Born >= Math.Max(TimeSpan.MillisecondsPerSecond, SizeBytes / MostBytesPerMillisecond);
}

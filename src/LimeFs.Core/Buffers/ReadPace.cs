namespace LimeFs.Core.Buffers;

/// <summary>Tells a player from a copy: it keeps to a video's rate, bar a burst when it starts or skips.</summary>
internal struct ReadPace
{
    // 64 Mbit/s. A smaller read counts as this large, for its seek.
    private const long BytesPerSecond = 8 << 20;
    private const long LeastReadBytes = 256 << 10;
    private const int BurstSeconds = 2;

    // When a reader at that rate would have read as much.
    private long _dueTimestamp;

    /// <summary>Counts a read from the device, and says whether the reader is a paced one.</summary>
    public bool Count(long bytes, bool seeks, TimeProvider clock)
    {
        var (now, second) = (clock.GetTimestamp(), clock.TimestampFrequency);
        long countedBytes = Math.Max(bytes, seeks ? LeastReadBytes : 0);
        long due = Math.Max(_dueTimestamp, now) + (countedBytes * second / BytesPerSecond);
        _dueTimestamp = Math.Min(due, now + (2 * BurstSeconds * second));
        return due <= now + (BurstSeconds * second);
    }
}

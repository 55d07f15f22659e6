using LimeFs.Format;
using LimeFs.Format.Text;

namespace LimeFs.Core.Resources;

/// <summary>
/// Divides the memory that the machine or the cgroup allows among all that takes any. Whoever holds memory asks here
/// each time, so that a limit that changes is followed. Thread-safe.
/// </summary>
internal sealed class MemoryBudget
{
    // Outside the collector's heap: the runtime, the threads with their requests, and a job's buffers.
    private const long NativeOverheadBytes = 48 << 20;

    // Inside it: the rules' index, the lists of changes, and room to collect in.
    private const long HeapOverheadBytes = 20 << 20;
    private const long UsualCacheBytes = 256 << 20;
    private const long LeastUsualBufferBytes = 32 << 20;
    private const long LeastShareBytes = 1 << 20;

    private readonly VolumeOptions _options;
    private volatile Shares _shares;

    public MemoryBudget(VolumeOptions options) =>
        (_options, _shares) = (options, Divide(options, options.MemoryLimitBytes, hasSpool: false));

    public long LimitBytes => _shares.Limit;

    /// <summary>For written data that is not yet written back: a burst, or else the buffer.</summary>
    public long BufferBytes => _shares.Buffer;

    /// <summary>For tree blocks.</summary>
    public long CacheBytes => _shares.Cache;

    /// <summary>For reading ahead of players, with burst=.</summary>
    public long PlaybackBytes => _shares.Playback;

    /// <summary>
    /// The most that the collector may take: all but the buffers. Left alone, it would fill three quarters.
    /// </summary>
    public long HeapBytes => _shares.Heap;

    /// <summary>For the one scrub or cleaning that runs at a time.</summary>
    public long JobBytes => _shares.Job;

    /// <summary>For the buffers that the threads keep between the kernel's requests.</summary>
    public long RequestBytes => LimitBytes / 16;

    /// <summary>For the copies of unflushed writes that a removable disk may need again.</summary>
    public long ResendBytes => LimitBytes / 32;

    /// <summary>For a spool's index, and the tree blocks that only the spool has.</summary>
    public long SpoolBytes => LimitBytes / 16;

    /// <summary>
    /// For each list that grows with the changes, or with the errors. Reading one back takes several times this.
    /// </summary>
    public long ListBytes => LimitBytes / 64;

    /// <summary>Whether the sizes that the options ask for do not fit together, and were scaled down.</summary>
    public bool IsScaledDown => _shares.IsScaledDown;

    public void Follow(long limitBytes) =>
        _shares = limitBytes == LimitBytes ? _shares : Divide(_options, limitBytes, _shares.HasSpool);

    /// <summary>A spool gathers the bursts in place of memory.</summary>
    public void NoteSpool(bool hasSpool) => _shares = Divide(_options, LimitBytes, hasSpool);

    /// <summary>Refuses a job that would need more than its share.</summary>
    /// <param name="bytes">An estimate.</param>
    /// <param name="job">What it is, as the start of a sentence.</param>
    public void RequireForJob(long bytes, string job)
    {
        if (bytes > JobBytes)
        {
            throw new LimeFsException(
                $"{job} takes about {ByteSize.Format(bytes)} of memory, and only {ByteSize.Format(JobBytes)} of the "
                + $"{ByteSize.Format(LimitBytes)} here are to spare. Nothing is lost. "
                + "Run it with more memory, or with a smaller buffer=, burst= or cache=.");
        }
    }

    private static Shares Divide(VolumeOptions options, long limit, bool hasSpool)
    {
        long usualBuffer = Math.Max(limit / 8, Math.Min(LeastUsualBufferBytes, limit / 5));
        long buffer = options.BurstBytes > 0 && !hasSpool ? options.BurstBytes : options.BufferBytes ?? usualBuffer;
        long cache = options.AskedCacheBytes ?? Math.Min(UsualCacheBytes, limit / 8);
        long most = Math.Max((limit / 4 * 3) - NativeOverheadBytes, limit / 3);
        bool isScaledDown = buffer > most - cache;
        if (isScaledDown)
        {
            double scale = most / ((double)buffer + cache);
            buffer = Math.Max(LeastShareBytes, (long)(buffer * scale));
            cache = Math.Max(LeastShareBytes, (long)(cache * scale));
        }

        long playback = options.BurstBytes > 0 ? Math.Min(buffer, Math.Max(most - buffer - cache, buffer / 8)) : 0;
        long rest = limit - Math.Max(NativeOverheadBytes, limit / 4) - buffer - playback;
        long heap = Math.Max(rest, cache + HeapOverheadBytes);
        long job = Math.Max(heap - cache - HeapOverheadBytes, limit / 16);
        return new Shares(limit, buffer, cache, playback, heap, job, isScaledDown, hasSpool);
    }

    private sealed record Shares(
        long Limit, long Buffer, long Cache, long Playback, long Heap, long Job, bool IsScaledDown, bool HasSpool);
}

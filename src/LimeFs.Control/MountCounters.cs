namespace LimeFs.Format.Control;

/// <summary>What a daemon holds now, and what it has done since the mount.</summary>
public sealed record MountCounters
{
    public long OpenWriters { get; init; }

    /// <summary>Data that <c>write</c> accepted and the device has not seen yet.</summary>
    public long BufferedBytes { get; init; }

    public long Commits { get; init; }

    public long Checkpoints { get; init; }

    public long DeviceReads { get; init; }

    public long DeviceReadBytes { get; init; }

    public long DeviceWrites { get; init; }

    public long DeviceWrittenBytes { get; init; }

    public long DeviceFlushes { get; init; }

    public long CacheBytes { get; init; }

    public long CacheLimitBytes { get; init; }

    public long Errors { get; init; }

    /// <summary>Requests from the kernel, not counting those of the control protocol.</summary>
    public long KernelRequests { get; init; }

    /// <summary>All that the daemon has ever taken from the managed heap.</summary>
    public long AllocatedBytes { get; init; }
}

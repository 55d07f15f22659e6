namespace LimeFs.Layout.Disk;

/// <summary>The figures of one drive. One with no rotation time has no tracks either.</summary>
public sealed record DiskProfile
{
    public required string Name { get; init; }

    public required long TrackBytes { get; init; }

    /// <summary>The time lost in moving to the next track.</summary>
    public required double TrackSkewSeconds { get; init; }

    public required double RotationSeconds { get; init; }

    /// <summary>The arm's mean travel time, without the wait for the platter.</summary>
    public required double MeanSeekSeconds { get; init; }

    /// <summary>The arm's travel time by distance, without the wait for the platter.</summary>
    public required SeekCurve Seek { get; init; }

    /// <summary>Zhu's a and b: all the time that a sequential read loses at one gap.</summary>
    public required SeekCurve GapDelay { get; init; }

    public required double TransferBytesPerSecond { get; init; }

    public required PowerProfile Power { get; init; }

    /// <summary>A mean seek and half a rotation: de Nijs, equation 1.</summary>
    public double AccessSeconds => MeanSeekSeconds + (RotationSeconds / 2);

    /// <summary>The largest gap that is quicker to wait out than to seek over: de Nijs, equation 3.</summary>
    public double SeekThresholdBytes => RotationSeconds > 0
        ? TrackBytes * AccessSeconds / (RotationSeconds + TrackSkewSeconds)
        : TransferBytesPerSecond * AccessSeconds;

    /// <summary>Whether the step from one transfer's end to the next's start seeks. One backward always does.</summary>
    internal bool IsSeek(long gapBytes) => gapBytes < 0 || gapBytes > SeekThresholdBytes;
}

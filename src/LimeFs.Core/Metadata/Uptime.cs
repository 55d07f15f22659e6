using LimeFs.Format.Superblocks;

namespace LimeFs.Core.Metadata;

/// <summary>
/// How long the volume has been mounted in all. A crash takes it back to the last stamp on disk, so the difference
/// between it and a stamp is never more than the time that has really passed. Format 1 keeps none.
/// </summary>
internal sealed class Uptime(Superblock superblock, TimeProvider clock)
{
    private readonly long _mountTimestamp = clock.GetTimestamp();
    private long _millisecondsAtMount = superblock.UptimeMilliseconds;

    public bool IsKept { get; set; } = superblock.IsFormat2;

    public long Milliseconds =>
        IsKept ? Math.Min(Superblock.MaxUptimeMilliseconds, _millisecondsAtMount + MillisecondsSinceMount) : 0;

    private long MillisecondsSinceMount => (long)clock.GetElapsedTime(_mountTimestamp).TotalMilliseconds;

    /// <summary>Recovery has met a stamp.</summary>
    public void NoteStamp(long milliseconds) => _millisecondsAtMount = Math.Max(_millisecondsAtMount, milliseconds);
}

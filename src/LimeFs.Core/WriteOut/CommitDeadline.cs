using LimeFs.Core.Metadata;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.WriteOut;

/// <summary>
/// A commit has to be finished, not just begun, when its interval ends. It starts a fifth of the interval early,
/// or less if even a slow, sleeping disk needs less: every second that it waits is one more that the disk sleeps.
/// </summary>
internal static class CommitDeadline
{
    private const double MostEarlyShare = 0.2;

    // A desktop drive's spin-up, a class 4 card's rate and a Microdrive's access time.
    private const double SpinUpSeconds = 8;
    private const double BytesPerSecond = 4e6;
    private const double SeekSeconds = 0.02;

    // What is buffered meanwhile brings the start forward.
    private static readonly TimeSpan RecheckInterval = TimeSpan.FromSeconds(1);

    /// <summary>How long to wait before asking again. Zero or less means: commit now.</summary>
    public static TimeSpan Wait(TimeSpan interval, TimeSpan sinceFirstChange, Claim buffered)
    {
        var left = interval - sinceFirstChange;
        var mostEarly = interval * MostEarlyShare;
        if (left > mostEarly)
        {
            return left - mostEarly;
        }

        var untilStart = left - TimeSpan.FromSeconds(SpinUpSeconds + (Blocks.ToBytes(buffered.Pages) / BytesPerSecond) + (buffered.Runs * SeekSeconds));
        return untilStart < RecheckInterval ? untilStart : RecheckInterval;
    }
}

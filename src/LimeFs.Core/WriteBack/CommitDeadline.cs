using LimeFs.Core.Buffers;
using LimeFs.Core.Metadata;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.WriteBack;

/// <summary>
/// A commit has to be finished, not just begun, when its interval ends. It starts a fifth of the interval early,
/// or less if even a slow, sleeping disk needs less: every second that it waits is one more that the disk sleeps.
/// It starts earlier still if the last one shows that it will take longer.
/// </summary>
internal sealed class CommitDeadline
{
    private const double MostEarlyShare = 0.2;

    // No two commits take quite as long for each page.
    private const double Margin = 1.1;

    // A desktop drive's spin-up, a class 4 card's rate and a Microdrive's access time.
    private const double SpinUpSeconds = 8;
    private const double BytesPerSecond = 4e6;
    private const double SeekSeconds = 0.02;

    // What is buffered meanwhile brings the start forward.
    private static readonly TimeSpan RecheckInterval = TimeSpan.FromSeconds(1);

    // In a shorter commit the flushes count for more than the data.
    private const long LeastTellingPages = 4096;

    // Until a commit has been timed, a disk that seeks is taken to write 120 MB/s.
    private static readonly TimeSpan DiskTimePerPage = TimeSpan.FromSeconds(Blocks.Size / 120e6);
    private static readonly TimeSpan SoonestRecheck = TimeSpan.FromMilliseconds(20);

    private TimeSpan? _timePerPage;

    /// <summary>A commit has written all of that back.</summary>
    public void NoteCommit(Claim buffered, TimeSpan time) =>
        _timePerPage = PagesOf(buffered) >= LeastTellingPages ? time / PagesOf(buffered) : _timePerPage;

    /// <summary>On a disk that seeks.</summary>
    public TimeSpan TimeToWrite(long pages, long runs) =>
        (_timePerPage ?? DiskTimePerPage) * (pages + (runs * WriteBackCost.SeekPages));

    /// <summary>How long to wait before asking again. Zero or less means: commit now.</summary>
    public TimeSpan Wait(TimeSpan interval, TimeSpan sinceFirstChange, Claim buffered, bool seeks)
    {
        var left = interval - sinceFirstChange;
        var mostEarly = interval * MostEarlyShare;
        var wait = left > mostEarly ? left - mostEarly : Min(left - LeadFor(interval, buffered), RecheckInterval);
        if ((_timePerPage ?? (seeks ? DiskTimePerPage : null)) is not { } timePerPage || buffered.Pages == 0)
        {
            return wait;
        }

        // Haste does not help a disk that cannot keep up.
        return Min(wait, AllowForGrowth(left - Min(timePerPage * PagesOf(buffered) * Margin, interval / 2)));
    }

    /// <summary>How early any commit starts.</summary>
    public static TimeSpan LeadFor(TimeSpan interval, Claim buffered)
    {
        double writingSeconds = (Blocks.ToBytes(buffered.Pages) / BytesPerSecond) + (buffered.Runs * SeekSeconds);
        return Min(interval * MostEarlyShare, TimeSpan.FromSeconds(SpinUpSeconds + writingSeconds));
    }

    /// <summary>The data grows during a wait, but slower than a disk that keeps up writes it.</summary>
    public static TimeSpan AllowForGrowth(TimeSpan wait) => wait > SoonestRecheck ? wait / 2 : wait;

    private static long PagesOf(Claim buffered) => buffered.Pages + (buffered.Runs * WriteBackCost.SeekPages);

    private static TimeSpan Min(TimeSpan left, TimeSpan right) => left < right ? left : right;
}

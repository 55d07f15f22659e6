using System.Globalization;
using LimeFs.Format.Text;

namespace LimeFs.Cli.Timeline;

/// <summary>Finds round local times to label a window with.</summary>
internal static class TimeAxis
{
    private const int Minute = 60;
    private const int Hour = 60 * Minute;
    private const int Day = 24 * Hour;

    private static readonly int[] StepSeconds =
    [
        1, 2, 5, 10, 15, 30, Minute, 2 * Minute, 5 * Minute, 10 * Minute, 15 * Minute, 30 * Minute,
        Hour, 2 * Hour, 3 * Hour, 6 * Hour, 12 * Hour, Day, 2 * Day, 4 * Day, 7 * Day, 14 * Day, 28 * Day, 56 * Day,
    ];

    /// <summary>In order, and no more than about <paramref name="most"/>.</summary>
    public static IEnumerable<(long Time, string Label)> Ticks(Period window, int most)
    {
        double leastSeconds = window.Length.TotalSeconds / Math.Max(1, most);
        var step = TimeSpan.FromSeconds(Array.Find(StepSeconds, seconds => seconds >= leastSeconds) is > 0 and var round
            ? round
            : Math.Ceiling(leastSeconds / Day) * Day);
        var (first, last) = (Local(window.Start), Local(window.End));

        // An hour more on each side, for clocks that go back.
        var start = first.AddHours(-1).Date;
        start += step * Math.Floor((first.AddHours(-1) - start) / step);
        List<(long Time, string Label)> ticks = [];
        for (var local = start; local <= last.AddHours(1); local += step)
        {
            string format = step.TotalSeconds > StepSeconds[^1] ? "MMM yyyy"
                : local == local.Date ? "MMM d"
                : step.TotalSeconds < Minute ? "HH:mm:ss"
                : "HH:mm";
            ticks.AddRange(TimeText.Readings(local, TimeZoneInfo.Local).Select(moment =>
                (moment.ToUnixTimeMilliseconds(), moment.ToString(format, CultureInfo.InvariantCulture))));
        }

        return ticks.Where(tick => tick.Time >= window.Start && tick.Time < window.End).Order();
    }

    private static DateTime Local(long time) => Period.Moment(time).ToLocalTime().DateTime;
}

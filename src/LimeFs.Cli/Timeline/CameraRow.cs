using LimeFs.Cli.Folders;
using LimeFs.Cli.Status;
using LimeFs.Format.Control;
using LimeFs.Format.Text;

namespace LimeFs.Cli.Timeline;

/// <summary>
/// One camera within a window. The time before its oldest footage is no gap, since a rule may have deleted it. The time
/// after its newest is one.
/// </summary>
internal sealed class CameraRow
{
    // A camera that has paused for longer this often records on motion.
    private const int PausesOfMotion = 5;

    public CameraRow(Camera camera, Period window, TimeSpan leastGap)
    {
        byte[] name = CameraName.BytesOf(camera.Name);
        Path = FolderPaths.Join(camera.Top, name);
        Name = name is [] ? [(byte)'.'] : name;
        Coverage = camera.Coverage;

        var periods = Coverage.Periods;
        var pauses = periods.Select((period, index) =>
            new Period(period.End, index + 1 < periods.Count ? periods[index + 1].Start : window.End));
        Gaps =
        [
            .. pauses
                .Where((pause, index) =>
                    pause.Length - (index + 1 < periods.Count ? TimeSpan.Zero : Coverage.Lateness) >= leastGap)
                .Select(pause => pause.Within(window))
                .Where(gap => gap.End > gap.Start),
        ];
        Footage = [.. periods.Where(period => period.Touches(window)).Select(period => period.Within(window))];
        Silence = periods is [.., var newest] ? new Period(newest.End, window.End).Length : TimeSpan.Zero;
        IsStopped = Gaps is [.., var last] && last.End == window.End && periods[^1].End <= last.Start
            && pauses.Count(pause => pause.Length > Silence) < PausesOfMotion;
        Days = Footage is [var oldest, ..] ? new Period(oldest.Start, window.End).Length.TotalDays : 0;
    }

    /// <summary>From the folder that was asked.</summary>
    public byte[] Name { get; }

    public byte[] Path { get; }

    public Coverage Coverage { get; }

    public List<Period> Footage { get; }

    public List<Period> Gaps { get; }

    /// <summary>Those that reach into the window.</summary>
    public List<(Period Period, Hold Terms)> Holds { get; init; } = [];

    /// <summary>Whether no footage follows its last gap, and such a pause is not usual for it.</summary>
    public bool IsStopped { get; }

    /// <summary>How far it reaches back from the window's end.</summary>
    public double Days { get; }

    public string Summary
    {
        get
        {
            string reach = Days >= 1 ? $"{Days:0.0} days" : Lengths.Format(TimeSpan.FromDays(Days));
            return Footage.Count == 0
                ? "no footage"
                : $"{reach}, {(Gaps.Count == 0 ? "no gap" : Plural.Of(Gaps.Count, "gap"))}"
                    + (IsStopped ? $", nothing for {Times.Format(Silence)}" : "")
                    + (Coverage.Damage.Count > 0 ? $", {Coverage.Damage.Count:N0} damaged" : "");
        }
    }

    private TimeSpan Silence { get; }
}

internal static class Lengths
{
    /// <summary>In at most two units, such as <c>1 h 30 min</c>.</summary>
    public static string Format(TimeSpan length)
    {
        var span = TimeSpan.FromSeconds(Math.Round(length.TotalSeconds));
        (int Count, string Unit)[] parts =
            [(span.Days, "d"), (span.Hours, "h"), (span.Minutes, "min"), (span.Seconds, "s")];
        var shown = parts.SkipWhile(part => part.Count == 0).Take(2).Where(part => part.Count > 0);
        return span == TimeSpan.Zero
            ? $"{length.TotalMilliseconds:0} ms"
            : string.Join(' ', shown.Select(part => $"{part.Count} {part.Unit}"));
    }
}

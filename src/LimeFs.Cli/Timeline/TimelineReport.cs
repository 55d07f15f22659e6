using LimeFs.Cli.Status;
using LimeFs.Format.Control;
using LimeFs.Format.Health;
using LimeFs.Format.Text;

namespace LimeFs.Cli.Timeline;

/// <summary>Each camera's footage and gaps within a window of time, and the outages of their volumes.</summary>
internal sealed class TimelineReport
{
    private const long NanosecondsPerMillisecond = 1_000_000;

    public TimelineReport(IReadOnlyList<byte[]> folders, TimelineQuery query)
    {
        var cameras = new Cameras(query);
        var walk = new FootageWalk(cameras, lastYear: Period.Moment(query.Now).Year + 1);
        foreach (byte[] folder in folders)
        {
            walk.Run(folder);
        }

        var found = cameras.Finish();
        long oldest = found.SelectMany(camera => camera.Coverage.Periods.Take(1)).Select(period => period.Start)
            .Where(start => start < query.Until)
            .DefaultIfEmpty(query.Until - TimeSpan.MillisecondsPerDay)
            .Min();
        Title = string.Join(", ", folders.Select(folder => NameText.ForTerminal(folder)));
        (Window, LeastGap) = (new Period(query.Since ?? oldest, query.Until), query.LeastGap);
        Rows = found.ConvertAll(camera => new CameraRow(camera, Window, LeastGap) { Holds = HoldsOn(camera, walk) });
        Outages =
        [
            .. walk.Volumes.Values.SelectMany(health => health.Outages.Latest)
                .Select(outage => (Period: PeriodOf(outage), Kind: OutageSection.CodeOf(outage.Kind)))
                .Where(outage => outage.Period.Touches(Window))
                .OrderBy(outage => outage.Period.Start),
        ];
        (MisdatedFiles, Skipped) = (cameras.MisdatedFiles, walk.Folders.Skipped);
        Notes = [.. ListNotes(walk)];
    }

    /// <summary>The folders, fit for a terminal.</summary>
    public string Title { get; }

    public Period Window { get; }

    public TimeSpan LeastGap { get; }

    public IReadOnlyList<CameraRow> Rows { get; }

    /// <summary>One whose start nobody knows has no length.</summary>
    public IReadOnlyList<(Period Period, string Kind)> Outages { get; }

    public long MisdatedFiles { get; }

    public long Skipped { get; }

    /// <summary>Why the picture may be incomplete or inexact.</summary>
    public IReadOnlyList<string> Notes { get; }

    private static Period PeriodOf(Outage outage)
    {
        long end = outage.EndNanoseconds / NanosecondsPerMillisecond;
        return new Period(Math.Max(0, end - (long)(outage.Length?.TotalMilliseconds ?? 0)), end);
    }

    private List<(Period Period, Hold Terms)> HoldsOn(Camera camera, FootageWalk walk) =>
    [
        .. walk.Holds.Where(hold => CameraName.Above(camera.Name).Append(camera.Name).Contains(hold.Camera))
            .Select(hold => (Period: new Period(hold.Terms.From, hold.Terms.To), hold.Terms))
            .Where(hold => hold.Period.Touches(Window))
            .DistinctBy(hold => hold.Terms.Id)
            .OrderBy(hold => hold.Period.Start),
    ];

    private IEnumerable<string> ListNotes(FootageWalk walk)
    {
        if (Rows.All(row => row.Footage.Count == 0))
        {
            yield return "No footage was found in this time. "
                + $"Files under {ByteSize.Format(Footage.LeastBytes)} do not count, nor do sidecars and pictures "
                + "unless --match names them.";
        }

        if (Rows.Sum(row => row.Coverage.EstimatedFiles) is > 0 and var estimated)
        {
            yield return $"For {Plural.Of(estimated, "file")}, such as those copied in, only the end is known. "
                + "The start is estimated from the camera's other files.";
        }

        if (MisdatedFiles > 0)
        {
            yield return $"{Plural.Of(MisdatedFiles, "file is", "files are")} left out for a date before 2000 "
                + "or in the future. Check the recorder's clock.";
        }

        if (Skipped > 0)
        {
            yield return $"{Plural.Of(Skipped, "file or folder", "files or folders")} could not be read, "
                + $"so a gap may not be real. The first is {walk.Folders.FirstSkipped}.";
        }

        foreach (string branch in walk.OtherBranches)
        {
            yield return $"The pool's branch {branch} is no LimeFs mount. If its disk is missing, so is its footage.";
        }

        if (walk.Volumes.Values.Sum(health => health.UnlistedFiles) is > 0 and var unlisted)
        {
            yield return $"{Plural.Of(unlisted, "damaged file is", "damaged files are")} not marked. "
                + "'limefs status' tells more.";
        }
    }
}

using System.CommandLine;
using LimeFs.Cli.Frame;
using LimeFs.Cli.Output;
using LimeFs.Cli.Timeline;
using LimeFs.Format.Text;

namespace LimeFs.Cli.Commands;

internal static class TimelineCommand
{
    private static readonly TimeSpan DefaultGap = TimeSpan.FromMinutes(1);

    public static CliCommand Create()
    {
        var folders = new Argument<string[]>("DIR")
        {
            Description = "The folder that holds the cameras' folders. Several, as of a pool, are shown as one.",
            Arity = ArgumentArity.OneOrMore,
        };
        var since = CommonOptions.Read("--since", "TIME", "Start here. Default: the oldest footage.", TimeText.Parse);
        var until = CommonOptions.Read("--until", "TIME", "End here. Default: now.", TimeText.Parse);
        var gap = CommonOptions.Read(
            "--gap", "DURATION", "The least pause that counts. Default: 1min.", DurationText.Parse);
        var match = new Option<string[]>("--match")
        {
            Description = "Count only files whose names fit, such as '*.ts'. It may be repeated.",
            HelpName = "GLOB",
        };
        var html = new Option<string>("--html")
        {
            Description = "Also write a self-contained page with every gap.",
            HelpName = "FILE",
        };
        var json = CommonOptions.Json();

        return new CliCommand("timeline", "Show when each camera has footage, its gaps, and how far back it reaches.")
        {
            Arguments = { folders },
            Options = { since, until, gap, match, html, json },
            Details = """
                A camera is a folder under DIR, with its dated subfolders. It goes by files' times, on any
                filesystem. Sidecars, pictures and files under 2 KiB are not footage.
                """,
            Examples =
            [
                "limefs timeline /mnt/video/cameras",
                "limefs timeline /mnt/video/cameras --since 'yesterday 22:00' --gap 10s --html night.html",
            ],
        }.Runs(parsed =>
        {
            byte[][] patterns = [.. (parsed.GetValue(match) ?? []).Select(RawArguments.BytesOf)];
            if (patterns.Select(one => NamePattern.FindFault(one)).OfType<string>().FirstOrDefault() is { } fault)
            {
                throw new UsageException(fault);
            }

            var query = Ask(parsed.GetValue(since), parsed.GetValue(until), parsed.GetValue(gap), patterns);
            OutputFile.Check(parsed.GetValue(html), OutputKind.Page);
            var report = new TimelineReport([.. parsed.GetRequiredValue(folders).Select(RawArguments.BytesOf)], query);
            OutputFile.Write(parsed.GetValue(html), page => TimelinePage.Write(page, report));
            if (parsed.GetValue(json))
            {
                JsonOutput.Print(writer => TimelineJson.Write(writer, report));
            }
            else
            {
                new TimelineText(report).Print();
            }

            return ExitCodes.Success;
        });
    }

    private static TimelineQuery Ask(DateTimeOffset? since, DateTimeOffset? until, TimeSpan? gap, byte[][] patterns)
    {
        long now = DateTimeOffset.UtcNow.ToUnixTimeMilliseconds();

        // What is yet to come is no gap.
        long end = Math.Min(now, until?.ToUnixTimeMilliseconds() ?? now);
        return since is { } start && start.ToUnixTimeMilliseconds() >= end
            ? throw new UsageException(
                $"--since is {TimeText.Format(start)}, which is not before {TimeText.Format(Period.Moment(end))}. "
                + "A time alone is today's: for last night write 'yesterday 22:00'.")
            : new TimelineQuery(now, since?.ToUnixTimeMilliseconds(), end, gap ?? DefaultGap, patterns);
    }
}

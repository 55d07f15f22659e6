using System.CommandLine;
using LimeFs.Cli.Frame;
using LimeFs.Cli.Status;
using LimeFs.Format;
using LimeFs.Format.Text;

namespace LimeFs.Cli.Commands;

internal static class StatusCommand
{
    private const int DefaultTimeoutSeconds = 20;

    public static CliCommand Create()
    {
        var target = CommonOptions.ImageOrFolder();
        var recording = new Option<string[]>("--recording")
        {
            Description = "Fail if nothing was written in or under this folder. It may be given several times.",
            HelpName = "FOLDER",
        };
        var within = CommonOptions.Read(
            "--within", "DURATION", "How long a --recording folder may go without a write.", DurationText.Parse);
        var clear = new Option<bool>("--clear") { Description = "Forget errors, damaged files and outages first." };
        var timeout = CommonOptions.Read(
            "--timeout",
            "DURATION",
            $"Give up after this long, with the verdict unknown. Default: {DefaultTimeoutSeconds}s.",
            ParseTimeout);
        var json = CommonOptions.Json();
        var prometheus = new Option<bool>("--prometheus")
        {
            Description = "Print metrics for node_exporter's text-file collector.",
        };

        return new CliCommand("status", "Say in one line whether the footage is safe, then why, and what to run.")
        {
            Arguments = { target },
            Options = { recording, within, clear, timeout, json, prometheus },
            ExitCodes = ExitCodes.Monitoring,
            Details = """
                The exit code is the verdict, as with monitoring plugins: 0 well, 1 warning, 2 failing, 3 unknown.
                A mounted volume is answered for from its daemon's memory, so its disk may be hung or asleep.
                Errors and outages are kept across mounts until --clear. Only root and the mount's owner may clear
                them, and are told the names of damaged files. A FOLDER starts at DIR, or at the root of IMAGE.
                """,
            Examples =
            [
                "limefs status /mnt/video",
                "limefs status /mnt/video --recording door --recording yard --within 5min",
                "limefs status --prometheus /dev/sdb1",
            ],
        }.Runs(parsed =>
        {
            string[] folders = [.. (parsed.GetValue(recording) ?? []).Select(RawArguments.RequireText).Distinct()];
            if (folders.Length > 0 != parsed.GetValue(within) > TimeSpan.Zero)
            {
                throw new UsageException("--recording and a --within of more than 0 go together.");
            }

            var format = (parsed.GetValue(json), parsed.GetValue(prometheus)) switch
            {
                (true, true) => throw new UsageException("Choose one of --json and --prometheus."),
                (true, _) => StatusFormat.Json,
                (_, true) => StatusFormat.Prometheus,
                _ => StatusFormat.Text,
            };
            var path = RawArguments.RequireText(parsed.GetRequiredValue(target));
            var probe = new StatusProbe(path, folders, parsed.GetValue(within) ?? default, parsed.GetValue(clear));
            var patience = parsed.GetValue(timeout) ?? TimeSpan.FromSeconds(DefaultTimeoutSeconds);
            return (int)(ProbeProcess.IsThisProcess
                ? Print(probe.Run(), format)
                : ProbeProcess.Run(patience) ?? Print(NoAnswer(probe.Target, patience), format));
        });
    }

    private static TimeSpan ParseTimeout(string text) =>
        DurationText.ParseInterval(text) is { Ticks: > 0, TotalDays: <= 1 } timeout
            ? timeout
            : throw new LimeFsException($"'{text}' is not a usable wait. Give more than 0, and at most a day.");

    private static StatusReport NoAnswer(string target, TimeSpan patience) => StatusReport.Of(target, new Finding(
        Verdict.Unknown, "no_answer", $"{target} gave no answer within {patience.TotalSeconds:0.###} s.",
        "Its disk or its daemon may hang. The kernel's log may say more.", "dmesg | tail"));

    private static Verdict Print(StatusReport report, StatusFormat format)
    {
        report.Print(format);
        return report.Verdict;
    }
}

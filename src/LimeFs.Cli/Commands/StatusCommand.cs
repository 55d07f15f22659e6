using System.CommandLine;
using System.Text;
using LimeFs.Cli.Folders;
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
        var targets = new Argument<string[]>("IMAGE|DIR")
        {
            Description = "An image file, a block device, or a folder on a volume or a pool. There may be several.",
            Arity = ArgumentArity.OneOrMore,
        };
        var recording = new Option<string[]>("--recording")
        {
            Description = "Fail if this folder, or one that fits a pattern, gets no footage. It may be repeated.",
            HelpName = "FOLDER",
        };
        var within = CommonOptions.Read(
            "--within", "DURATION", "How long a --recording folder may go without a write.", DurationText.Parse);
        var anyFile = new Option<bool>("--any-file") { Description = "Count sidecars, pictures and stubs as footage." };
        var history = CommonOptions.Read(
            "--history", "DURATION", "Warn if a rule will keep less footage than this.", DurationText.Parse);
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
            Arguments = { targets },
            Options = { recording, within, anyFile, history, clear, timeout, json, prometheus },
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
                "limefs status /mnt/video --recording 'cameras/*' --within 5min --history 14d",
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
            var query = new RecordingQuery(folders, parsed.GetValue(within) ?? default, parsed.GetValue(anyFile));
            List<StatusProbe> probes =
            [
                .. parsed.GetRequiredValue(targets).Select(RawArguments.RequireText)
                    .Select(path => new StatusProbe(path, query, parsed.GetValue(history), parsed.GetValue(clear)))
                    .SelectMany(ForEachBranch)
                    .DistinctBy(probe => probe.Target),
            ];
            var patience = parsed.GetValue(timeout) ?? TimeSpan.FromSeconds(DefaultTimeoutSeconds);
            return (int)(ProbeProcess.IsThisProcess
                ? JointReport.Print(StatusProbe.RunAll(probes), format)
                : ProbeProcess.Run(patience) ?? JointReport.Print(NoAnswer(probes, patience), format));
        });
    }

    private static IEnumerable<StatusProbe> ForEachBranch(StatusProbe probe)
    {
        // Only the process that may hang looks at a path.
        if (!ProbeProcess.IsThisProcess || Pool.BranchesOf(Encoding.UTF8.GetBytes(probe.Target)) is not { } branches)
        {
            return [probe];
        }

        // A branch that lacks the folder still has its health.
        string[] folders = [.. probe.Recording.Folders.Select(folder =>
            Path.IsPathRooted(folder) ? Path.GetRelativePath(probe.Target, folder) : folder)];
        return branches.Select(branch => probe with
        {
            Target = Encoding.UTF8.GetString(branch.HasFolder ? branch.Path : branch.Root),
            Recording = probe.Recording with { Folders = branch.HasFolder ? folders : [] },
        });
    }

    private static TimeSpan ParseTimeout(string text) =>
        DurationText.ParseInterval(text) is { Ticks: > 0, TotalDays: <= 1 } timeout
            ? timeout
            : throw new LimeFsException($"'{text}' is not a usable wait. Give more than 0, and at most a day.");

    private static List<StatusReport> NoAnswer(List<StatusProbe> probes, TimeSpan patience)
    {
        string suspects = string.Join(" or ", probes.Select(probe => probe.Target));
        var finding = new Finding(
            Verdict.Unknown, "no_answer", $"{suspects} gave no answer within {patience.TotalSeconds:0.###} s.",
            "Its disk or its daemon may hang. The kernel's log may say more.", "dmesg | tail");
        return probes.ConvertAll(probe => StatusReport.Of(probe.Target, finding));
    }
}

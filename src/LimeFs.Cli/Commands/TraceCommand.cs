using System.CommandLine;
using LimeFs.Analyzer.Profiles;
using LimeFs.Analyzer.Reports;
using LimeFs.Analyzer.Tracing;
using LimeFs.Cli.Frame;
using LimeFs.Cli.Output;
using LimeFs.Format.Text;

namespace LimeFs.Cli.Commands;

internal static class TraceCommand
{
    public static CliCommand Create()
    {
        var input = new Argument<string>("BLKPARSE_OUTPUT")
        {
            Description = "The text of a block trace; - for standard input.",
        };
        var disk = CommonOptions.Disk();
        var json = CommonOptions.Json();
        return new CliCommand("trace", "Count a block trace's requests and seeks, and model its time and energy.")
        {
            Examples = ["limefs trace requests.txt --disk microdrive"],
            Details = """
                The trace is blkparse's default output for one device, or what 'limefs mount -o trace=FILE' wrote.
                Only completed requests count. A jump is a request that does not start where the last one ended.
                A seek is a jump backward, or forward past the drive's threshold.
                """,
            Arguments = { input },
            Options = { disk, json },
        }.Runs(parsed =>
        {
            var trace = TraceSummary.Read(parsed.GetRequiredValue(input), DiskProfileFile.Load(parsed.GetValue(disk)));
            if (parsed.GetValue(json))
            {
                JsonOutput.Print(trace.WriteJson);
            }
            else
            {
                Print(trace);
            }

            return ExitCodes.Success;
        });
    }

    private static void Print(TraceSummary trace)
    {
        var model = trace.Modelled;
        var threshold = ByteSize.Format((long)trace.Disk.SeekThresholdBytes);
        var seeking = Durations.Format(model.SeekSeconds);
        var transferring = Durations.Format(model.TransferSeconds);
        var spinningUp = Durations.Format(model.SpinUpSeconds);
        var idle = Durations.Format(model.IdleSeconds);
        var standby = Durations.Format(model.StandbySeconds);
        FieldList.Print(
            ("Requests", $"{trace.Requests:N0} with data, "
                + $"{trace.OtherRequests:N0} without, {trace.FailedRequests:N0} failed"),
            ("Reads", $"{trace.Reads:N0}, {ByteSize.Format(trace.ReadBytes)}"),
            ("Writes", $"{trace.Writes:N0}, {ByteSize.Format(trace.WrittenBytes)}"),
            ("Throughput", $"{ByteSize.Format((long)trace.BytesPerSecond)}/s over {Durations.Format(trace.Seconds)}"),
            ("Jumps", $"{model.Jumps:N0} (seeks with no threshold)"),
            ("Modelled drive", NameText.ForTerminal(trace.Disk.Name)),
            ("Modelled seeks", $"{model.Seeks:N0} (backward, or past {threshold})"),
            ("Modelled work", $"{seeking} seeking, {transferring} transferring, {spinningUp} spinning up"),
            ("Modelled rest", $"{idle} idle, {standby} in standby, {Plural.Of(model.SpinDowns, "spin-down")}"),
            ("Modelled energy", $"{model.Joules:#,0.###} J in {Durations.Format(model.TotalSeconds)}"));
    }
}

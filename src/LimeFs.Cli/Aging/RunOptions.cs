using System.CommandLine;
using LimeFs.Aging.Runs;
using LimeFs.Aging.Workloads;
using LimeFs.Aging.Workloads.Replay;
using LimeFs.Analyzer.Profiles;
using LimeFs.Cli.Frame;
using LimeFs.Cli.Output;
using LimeFs.Layout.Disk;

namespace LimeFs.Cli.Aging;

/// <summary>How a workload is sampled and recorded, the same for <c>age</c> and <c>sim</c>.</summary>
internal sealed class RunOptions
{
    private const int DefaultSamples = 100;

    // As Conway et al. did.
    private const int DefaultSampleCommits = 100;

    private readonly Option<int?> _sampleEvery = NumberOptions.Count(
        "--sample-every",
        "Sync and measure after every N steps. "
        + $"Default: {DefaultSampleCommits} commits, otherwise {DefaultSamples} times in the run.");

    private readonly Option<string> _disk = CommonOptions.Disk();
    private readonly Option<string> _record = new("--record")
    {
        Description = "Write the workload to a text file, for 'limefs age replay'.",
        HelpName = "FILE",
    };

    public Option[] All => [_sampleEvery, _disk, _record];

    public DiskProfile DiskOf(ParseResult parsed) => DiskProfileFile.Load(parsed.GetValue(_disk));

    public void Record(ParseResult parsed, IWorkload workload, CancellationToken cancellation)
    {
        // Opening it to write could empty the very file that is being replayed.
        if (workload is RecordedWorkload && parsed.GetValue(_record) is not null)
        {
            throw new UsageException("--record does not apply to a workload that is recorded already.");
        }

        OutputFile.Check(parsed.GetValue(_record), OutputKind.Workload);
        OutputFile.Write(parsed.GetValue(_record), file =>
        {
            using var text = new StreamWriter(file, leaveOpen: true);
            RecordedWorkload.Record(workload, text, cancellation);
        });
    }

    public AgingRun Run(ParseResult parsed, IWorkload workload, IAgingTarget target, CancellationToken cancellation)
    {
        var defaultSteps = workload.Name == "git" ? DefaultSampleCommits : Math.Max(1, workload.Steps / DefaultSamples);
        var sampleSteps = parsed.GetValue(_sampleEvery) ?? defaultSteps;
        var run = ProgressBar.Run(
            $"{workload.Name} on {target.Name}",
            progress => AgingRun.Of(workload, target, sampleSteps, progress, cancellation));
        if (run.End == RunEnd.Full)
        {
            Messages.Print(
                $"{target.Name} was full after {run.Samples[^1].Step} of "
                + $"{ReportOptions.Steps(workload.Steps, workload.StepUnit)}. "
                + "Give a larger volume or a smaller workload.");
        }

        return run;
    }
}

using System.CommandLine;
using LimeFs.Aging.Mounted;
using LimeFs.Aging.Reports;
using LimeFs.Aging.Runs;
using LimeFs.Aging.Workloads.Snapshots;
using LimeFs.Cli.Frame;
using LimeFs.Cli.Output;
using LimeFs.Format;
using LimeFs.Format.Text;

namespace LimeFs.Cli.Aging;

/// <summary>The subcommand of <c>age</c> that runs one workload.</summary>
internal sealed class AgeWorkloadCommand(string workloadName)
{
    private readonly WorkloadOptions _shape = new(workloadName);
    private readonly RunOptions _running = new();
    private readonly ReportOptions _reporting = new();

    private readonly Argument<string> _folder = new("DIR") { Description = "A folder on the filesystem to age." };
    private readonly Argument<string> _source = workloadName == "git"
        ? new("REPOSITORY") { Description = "A local git repository. It is only read." }
        : new("FILE") { Description = "The recorded workload; - for standard input." };

    private readonly Argument<string[]> _listingsThenFolder = new("[LISTING...] DIR")
    {
        Description = "Listings, oldest first, then a folder on the filesystem to age.",
        Arity = ArgumentArity.OneOrMore,
    };

    private readonly Option<long?> _size = CommonOptions.Size("--size", workloadName == "pvr"
        ? "The space to fill. Default: all that is free."
        : "The space to fill. Default: all that is free, and at most 502M when generated.");

    private readonly Option<string> _name = new("--name")
    {
        Description = "What the report calls this run. Default: the filesystem's type.",
        HelpName = "NAME",
    };
    private readonly Option<bool> _remove = new("--remove")
    {
        Description = "Remove the files and the folder at the end.",
    };
    private readonly Option<bool> _take = new("--take") { Description = "Print a listing of DIR, and age nothing." };
    private readonly Option<string> _fresh = new("--fresh")
    {
        Description = "At each sample, also measure a fresh copy on this second volume.",
        HelpName = "DIR",
    };
    private readonly Option<bool> _dropCaches = new("--drop-caches")
    {
        Description = "Drop the whole machine's caches before each timed read (root only), "
            + "not just these files' contents.",
    };

    public CliCommand Create(string summary, string details, params string[] examples)
    {
        var command = new CliCommand(workloadName, summary) { Details = details, Examples = examples };
        (Argument[] Operands, Option[] Options) own = workloadName switch
        {
            "pvr" => ([_folder], [_size, _shape.Verify]),
            "git" => ([_source, _folder], [_fresh, _dropCaches]),
            "snapshots" => ([_listingsThenFolder], [_size, _take]),
            "replay" => ([_source, _folder], []),
            _ => ([_folder], []),
        };
        Array.ForEach(own.Operands, command.Add);
        Option[] workloadOptions = [.. _shape.Of(workloadName), .. own.Options];
        Array.ForEach([.. workloadOptions, _name, _remove, .. _running.All, .. _reporting.All], command.Add);
        return command.Runs((parsed, cancellation) =>
        {
            string[] operands = workloadName == "snapshots"
                ? parsed.GetRequiredValue(_listingsThenFolder)
                : [.. own.Operands.Cast<Argument<string>>().Select(parsed.GetRequiredValue)];
            var isComplete = parsed.GetValue(_take)
                ? Take(parsed, operands, cancellation)
                : Age(parsed, operands[..^1], operands[^1], cancellation);
            return isComplete ? ExitCodes.Success : command.ExitCodes.Failure;
        });
    }

    private static bool Take(ParseResult parsed, string[] operands, CancellationToken cancellation)
    {
        var optionResults = parsed.CommandResult.Children.OfType<System.CommandLine.Parsing.OptionResult>();
        if (operands.Length > 1 || optionResults.Count(option => !option.Implicit) > 1)
        {
            throw new UsageException("--take goes with one folder and nothing else.");
        }

        using var output = new StreamWriter(Console.OpenStandardOutput());
        Listing.Take(operands[0], output, Messages.Print, cancellation);
        return true;
    }

    private bool Age(ParseResult parsed, string[] sources, string folder, CancellationToken cancellation)
    {
        _reporting.Check(parsed);
        var options = new MountedTargetOptions(folder, _running.DiskOf(parsed))
        {
            TimesReading = workloadName == "git",
            DropsCaches = parsed.GetValue(_dropCaches),
            FreshFolder = parsed.GetValue(_fresh),
        };
        var capacityBytes = CapacityBytes(parsed, folder, sources);
        var workload = _shape.Build(parsed, workloadName, sources, capacityBytes, isSimulated: false);
        _running.Record(parsed, workload, cancellation);

        using var target = new MountedTarget(options, cancellation);
        var steps = ReportOptions.Steps(workload.Steps, workload.StepUnit);
        Messages.Print($"Aging {target.Path} ({target.Name}) with {steps}.");
        var runName = parsed.GetValue(_name) ?? target.Name;
        var run = _running.Run(parsed, workload, target, cancellation) with { Name = runName };
        var report = new AgingReport(workload.Name, workload.StepUnit, options.Disk.Name, IsSimulated: false, [run]);
        _reporting.Print(parsed, report);
        if (parsed.GetValue(_remove))
        {
            target.Remove();
        }

        cancellation.ThrowIfCancellationRequested();
        return run.End == RunEnd.Complete;
    }

    private long CapacityBytes(ParseResult parsed, string folder, string[] sources)
    {
        var availableBytes = MountedTarget.AvailableBytes(folder);
        var isGenerated = workloadName == "snapshots" && sources is [];
        var defaultBytes = isGenerated ? Math.Min(availableBytes, SnapshotWorkload.PaperCapacityBytes) : availableBytes;
        var sizeBytes = parsed.GetValue(_size) ?? defaultBytes;
        return sizeBytes <= availableBytes
            ? sizeBytes
            : throw new LimeFsException(
                $"{folder} has only {availableBytes} bytes ({ByteSize.Format(availableBytes)}) free. "
                + "Lower --size, or leave it out.");
    }
}

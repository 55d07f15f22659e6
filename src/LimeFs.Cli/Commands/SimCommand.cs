using System.CommandLine;
using LimeFs.Aging.Reports;
using LimeFs.Aging.Runs;
using LimeFs.Aging.Simulation;
using LimeFs.Aging.Workloads.Snapshots;
using LimeFs.Cli.Aging;
using LimeFs.Cli.Frame;
using LimeFs.Format.Text;
using LimeFs.Layout.Allocation;

namespace LimeFs.Cli.Commands;

internal static class SimCommand
{
    private const long PaperPvrBytes = 250_000_000_000;
    private const long OtherBytes = 4L << 30;

    private static readonly string AllocatorNames =
        string.Join(", ", Enum.GetValues<AllocatorKind>().Select(Allocators.NameOf));

    public static CliCommand Create()
    {
        var workloadName = CommonOptions.Choice(
            "--workload", "What to simulate. Default: pvr.", WorkloadOptions.Workloads);
        var allocators = new Option<string[]>("--allocator")
        {
            Description = $"One or more of {AllocatorNames}. Default: limefs.",
            HelpName = "A,...",
        };
        var size = CommonOptions.Size(
            "--size",
            "The volume, from 16M to 1P. Default: 250GB times the scale (pvr), 502M (generated snapshots) or 4G.");
        var from = new Option<string[]>("--from")
        {
            Description = "The repository (git), recording (replay) or listings, oldest first (snapshots).",
            HelpName = "PATH",
            AllowMultipleArgumentsPerToken = true,
        };
        var (shape, running, reporting) = (new WorkloadOptions(null), new RunOptions(), new ReportOptions());
        var command = new CliCommand("sim", "Age a volume in memory, with the allocators that a mount uses.")
        {
            Details = "It reports the means over the second half of the run. "
                + "'limefs age WORKLOAD --help' describes each workload.",
            Examples =
            [
                "limefs sim --allocator limefs,limefs-2006,fat --writers 4",
                "limefs sim --workload snapshots --allocator ffs,ffs-realloc --html aging.html",
            ],
        };
        Option[] own = [workloadName, allocators, size, from];
        Array.ForEach([.. own, .. shape.All, .. running.All, .. reporting.All], command.Add);
        return command.Runs((parsed, cancellation) =>
        {
            var name = parsed.GetValue(workloadName) ?? "pvr";
            var sources = parsed.GetValue(from) ?? [];
            var kinds = ParseAllocators(parsed.GetValue(allocators) is [_, ..] lists ? lists : ["limefs"]);
            var sizeBytes = parsed.GetValue(size) ?? name switch
            {
                "pvr" => (long)(PaperPvrBytes * shape.ScaleOf(parsed)),
                "snapshots" when sources is [] => SnapshotWorkload.PaperCapacityBytes,
                _ => OtherBytes,
            };
            if (sizeBytes is < SimulatedVolume.LeastBytes or > SimulatedVolume.MostBytes)
            {
                throw new UsageException(
                    $"A volume has from 16 MiB to 1 PiB, not {ByteSize.Format(sizeBytes)}. Set --size.");
            }

            reporting.Check(parsed);
            var disk = running.DiskOf(parsed);
            var workload = shape.Build(parsed, name, sources, sizeBytes, isSimulated: true);
            running.Record(parsed, workload, cancellation);
            var runs = kinds.TakeWhile(_ => !cancellation.IsCancellationRequested)
                .Select(kind => running.Run(parsed, workload, new SimulatedVolume(kind, sizeBytes, disk), cancellation))
                .ToList();
            var report = new AgingReport(workload.Name, workload.StepUnit, disk.Name, IsSimulated: true, runs);
            reporting.Print(parsed, report);
            cancellation.ThrowIfCancellationRequested();
            return runs.All(run => run.End == RunEnd.Complete) ? ExitCodes.Success : command.ExitCodes.Failure;
        });
    }

    private static List<AllocatorKind> ParseAllocators(string[] lists)
    {
        var names = lists.SelectMany(list => list.ToLowerInvariant().Split(',', StringSplitOptions.TrimEntries));
        return [.. names.Distinct().Select(ParseAllocator)];
    }

    private static AllocatorKind ParseAllocator(string name) => Allocators.TryParse(name, out var kind)
        ? kind
        : throw new UsageException($"There is no allocator '{name}'. Choose from {AllocatorNames}.");
}

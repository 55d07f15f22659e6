using System.CommandLine;
using LimeFs.Aging.Operations;
using LimeFs.Aging.Workloads;
using LimeFs.Aging.Workloads.Git;
using LimeFs.Aging.Workloads.Mixed;
using LimeFs.Aging.Workloads.Pvr;
using LimeFs.Aging.Workloads.Replay;
using LimeFs.Aging.Workloads.Snapshots;
using LimeFs.Cli.Frame;
using LimeFs.Format.Text;

namespace LimeFs.Cli.Aging;

/// <summary>The options that shape a workload, the same for <c>age</c> and <c>sim</c>.</summary>
internal sealed class WorkloadOptions
{
    public static readonly string[] Workloads = ["pvr", "git", "snapshots", "mixed", "replay"];

    private const int MostStreams = 1024;
    private const long MostFileBytes = 1L << 50;

    // Single writes would take hours to simulate. This makes a writer's share of a round near the engine's 8 MiB.
    private const int SimulatedRoundsPerFile = 64;

    private readonly Option<int?> _seed = NumberOptions.Count(
        "--seed", "Fixes every random choice. Default: 1.", least: 0, int.MaxValue);
    private readonly Option<double?> _scale = NumberOptions.Factor(
        "--scale", "Multiplies the sizes of pvr's files, or the totals of mixed: 0.01 or 1/100.");
    private readonly Option<int?> _syncEvery = NumberOptions.Count(
        "--sync-every",
        "Sync after every N writes to a file (pvr), commits (git) or files (snapshots, mixed); 0 for never.",
        least: 0);

    private readonly Option<int?> _files = NumberOptions.Count("--files", "The number of recordings. Default: 10000.");
    private readonly Option<int?> _writers = NumberOptions.Count(
        "--writers", "Recordings made at once. Default: 1, or the preset's.", most: MostStreams);
    private readonly Option<int?> _readers = NumberOptions.Count(
        "--readers", "Recordings played meanwhile. Default: 0.", least: 0, MostStreams);
    private readonly Option<double?> _keepFree = NumberOptions.Share(
        "--keep-free", "The share of the space that is kept free. Default: 5.");
    private readonly Option<string> _delete = CommonOptions.Choice(
        "--delete",
        "Which recording goes first. Default: the least popular for its age, or the preset's.",
        "popularity",
        "oldest");
    private readonly Option<long?> _writeSize = CommonOptions.Size(
        "--write-size", "The size of each write. Default: 32K, or the preset's.");
    private readonly Option<int?> _commits = NumberOptions.Count(
        "--commits", "How many commits to replay, from the oldest on. Default: all.");
    private readonly Option<int?> _days = NumberOptions.Count(
        "--days", $"The length of a generated workload. Default: {SnapshotWorkload.PaperDays}.", most: 100_000);
    private readonly Option<int?> _shortLived = NumberOptions.Count(
        "--short-lived",
        $"Files made and deleted within each day. Default: {SnapshotWorkload.PaperShortLivedPerDay}.",
        least: 0,
        most: 1_000_000);

    private readonly Option<string> _preset;

    /// <param name="workload">The one workload whose options are wanted; null for all.</param>
    public WorkloadOptions(string? workload)
    {
        string[] presets = [.. (workload is null ? Workloads : [workload]).SelectMany(PresetsOf)];
        _preset = CommonOptions.Choice(
            "--preset",
            "A recorder's write pattern (pvr), or one of the thesis's samples (mixed). Default: the first.",
            presets);
    }

    public Option<bool> Verify { get; } = new("--verify")
    {
        Description = "Check all that is played, and each recording before it is deleted or at the end.",
    };

    public IEnumerable<Option> All => Workloads.SelectMany(Of).Distinct();

    public static string[] PresetsOf(string workload) => workload switch
    {
        "pvr" => [.. Recorder.All.Select(recorder => recorder.Name)],
        "mixed" => [.. MixedSample.All.Select(sample => sample.Name)],
        _ => [],
    };

    public Option[] Of(string workload) => workload switch
    {
        "pvr" => [_preset, _scale, _files, _writers, _readers, _keepFree, _delete, _writeSize, _syncEvery, _seed],
        "git" => [_commits, _syncEvery],
        "snapshots" => [_days, _shortLived, _syncEvery, _seed],
        "mixed" => [_preset, _scale, _syncEvery, _seed],
        _ => [],
    };

    /// <param name="parsed">The command line.</param>
    /// <param name="workload">One of <see cref="Workloads"/>.</param>
    /// <param name="sources">The repository, listings or recording.</param>
    /// <param name="capacityBytes">The space that the workload may fill.</param>
    /// <param name="isSimulated">Whether it is for <c>sim</c>.</param>
    public IWorkload Build(ParseResult parsed, string workload, string[] sources, long capacityBytes, bool isSimulated)
    {
        if (All.Except(Of(workload)).FirstOrDefault(option => parsed.GetResult(option) is not null) is { } foreign)
        {
            throw new UsageException($"{foreign.Name} does not apply to the {workload} workload.");
        }

        if (parsed.GetValue(_preset) is { } preset && !PresetsOf(workload).Contains(preset))
        {
            var presets = string.Join(", ", PresetsOf(workload));
            throw new UsageException($"The {workload} workload has no preset '{preset}'. Choose from {presets}.");
        }

        return (workload, sources) switch
        {
            ("pvr", []) => BuildPvr(parsed, capacityBytes, isSimulated),
            ("mixed", []) => BuildMixed(parsed),
            ("snapshots", _) => BuildSnapshots(parsed, sources, capacityBytes),
            ("git", [var repository]) => new GitWorkload(
                repository, parsed.GetValue(_commits) ?? int.MaxValue, parsed.GetValue(_syncEvery) ?? 0),
            ("replay", [var recording]) => new RecordedWorkload(recording),
            (_, []) or ("git" or "replay", _) =>
                throw new UsageException($"The {workload} workload needs --from, once."),
            _ => throw new UsageException($"--from does not apply to the {workload} workload."),
        };
    }

    public double ScaleOf(ParseResult parsed) => parsed.GetValue(_scale) ?? 1;

    private PvrWorkload BuildPvr(ParseResult parsed, long capacityBytes, bool isSimulated)
    {
        if (parsed.GetValue(_writeSize) is < 1 or > Operation.MostPieceBytes)
        {
            throw new UsageException($"--write-size must be from 1 B to {ByteSize.Format(Operation.MostPieceBytes)}.");
        }

        var preset = Recorder.All.FirstOrDefault(recorder => recorder.Name == parsed.GetValue(_preset))
            ?? Recorder.All[0];
        var recorder = preset with
        {
            FileSizes = preset.FileSizes.Scaled(ScaleOf(parsed)),
            Writers = parsed.GetValue(_writers) ?? preset.Writers,
            WriteBytes = (int?)parsed.GetValue(_writeSize) ?? preset.WriteBytes,
            SyncWrites = parsed.GetValue(_syncEvery) ?? preset.SyncWrites,
            DeletesOldest = parsed.GetValue(_delete) is { } rule ? rule == "oldest" : preset.DeletesOldest,
        };
        var writesPerRound = recorder.FileSizes.LeastBytes / SimulatedRoundsPerFile / recorder.WriteBytes;
        var workload = new PvrWorkload
        {
            CapacityBytes = capacityBytes,
            Recorder = recorder,
            Readers = parsed.GetValue(_readers) ?? 0,
            Verifies = parsed.GetValue(Verify),
        };
        workload = workload with
        {
            Steps = parsed.GetValue(_files) ?? workload.Steps,
            FreeShare = parsed.GetValue(_keepFree) ?? workload.FreeShare,
            Seed = parsed.GetValue(_seed) ?? workload.Seed,
            TurnWrites = isSimulated ? (int)Math.Clamp(writesPerRound, 1, int.MaxValue) : 1,
        };
        var atOnce = Math.Min(recorder.Writers, workload.Steps);
        return recorder.FileSizes.MostBytes <= Math.Min(MostFileBytes, workload.BudgetBytes / atOnce)
            ? workload
            : throw new UsageException(
                $"{ByteSize.Format(workload.BudgetBytes)} cannot hold {atOnce} × "
                + $"{ByteSize.Format(recorder.FileSizes.MostBytes)}, the largest recordings made at once. "
                + "Lower --scale or --writers.");
    }

    private MixedWorkload BuildMixed(ParseResult parsed)
    {
        var sample = MixedSample.All.FirstOrDefault(sample => sample.Name == parsed.GetValue(_preset))
            ?? MixedSample.All[0];
        long Scaled(long bytes) => (long)Math.Ceiling(bytes * ScaleOf(parsed));
        var phases = sample.Phases.Select(phase => phase with { TotalBytes = Scaled(phase.TotalBytes) });
        return new MixedWorkload([.. phases])
        {
            SyncWrites = parsed.GetValue(_syncEvery) ?? 0,
            Seed = parsed.GetValue(_seed) ?? 1,
        };
    }

    private SnapshotWorkload BuildSnapshots(ParseResult parsed, string[] listings, long capacityBytes)
    {
        if (listings.Length > 0 && parsed.GetValue(_days) is not null)
        {
            throw new UsageException("--days is for a generated workload. With listings, each is one day.");
        }

        if (listings.Length == 0 && capacityBytes > SnapshotWorkload.MostGeneratedBytes)
        {
            throw new UsageException(
                $"Home directories are generated for at most {ByteSize.Format(SnapshotWorkload.MostGeneratedBytes)}. "
                + "Lower --size.");
        }

        var workload = listings.Length > 0
            ? SnapshotWorkload.FromListings(listings) with { CapacityBytes = capacityBytes }
            : SnapshotWorkload.Generated(parsed.GetValue(_days) ?? SnapshotWorkload.PaperDays, capacityBytes);
        return workload with
        {
            ShortLivedPerDay = parsed.GetValue(_shortLived) ?? workload.ShortLivedPerDay,
            SyncFiles = parsed.GetValue(_syncEvery) ?? workload.SyncFiles,
            Seed = parsed.GetValue(_seed) ?? workload.Seed,
        };
    }
}

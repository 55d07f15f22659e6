using System.Text.Json.Nodes;
using LimeFs.Testing.Processes;

namespace LimeFs.Cli.Tests.Solution;

/// <summary>That scripts/benchmarks/disk works. Its figures are not judged here.</summary>
public sealed class DiskBenchmarkTests : IDisposable
{
    private readonly TempFolder _folder = new();

    public DiskBenchmarkTests()
    {
        Needs.LoopDevices();
        Needs.Fuse();
        Needs.Tool("python3", "cc", "pkg-config", "mkfs.xfs");
    }

    public void Dispose() => _folder.Dispose();

    [Fact]
    public void A_row_counts_what_reached_the_drive()
    {
        JsonNode row = JsonNode.Parse(Bench("extent", "synced", "2", "2", "--plain", "1").EnsureSuccess().Output)!;

        Assert.Equal((2, 1), ((int)row["streams"]!, (int)row["plain_streams"]!));
        Assert.True((int)row["flushes"]! > 0 && (int)row["seeks"]! > 0, row.ToJsonString());
        Assert.True((double)row["device_bytes_per_byte"]! >= 1, row.ToJsonString());
        Assert.True(row.AsObject().ContainsKey("mib_per_fragment"));
    }

    [Fact]
    public void Recovery_reads_the_drive_after_the_daemon_is_killed()
    {
        JsonNode row = JsonNode.Parse(Bench("recovery", "--streams", "4", "--megabytes", "6").EnsureSuccess().Output)!;

        Assert.True((double)row["recorded_mb"]! >= 6 && (int)row["seeks"]! > 0, row.ToJsonString());
    }

    [Fact]
    public void A_stream_that_cannot_write_fails_the_run()
    {
        // A limit on open files that the streams exceed, and nothing before them.
        ProcessResult result = BenchAfter("ulimit -n 32", ["xfs", "plain", "40", "30"]);

        Assert.Equal((1, ""), (result.ExitCode, result.Output));
        Assert.Contains("a worker failed", result.Error, StringComparison.Ordinal);
    }

    private ProcessResult Bench(params string[] arguments) => BenchAfter(":", arguments);

    private ProcessResult BenchAfter(string preamble, string[] arguments)
    {
        ProcessResult result = ChildProcess.Shell(
            $"""{preamble}; TMPDIR=$PWD LIMEFS_EXECUTABLE=$LIMEFS "$@" """,
            _folder.Path,
            [Repository.PathOf("scripts/benchmarks/disk"), .. arguments]);
        Assert.Empty(Directory.GetDirectories(_folder.Path, "limefs.*"));
        return result;
    }
}

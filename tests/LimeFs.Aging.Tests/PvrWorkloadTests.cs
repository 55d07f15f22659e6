using LimeFs.Aging.Operations;
using LimeFs.Aging.Workloads.Pvr;

namespace LimeFs.Aging.Tests;

public class PvrWorkloadTests
{
    public static TheoryData<string> Presets => [.. Recorder.All.Select(recorder => recorder.Name)];

    [Theory]
    [MemberData(nameof(Presets))]
    public void Every_preset_fills_the_volume_up_to_the_free_share_and_closes_all(string preset)
    {
        var workload = Small(preset) with { Readers = 2, Verifies = true };
        var tree = new FileTree();
        long mostBytes = 0, handles = 0;
        foreach (var operation in workload.Operations())
        {
            tree.Apply(operation);
            handles += operation.Kind switch
            {
                OperationKind.Create or OperationKind.Open or OperationKind.Update => 1,
                OperationKind.Close => -1,
                _ => 0,
            };
            mostBytes = operation.Kind == OperationKind.Step
                ? Math.Max(mostBytes, tree.Files.Sum(file => file.SizeBytes))
                : mostBytes;
        }

        Assert.InRange(mostBytes, 0.85 * workload.CapacityBytes, 0.95 * workload.CapacityBytes);
        Assert.Equal(0, handles);
    }

    [Fact]
    public void A_seed_fixes_the_workload_and_readers_change_no_recording()
    {
        var workload = Small("pvrsim");

        Assert.Equal(workload.Operations(), workload.Operations());
        Assert.Equal(Scripted.FilesLeftBy(workload), Scripted.FilesLeftBy(workload with { Readers = 3 }));
        Assert.NotEqual(Scripted.FilesLeftBy(workload), Scripted.FilesLeftBy(workload with { Seed = 2 }));
    }

    [Fact]
    public void Writers_alternate_and_each_syncs_after_every_tenth_write()
    {
        var workload = Small("pvrsim");
        var recorder = workload.Recorder with { FileSizes = new(1 << 20, 1 << 20), SyncWrites = 10 };
        workload = workload with { Recorder = recorder };
        var calls = workload.Operations()
            .Where(operation => operation.Kind != OperationKind.Create)
            .Take(33)
            .Select(OperationText.Format)
            .ToList();

        Assert.Equal(
            ["write 1 0 32768 32768", "write 2 0 32768 32768", "write 3 0 32768 32768", "write 1 32768 32768 32768"],
            calls[..4]);
        var syncs = calls.Index().Where(call => call.Item.StartsWith("fdatasync", StringComparison.Ordinal));
        Assert.Equal([28, 30, 32], syncs.Select(call => call.Index));
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void The_library_deletes_as_a_scan_of_all_recordings_would(bool deletesOldest)
    {
        var random = new Random(3);
        var library = new RecordingLibrary(deletesOldest);
        for (var number = 0; number < 500; number++)
        {
            if (number >= 50)
            {
                var expected = library.All.MinBy(recording =>
                    deletesOldest ? recording.Number : recording.Popularity / Math.Log(number - recording.Number))!;
                var actual = library.TakeNextToDelete(number);
                double Score(Recording recording) => recording.Popularity / Math.Log(number - recording.Number);
                Assert.Equal(Score(expected), Score(actual));
                Assert.DoesNotContain(actual, library.All);
            }

            library.Add(new Recording(number, TreePath.Of("a"), 1, 1, random.Next(10, 100)));
        }
    }

    private static PvrWorkload Small(string preset) => new()
    {
        CapacityBytes = 20_000_000,
        Steps = 150,
        Recorder = Recorder.All.Single(recorder => recorder.Name == preset) with
        {
            FileSizes = new(100_000, 500_000),
            Writers = 3,
        },
    };
}

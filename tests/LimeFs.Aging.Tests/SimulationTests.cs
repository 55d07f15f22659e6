using LimeFs.Aging.Runs;
using LimeFs.Aging.Workloads.Pvr;
using LimeFs.Aging.Workloads.Snapshots;
using LimeFs.Layout.Allocation;
using LimeFs.Layout.Measures;

namespace LimeFs.Aging.Tests;

public class SimulationTests
{
    private const long PaperBytes = 250_000_000_000;

    [Theory]
    [InlineData(0.05)]
    [InlineData(0.10)]
    [InlineData(0.20)]
    public void The_published_rule_settles_near_the_paper_s_formula(double freeShare)
    {
        var formula = DeNijs.EquilibriumFragments(freeShare, 2.75e9 / PaperBytes)!.Value;
        var run = Simulator.Run(Pvr(writers: 1) with { FreeShare = freeShare }, PaperBytes, AllocatorKind.LimeFs2006);

        Assert.InRange(Fragments(run), 0.7 * formula, 1.3 * formula);
    }

    [Theory]
    [InlineData(1, false, 2.5)]
    [InlineData(4, false, 2.5)]
    [InlineData(16, false, 2.0)]
    [InlineData(4, true, 1.2)]
    public void The_default_keeps_recordings_in_few_fragments(int writers, bool deletesOldest, double mostFragments)
    {
        var run = Simulator.Run(Pvr(writers, deletesOldest), PaperBytes);

        Assert.InRange(Fragments(run), 1, mostFragments);
        Assert.InRange(run.SecondHalfMean(Measure.RelativeSpeed)!.Value, 0.999, 1);
    }

    [Fact]
    public void Fat_does_well_with_one_writer_and_interleaves_two()
    {
        double FragmentsWith(int writers) =>
            Fragments(Simulator.Run(Pvr(writers) with { Steps = 300 }, PaperBytes, AllocatorKind.Fat));

        Assert.InRange(FragmentsWith(2), 10 * FragmentsWith(1), double.MaxValue);
    }

    [Fact]
    public void Realloc_removes_about_half_of_the_badly_placed_blocks()
    {
        const long SizeBytes = 200 << 20;
        var workload = SnapshotWorkload.Generated(days: 150, SizeBytes) with { ShortLivedPerDay = 200 };
        double Bad(AllocatorKind allocator) =>
            1 - Simulator.Run(workload, SizeBytes, allocator).Samples[^1].Values[Measure.LayoutScore];

        Assert.InRange(Bad(AllocatorKind.FfsRealloc) / Bad(AllocatorKind.Ffs), 0.25, 0.65);
    }

    [Fact]
    public void A_pebibyte_fills_and_ages()
    {
        var workload = Pvr(writers: 4);
        var recorder = workload.Recorder with { FileSizes = workload.Recorder.FileSizes.Scaled(4000) };
        var huge = workload with { CapacityBytes = 1L << 50, Steps = 300, Recorder = recorder, TurnWrites = 8_000_000 };
        var run = Simulator.Run(huge, 1L << 50);

        Assert.InRange(Fragments(run), 1, 2.5);
        Assert.InRange(run.Samples[^1].Values[Measure.AllocatedBytes] / (1L << 50), 0.85, 0.95);
    }

    [Theory]
    [InlineData(AllocatorKind.LimeFs, 1)]
    [InlineData(AllocatorKind.Log, 3)]
    public void Only_the_log_moves_what_is_overwritten(AllocatorKind allocator, int fragments)
    {
        var workload = new Scripted("create 1 a; write 1 0 40960 4096; fsync 1; write 1 8192 100 100; close 1");

        Assert.Equal(fragments, Fragments(Simulator.Run(workload, 16 << 20, allocator)));
    }

    [Fact]
    public void A_stream_s_packed_head_is_moved_and_its_blocks_are_freed()
    {
        var workload = new Scripted(
            "create 1 a; write 1 0 32768 32768; fsync 1; write 1 32768 4161536 32768; fsync 1; close 1");
        var run = Simulator.Run(workload, 64 << 20);

        Assert.Equal(1, Fragments(run));
        Assert.Equal(4 << 20, run.Samples[^1].Values[Measure.AllocatedBytes]);
        Assert.Equal(0, run.Samples[^1].BlockMap[0]);
    }

    [Fact]
    public void Holes_and_truncated_ends_take_no_space()
    {
        var workload = new Scripted(
            "create 1 a; write 1 40960 40960 4096; sync; write 1 0 4096 4096; write 1 81920 8192 4096; " +
            "truncate 1 45057; close 1");

        Assert.Equal(3 * 4096, Simulator.Run(workload, 16 << 20).Samples[^1].Values[Measure.AllocatedBytes]);
    }

    [Fact]
    public void A_file_that_is_emptied_and_written_again_is_placed_once()
    {
        var workload = new Scripted("create 1 a; write 1 0 4096 4096; truncate 1 0; write 1 0 4096 4096; close 1");

        Assert.NotEqual(0, Simulator.Run(workload, 16 << 20, AllocatorKind.Log).Samples[^1].BlockMap[0]);
    }

    [Theory]
    [InlineData("truncate 1 2000000", false)]
    [InlineData("truncate 1 4000000; truncate 1 2000000", true)]
    public void Only_a_truncate_upward_announces_a_stream(string truncates, bool isPacked)
    {
        var workload = new Scripted($"create 1 a; {truncates}; write 1 0 100 100; fsync 1; close 1");
        var run = Simulator.Run(workload, 16 << 20);

        Assert.Equal(isPacked, run.Samples[^1].BlockMap[0] != 0);
    }

    // After 1,022 syncs and the first sample, the last sample's commit is a checkpoint.
    [Theory]
    [InlineData(0)]
    [InlineData(1022)]
    public void A_full_volume_ends_the_run_with_what_was_measured(int syncs)
    {
        var idling = string.Concat(Enumerable.Repeat("sync; ", syncs));
        var workload = new Scripted(
            $"{idling}create 1 a; write 1 0 4096 4096; close 1; step; create 1 b; write 1 0 99000000 4096; step");
        var run = Simulator.Run(workload, 16 << 20);

        Assert.Equal(RunEnd.Full, run.End);
        Assert.Equal(1, Assert.Single(run.Samples).Values[Measure.Files]);
    }

    // Long bursts of writes keep the tests short. They change only how finely writers interleave.
    private static PvrWorkload Pvr(int writers, bool deletesOldest = false) => new()
    {
        CapacityBytes = PaperBytes,
        Steps = 6000,
        TurnWrites = 2000,
        Recorder = Recorder.All[0] with { Writers = writers, DeletesOldest = deletesOldest },
    };

    private static double Fragments(AgingRun run)
    {
        Assert.Equal(RunEnd.Complete, run.End);
        return run.SecondHalfMean(Measure.FragmentsPerFile)!.Value;
    }
}

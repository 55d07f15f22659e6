using CsCheck;
using LimeFs.Format;
using LimeFs.Layout.Extents;
using LogFs.Cleaner.Planning;
using LogFs.Cleaner.Reporting;
using LogFs.Cleaner.Tests.Support;

namespace LogFs.Cleaner.Tests.Planning;

/// <summary>
/// In each of these, <see cref="AuditedVolume"/> also checks that contents are kept, that no move lands on live blocks
/// and that the run ends.
/// </summary>
public sealed class PlannerProperties
{
    public static TheoryData<CleaningStrategy> Strategies => [.. Enum.GetValues<CleaningStrategy>()];

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void Auto_adds_a_fragment_to_no_file_and_comes_to_rest(bool onBattery) => ForLayouts(seed =>
    {
        var (layout, order) = Layouts.Random(seed, withWriters: seed % 3 == 0);
        var volume = new AuditedVolume(layout, order);
        long[] Fragments() => [.. new LayoutSurvey(volume.Layout).Files.Select(file => file.Measures.Fragments)];

        int runs = 0;
        var options = new CleaningOptions { OnBattery = onBattery };
        for (long[] before = Fragments(); volume.Clean(options).Cost.MovedBytes > 0; before = Fragments())
        {
            Assert.All(Fragments().Zip(before), file => Assert.InRange(file.First, 1, file.Second));
            Assert.InRange(++runs, 1, 5);
        }
    });

    [Fact]
    public void Worst_moves_its_files_once_and_no_other() => ForLayouts(seed =>
    {
        var (layout, order) = Layouts.Random(seed);
        var volume = new AuditedVolume(layout, order);

        var report = volume.Clean(new CleaningOptions { WorstFiles = 2 });

        Assert.InRange(volume.Layout.Pieces.Except(layout.Pieces).DistinctBy(extent => extent.Inode).Count(), 0, 2);
        Assert.Equal(report.PlannedBytes, report.Cost.MovedBytes);
        Assert.Equal(report.PlannedBytes > 0, report.After.Fragments < report.Before.Fragments);
    });

    [Theory]
    [InlineData(CleaningStrategy.Compact)]
    [InlineData(CleaningStrategy.Defragment)]
    [InlineData(CleaningStrategy.Plug)]
    public void A_run_gathers_the_free_space_and_a_second_is_a_no_op(CleaningStrategy strategy) => ForLayouts(seed =>
    {
        var (layout, order) = Layouts.Random(seed);
        var volume = new AuditedVolume(layout, order);
        var options = new CleaningOptions { Strategy = strategy };

        var first = volume.Clean(options);

        Assert.Equal(0, first.SkippedBytes);
        Assert.InRange(first.After.FreeBytes - first.After.FinalRunBytes, 0, 1 << 20);
        Assert.InRange(first.Cost.MovedBytes, first.PlannedBytes / 2, 2 * first.PlannedBytes);

        Assert.Equal(default, volume.Clean(options).Cost);
    });

    [Theory]
    [MemberData(nameof(Strategies))]
    public void Files_with_a_writer_stay_where_they_are(CleaningStrategy strategy) => ForLayouts(seed =>
    {
        var (layout, order) = Layouts.Random(seed, withWriters: true);
        var volume = new AuditedVolume(layout, order);

        var report = volume.Clean(new CleaningOptions { Strategy = strategy, Online = true });

        Assert.True(report.SkippedBytes == 0 || report.Reason.Contains("the others stay", StringComparison.Ordinal));
        Assert.Equal(new LayoutSurvey(layout).Pinned, new LayoutSurvey(volume.Layout).Pinned);
    });

    [Theory]
    [MemberData(nameof(Strategies))]
    public void Free_grows_the_final_run_as_asked_or_tells_the_most(CleaningStrategy strategy) => ForLayouts(seed =>
    {
        var (layout, order) = Layouts.Random(seed, withWriters: seed % 4 == 0);
        var volume = new AuditedVolume(layout, order);
        long mostBytes = Blocks.ToBytes(TailPlanner.MostBlocks(new LayoutSurvey(layout)));
        var options = new CleaningOptions { Strategy = strategy, FreeBytes = mostBytes / ((seed % 3 * 4) + 1) };

        var refusal = Assert.Throws<LimeFsException>(() => volume.Clean(options with { FreeBytes = mostBytes + 1 }));
        var report = volume.Clean(options);

        Assert.Contains(mostBytes > 0 ? $"--free {mostBytes >> 10}K" : "Delete files", refusal.Message);
        long grownBytes = report.After.FinalRunBytes - report.Before.FinalRunBytes;
        Assert.InRange(grownBytes, options.FreeBytes!.Value, long.MaxValue);
        if (report.Strategy == CleaningStrategy.Plug)
        {
            Assert.InRange(report.Cost.MovedBytes, 0, options.FreeBytes.Value + Blocks.Size);
        }
    });

    [Fact]
    public void Defragment_lays_every_file_in_one_fragment_in_read_order_then_the_metadata() => ForLayouts(seed =>
    {
        var (layout, order) = Layouts.Random(seed);
        var volume = new AuditedVolume(layout, order);

        volume.Clean(new CleaningOptions { Strategy = CleaningStrategy.Defragment });

        var after = volume.Layout;
        Assert.Equal(order, ExtentRuns.Fragments(after.Pieces).Select(fragment => fragment[0].Inode));
        Assert.All(after.Pieces.Zip(after.Pieces.Skip(1)), pair => Assert.True(
            pair.First.Physical.End == pair.Second.Physical.Start
            && (pair.First.Inode != pair.Second.Inode || pair.First.Logical < pair.Second.Logical)));
        Assert.InRange(after.TreeBlocks[^1] - after.Pieces[^1].Physical.End, 0, after.TreeBlocks.Length + 40);
    });

    [Fact]
    public void Compact_never_adds_a_fragment() => ForLayouts(seed =>
    {
        var (layout, order) = Layouts.Random(seed);

        var volume = new AuditedVolume(layout, order);
        var report = volume.Clean(new CleaningOptions { Strategy = CleaningStrategy.Compact });

        Assert.InRange(report.After.Fragments, report.After.Files, report.Before.Fragments);
    });

    [Theory]
    [InlineData(CleaningStrategy.Compact)]
    [InlineData(CleaningStrategy.Defragment)]
    [InlineData(CleaningStrategy.Plug)]
    public void A_run_that_was_stopped_is_carried_on_by_the_next(CleaningStrategy strategy) => ForLayouts(seed =>
    {
        var (layout, order) = Layouts.Random(seed);
        var volume = new AuditedVolume(layout, order);
        var options = new CleaningOptions { Strategy = strategy };
        using var stop = new CancellationTokenSource();

        void StopHalfWay(CleaningProgress progress) => (progress.Share > 0.5 ? stop : null)?.Cancel();
        var failure = Record.Exception(() => volume.Clean(options, StopHalfWay, stop.Token));
        var report = volume.Clean(options);

        Assert.True(failure is null or OperationCanceledException, failure?.ToString());
        Assert.InRange(report.After.FreeBytes - report.After.FinalRunBytes, 0, 1 << 20);
        if (strategy == CleaningStrategy.Defragment)
        {
            Assert.Equal(report.After.Files, report.After.Fragments);
            long dataBytes = Blocks.ToBytes(layout.Pieces.Sum(extent => extent.Physical.Length));
            Assert.InRange(report.PlannedBytes, 0, dataBytes / (stop.IsCancellationRequested ? 2 : 1));
        }
    });

    // CsCheck_Iter in the environment runs more of them.
    private static void ForLayouts(Action<int> property)
    {
        for (int seed = 0; seed < Check.Iter; seed++)
        {
            Gen.Const(seed).Sample(property, iter: 1, threads: 1);
        }
    }
}

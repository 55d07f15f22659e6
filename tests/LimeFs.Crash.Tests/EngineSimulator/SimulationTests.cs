using System.Globalization;
using LimeFs.Crash.Tests.Devices;
using LimeFs.Crash.Tests.Simulator;
using LimeFs.Testing.Devices;
using LimeFs.Testing.Volumes;

namespace LimeFs.Crash.Tests.EngineSimulator;

/// <summary>scripts/soaks/simulator sets the two variables. Without them these are the share that CI runs.</summary>
public sealed class SimulationTests
{
    private static readonly int[] Seeds = NumbersIn("LIMEFS_SIMULATOR_SEEDS") ?? [0, 600];
    private static readonly int[] Days = NumbersIn("LIMEFS_SIMULATOR_DAYS") ?? [7];

    [Fact]
    public void Every_seed_keeps_the_promises()
    {
        List<string> failures = [];
        List<Tally> tallies = [];
        foreach (int seed in Enumerable.Range(Seeds[0], Seeds[1]).TakeWhile(_ => failures.Count < 10))
        {
            try
            {
                tallies.Add(Simulation.Run(Scenario.Of(seed)));
            }
            catch (SimulationFailure failure)
            {
                failures.Add(Seeds[1] == 1 ? failure.ToString() : failure.Message);
            }
        }

        Assert.True(failures is [], string.Join('\n', failures));
        Effort.Report(tallies.Count, "seeds");
        Effort.Report(tallies.Sum(tally => tally.Mounts), "mounts");
        if (tallies.Count > 100)
        {
            Effort.Report(tallies.Sum(tally => tally.Images), "crash images of the whole engine");
            Effort.Report(tallies.Sum(tally => tally.Deletions), "deletes by rules");
            Effort.Report(tallies.Sum(tally => tally.SpooledImages), "crash images with commits in a spool");
            Effort.Report(tallies.Sum(tally => tally.LostSpools), "spools that failed or rotted under a mount");
            Effort.Report(tallies.Sum(tally => tally.Drops), "unplugged disks");
            Effort.Report(tallies.Sum(tally => tally.Refusals), "operations refused for lack of room");
        }
    }

    [Theory]
    [InlineData(Setup.ExtentOnDisk, 0)]
    [InlineData(Setup.ExtentOnDisk, 2 << 20)]
    [InlineData(Setup.LogOnDisk, 0)]
    public void A_recorder_can_be_left_alone(Setup setup, int spoolBytes)
    {
        var tally = Simulation.Run(Scenario.OfRecorder(setup, TimeSpan.FromDays(Days[0]), spoolBytes));

        Effort.Report((long)tally.Time.TotalDays, "days of a recorder");
        Effort.Report(tally.Mounts, "mounts of that recorder");
        Effort.Report(tally.Clips, "clips of that recorder");
        Effort.Report(tally.Deletions, "deletes by its rule");
    }

    [Fact]
    public void A_seed_takes_the_same_course_each_time_and_no_other_takes_it()
    {
        Tally[] RunAll() => [.. Enumerable.Range(0, 30).Select(seed => Simulation.Run(Scenario.Of(seed)))];
        var first = RunAll();

        Assert.Equal(first, RunAll());
        Assert.Distinct(first.Select(tally => tally.Trace));
    }

    [Theory]
    [MemberData(nameof(Flushes))]
    public void It_finds_each_flush_that_is_left_out(FlushKind flush)
    {
        var scenarios = Enumerable.Range(0, 5000).Select(seed => Scenario.Of(seed) with { IgnoredFlush = flush });

        var failure = Assert.Throws<SimulationFailure>(() => scenarios.Select(Simulation.Run).Count());

        TestContext.Current.SendDiagnosticMessage($"Without {flush}: {failure.Message}");
    }

    [Fact]
    public void It_finds_a_caller_that_never_returns() => AssertFinds("a caller never returns", platform =>
    {
        var monitor = platform.NewMonitor();
        monitor.Enter();
        platform.StartThread("other", monitor.Enter).Join();
    });

    [Fact]
    public void It_finds_a_thread_that_polls() => AssertFinds("poller runs with nothing to do", platform =>
    {
        platform.StartThread("poller", () =>
        {
            while (true)
            {
                platform.Sleep(TimeSpan.FromMilliseconds(1));
            }
        }).Join();
    });

    [Fact]
    public void Its_disk_fails_a_flush_during_which_it_is_unplugged()
    {
        var platform = new SimulatedPlatform(seed: 1);
        var cache = new RecordingDevice(Cut.Of(new MemoryDevice(Images.SmallestBytes)));
        Action unplug = () => { };
        using var disk = new SimulatedDisk(cache, platform, new Random(1), seeks: false, () => unplug());
        unplug = disk.Die;

        platform.Run(() => Assert.Throws<IOException>(disk.Flush), Patience.ForWhatMustHappen);
    }

    public static TheoryData<FlushKind> Flushes() => [.. Enum.GetValues<FlushKind>()];

    private static void AssertFinds(string problem, Action<SimulatedPlatform> main)
    {
        var platform = new SimulatedPlatform(seed: 1);

        void Run() => platform.Run(() => main(platform), Patience.ForWhatMustHappen);
        var failure = Assert.Throws<SimulationFailure>(Run);

        Assert.StartsWith(problem, failure.Message, StringComparison.Ordinal);
    }

    private static int[]? NumbersIn(string variable) => Environment.GetEnvironmentVariable(variable)?.Split(' ')
        .Select(number => int.Parse(number, CultureInfo.InvariantCulture)).ToArray();
}

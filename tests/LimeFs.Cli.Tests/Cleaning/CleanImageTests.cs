using LimeFs.Cli.Tests.Mounting;
using LimeFs.Format.Devices;
using LimeFs.Format.Superblocks;
using LimeFs.Format.Text;
using LimeFs.Layout.Extents;
using LimeFs.Testing.Processes;
using LimeFs.Testing.Volumes;

namespace LimeFs.Cli.Tests.Cleaning;

public sealed class CleanImageTests
{
    [Fact]
    public void Auto_says_what_it_chose_and_then_writes_nothing_more()
    {
        using var image = new UntidyImage();

        string first = image.Clean().EnsureSuccess().Output;
        byte[] cleaned = image.Hash();
        string second = image.Clean().EnsureSuccess().Output;

        const string Report = @"Strategy: +(compact|defragment|plug), because .*\nPlan: .*\nMoved: .*\n.*\n"
            + @"Before: .* fragments .* free runs.*\nAfter: ";
        Assert.Matches(Report, first);
        Assert.Matches("Strategy: +none, because .*\nPlan: +nothing to gain", second);
        Assert.Equal(cleaned, image.Hash());
        image.AssertWhole();
    }

    [Fact]
    public void A_dry_run_writes_nothing_and_the_real_one_agrees_with_analyze()
    {
        using var image = new UntidyImage(VolumeMode.Extent);
        byte[] untouched = image.Hash();

        var plan = image.Clean("--strategy", "defragment", "--dry-run", "--json").EnsureSuccess().Json;
        Assert.Equal(untouched, image.Hash());
        var report = image.Clean("--strategy", "defragment", "--json").EnsureSuccess().Json;
        var summary = LimeFsProgram.Run("analyze", "--json", image.Path).EnsureSuccess().Json.GetProperty("summary");

        Assert.True(plan.GetProperty("dry_run").GetBoolean());
        Assert.Equal(report.GetProperty("planned_bytes").GetInt64(), plan.GetProperty("planned_bytes").GetInt64());
        Assert.Equal(1, summary.GetProperty("tree_layout_score").GetDouble());
        var after = report.GetProperty("after");
        Assert.Equal(summary.GetProperty("fragments").GetInt64(), after.GetProperty("fragments").GetInt64());
    }

    [Fact]
    public void Too_much_free_is_refused_with_a_size_that_can_be_had()
    {
        using var image = new UntidyImage();
        byte[] untouched = image.Hash();

        string error = image.Clean("--free", "1G").EnsureExitCode(1).EnsureRefusal("at most").Error;
        Assert.Equal(untouched, image.Hash());
        image.Clean("--free", "75%").EnsureRefusal("not 24 MiB");
        string offered = error.Split("--free ")[1].Split(' ')[0];
        var report = image.Clean("--free", offered, "--json").EnsureSuccess().Json;

        long FinalRun(string when) => report.GetProperty(when).GetProperty("final_run_bytes").GetInt64();
        Assert.InRange(FinalRun("after") - FinalRun("before"), ByteSize.Parse(offered), long.MaxValue);
        image.AssertWhole();
    }

    [Fact]
    public void On_battery_when_charging_does_nothing_and_succeeds()
    {
        using var image = new UntidyImage();
        byte[] untouched = image.Hash();
        File.WriteAllText(image.ChargerOnline, "0\n");

        Assert.Contains("On battery", image.Clean("--when-charging", "--strategy", "compact").EnsureSuccess().Output);
        var skipped = image.Clean("--when-charging", "--json").EnsureSuccess().Json;
        Assert.Equal("on_battery", skipped.GetProperty("outcome").GetString());
        Assert.Equal(untouched, image.Hash());
    }

    [Fact]
    public void Unplugged_midway_it_stops_and_the_next_run_carries_on()
    {
        using var image = new UntidyImage(share: 0.95);

        // Each look at the charger gets one answer from the pipe: plugged in at the start and for six passes, then not.
        File.Delete(image.ChargerOnline);
        ChildProcess.Run("mkfifo", image.ChargerOnline).EnsureSuccess();
        const string Answer = """
            for online in 1 1 1 1 1 1 1 0; do
                { mkfifo "$0.next"; mv "$0.next" "$0"; echo $online; } > "$0"
            done
            """;
        using var charger = ChildProcess.Start("bash", "-ec", Answer, image.ChargerOnline);
        var stopped = image.Clean("--when-charging", "--strategy", "defragment", "--json").EnsureSuccess().Json;
        image.AssertWhole();
        File.Delete(image.ChargerOnline);
        File.WriteAllText(image.ChargerOnline, "1\n");
        var rest = image.Clean("--when-charging", "--strategy", "defragment", "--json").EnsureSuccess().Json;

        Assert.Equal("unplugged", stopped.GetProperty("outcome").GetString());
        Assert.NotEqual(0, stopped.GetProperty("moved_bytes").GetInt64());
        Assert.Equal("cleaned", rest.GetProperty("outcome").GetString());
        var after = rest.GetProperty("after");
        Assert.Equal(after.GetProperty("files").GetInt64(), after.GetProperty("fragments").GetInt64());
        image.AssertWhole();
    }

    [Theory]
    [InlineData(VolumeMode.Extent, "compact")]
    [InlineData(VolumeMode.Extent, "defragment")]
    [InlineData(VolumeMode.Extent, "plug")]
    [InlineData(VolumeMode.Log, "compact")]
    [InlineData(VolumeMode.Log, "defragment")]
    [InlineData(VolumeMode.Log, "plug")]
    public void A_cleaner_that_is_killed_at_random_moments_loses_nothing(VolumeMode mode, string strategy)
    {
        using var image = new UntidyImage(mode, share: 0.8);
        var random = new Random(1);

        for (int round = 0; round < 3; round++)
        {
            using (image.StartCleaningSlowly(strategy))
            {
                Thread.Sleep(random.Next(100));
            }

            image.AssertWhole();
        }

        image.Clean("--strategy", strategy).EnsureSuccess();
        image.AssertWhole();
    }

    [Fact]
    public void Ctrl_C_stops_it_with_nothing_lost()
    {
        using var image = new UntidyImage(sizeBytes: 96 << 20, share: 0.9);

        // After six passes the cleaner waits for the end of the charger's answer, and so cannot finish.
        File.Delete(image.ChargerOnline);
        ChildProcess.Run("mkfifo", image.ChargerOnline).EnsureSuccess();
        const string Answer = """
            for look in {1..7}; do { mkfifo "$0.next"; mv "$0.next" "$0"; echo 1; } > "$0"; done
            exec > "$0"; echo 1; echo 1 > "$0.next"; mv "$0.next" "$0"; touch "$0.held"; exec sleep infinity
            """;
        using var cleaner = image.StartCleaning(image.Path, "--when-charging", "--strategy", "defragment");
        using (ChildProcess.Start("bash", "-ec", Answer, image.ChargerOnline))
        {
            TestData.WaitUntil(() => File.Exists(image.ChargerOnline + ".held"), "the cleaner was held");
            cleaner.Interrupt();
        }

        cleaner.Wait().EnsureExitCode(130).EnsureRefusal("Interrupted");
        image.AssertWhole();
    }

    [Fact]
    public void A_damaged_volume_is_refused_and_left_as_it_is()
    {
        using var image = new UntidyImage();
        using (var device = FileBlockDevice.Open(image.Path, DeviceAccess.Write))
        using (var volume = new TestVolume(device))
        {
            var inodeBlock = volume.Volume.Layout.GetInodeBlocks(volume.Find("d4"))[0];
            device.Write(Blocks.ToBytes(inodeBlock), new byte[Blocks.Size]);
        }

        byte[] damaged = image.Hash();

        image.Clean("--strategy", "compact").EnsureExitCode(1).EnsureRefusal("damaged", "fsck");
        Assert.Equal(damaged, image.Hash());
    }

    [Fact]
    public void Bad_targets_and_options_get_one_line()
    {
        using var folder = new TempFolder();
        string empty = folder.CreateSparseFile("empty.img", 32 << 20);

        LimeFsProgram.Run("clean", folder.Path).EnsureRefusal("not on a LimeFs mount");
        LimeFsProgram.Run("clean", folder["missing.img"]).EnsureRefusal("missing.img");
        LimeFsProgram.Run("clean", empty).EnsureExitCode(1).EnsureRefusal();
        LimeFsProgram.Run("clean", "--memory", "100", empty).EnsureExitCode(2).EnsureRefusal("--memory", "at least");
        LimeFsProgram.Run("clean", "--strategy", "tidy", empty).EnsureExitCode(2).EnsureRefusal("compact");
    }
}

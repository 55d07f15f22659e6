using LimeFs.Cli.Tests.Mounting;
using LimeFs.Format.Superblocks;
using LimeFs.Testing.Mounts;
using LimeFs.Testing.Processes;
using LimeFs.Testing.Volumes;

namespace LimeFs.Cli.Tests.Cleaning;

public sealed class CleanMountTests
{
    [Theory]
    [InlineData(VolumeMode.Extent)]
    [InlineData(VolumeMode.Log)]
    public void Four_streams_go_on_recording_through_a_defragment(VolumeMode mode)
    {
        const int WriteBytes = 18_800, MostWrites = 300;
        using var image = new UntidyImage(mode, sizeBytes: 96 << 20);
        using var mount = new TestMount(image.Path).Mount();
        byte[][] footage =
            [.. Enumerable.Range(0, 4).Select(seed => TestVolume.Pattern(WriteBytes * MostWrites, seed))];
        FileStream Create(string name) =>
            new(mount[name], FileMode.CreateNew, FileAccess.Write, FileShare.Read, bufferSize: 0);
        var streams = footage.Select((_, index) => Create($"stream{index}")).ToList();
        int fragmented = CountFragmentedOldFiles(mount);
        int writes = 0;

        using var cleaner = image.StartCleaning(mount.Path, "--strategy", "defragment", "--json");
        for (; !cleaner.HasExited && writes < MostWrites; writes++)
        {
            foreach (var (stream, content) in streams.Zip(footage))
            {
                stream.Write(content, writes * WriteBytes, WriteBytes);
                stream.Flush(flushToDisk: writes % 4 == 0);
            }

            Thread.Sleep(20);
        }

        var report = cleaner.Wait().EnsureSuccess().Json;
        streams.ForEach(stream => stream.Dispose());
        mount.Remount();

        TestContext.Current.TestOutputHelper!.WriteLine($"{writes} writes: {report}");
        Assert.Equal(4, report.GetProperty("busy_files").GetInt64());
        Assert.All(footage.Index(), stream =>
            Assert.Equal(stream.Item[..(writes * WriteBytes)], File.ReadAllBytes(mount[$"stream{stream.Index}"])));
        Assert.InRange(CountFragmentedOldFiles(mount), 0, fragmented / 4);
        mount.Unmount();
        image.AssertWhole();
    }

    [Fact]
    public void An_idle_mount_with_nothing_to_gain_gets_no_write()
    {
        using var image = new UntidyImage();
        using var mount = new TestMount(image.Path).Mount();
        LimeFsProgram.Run("clean", "--strategy", "defragment", mount["d1"]).EnsureSuccess();
        byte[] cleaned = image.Hash();

        Assert.Contains("nothing to gain", LimeFsProgram.Run("clean", mount.Path).EnsureSuccess().Output);

        Assert.Equal(cleaned, image.Hash());
    }

    [Fact]
    public void A_read_only_mount_allows_only_a_dry_run_and_a_mounted_image_points_to_its_folder()
    {
        using var image = new UntidyImage();
        byte[] untouched = image.Hash();
        using var mount = new TestMount(image.Path).Mount("ro");

        LimeFsProgram.Run("clean", "--strategy", "plug", mount.Path).EnsureExitCode(1).EnsureRefusal("read-only");
        var plan = LimeFsProgram.Run("clean", "--strategy", "plug", "--dry-run", mount.Path).EnsureSuccess();
        Assert.Contains("Would move", plan.Output);
        image.Clean().EnsureExitCode(1).EnsureRefusal("is mounted", mount.Path);

        mount.Unmount();
        Assert.Equal(untouched, image.Hash());
    }

    [Fact]
    public void Ctrl_C_stops_the_daemons_job()
    {
        using var image = new UntidyImage(sizeBytes: 96 << 20, share: 0.9);
        using var disk = TestMount.Create(size: "256M");
        File.Copy(image.Path, disk["inner.img"]);
        using var mount = new TestMount(disk["inner.img"]).Mount();
        using (var daemon = mount.Connect())
        using (var cleaner = image.StartCleaning(mount.Path, "--strategy", "defragment", "--memory", "4K"))
        {
            Assert.True(SpinWait.SpinUntil(() => daemon.GetCounters().Commits > 0, TimeSpan.FromMinutes(1)));

            // With its disk stopped, the job cannot end before the signal.
            disk.Daemon.Signal("STOP");
            try
            {
                cleaner.InterruptJob();
            }
            finally
            {
                disk.Daemon.Signal("CONT");
            }

            cleaner.Wait().EnsureExitCode(130);
        }

        var plan = LimeFsProgram.Run("clean", "--strategy", "defragment", "--dry-run", mount.Path).EnsureSuccess();
        Assert.Contains("Would move", plan.Output);
        mount.Unmount();
        File.Copy(disk["inner.img"], image.Path, overwrite: true);
        image.AssertWhole();
    }

    [Fact]
    public void Another_user_may_not_clean_roots_mount()
    {
        Needs.Root();
        Needs.Tool("setpriv");
        using var mount = TestMount.Create();

        // The copy is for a checkout in a home folder that others cannot enter.
        var refusal = ChildProcess.Shell("""
            chmod 755 .
            mkdir program
            if [[ -e $LIMEFS.dll ]]; then
                cp -r "${LIMEFS%/*}"/{*.dll,limefs,limefs.*.json,runtimes} program
            else
                cp "$LIMEFS" program/limefs
            fi
            setpriv --reuid 65534 --regid 65534 --clear-groups program/limefs clean mnt
            """, mount.Scratch.Path);

        refusal.EnsureExitCode(1).EnsureRefusal("root");
    }

    private static int CountFragmentedOldFiles(TestMount mount) =>
        LimeFsProgram.Run("analyze", "--json", "--all", mount.Path).EnsureSuccess().Json
            .GetProperty("files").EnumerateArray()
            .Where(file => !file.GetProperty("path").GetString()!.StartsWith("/stream", StringComparison.Ordinal))
            .Count(file => file.GetProperty("fragments").GetInt64() > 1);
}

using LimeFs.Cli.Tests.Outages;
using LimeFs.Cli.Tests.Status;
using LimeFs.Format.Superblocks;
using LimeFs.Testing.Mounts;
using LimeFs.Testing.Processes;
using LimeFs.Testing.Volumes;
using static LimeFs.Cli.Tests.Mounting.TestData;
using static LimeFs.Cli.Tests.Spooling.SpooledMount;

namespace LimeFs.Cli.Tests.Spooling;

/// <summary>A spool that works, beside the other features.</summary>
public sealed class SpoolTests
{
    private const long MiB = 1 << 20;

    [Theory]
    [ClassData(typeof(BothModes))]
    public void Syncs_and_recent_footage_leave_the_disk_alone_which_then_gets_each_byte_once(VolumeMode mode)
    {
        using var mount = Create(Gathering, mode);
        long DiskBytes() => StatusOf.Json(0, mount.Path).GetProperty("disk").GetProperty("written_bytes").GetInt64();
        long before = DiskBytes();

        mount.Shell("""
            for n in 1 2; do
                head -c 12M /dev/urandom | tee "$1/$n" | dd of=$n bs=188000 iflag=fullblock oflag=dsync &
            done
            wait; mkdir next; sync next; df .; dd if=1 iflag=direct bs=1M | cmp - "$1/1"
            """, mount.Scratch.Path);

        Assert.Equal(before, DiskBytes());
        Assert.InRange(HeldBytes(mount.Path), 24 * MiB, 30 * MiB);
        LimeFsProgram.Run("spool", "drain", mount.Path).EnsureSuccess();
        Assert.Equal(0, HeldBytes(mount.Path));
        Assert.InRange(DiskBytes() - before, 24 * MiB, 27 * MiB);
        var files = LimeFsProgram.Run("analyze", "--json", "--all", mount.Path).Json.GetProperty("files");
        Assert.All(files.EnumerateArray(), file => Assert.InRange(file.GetProperty("fragments").GetInt32(), 1, 16));
        mount.UnmountAndCheck();
    }

    [Fact]
    public void What_nobody_syncs_spares_the_flash()
    {
        using var mount = Create("commit=0.05");

        mount.Record("film", "20M", writes: "bs=1M");
        LimeFsProgram.Run("spool", "drain", mount.Path).EnsureSuccess();

        Assert.Equal(0, mount.SpooledBytes());
    }

    [Theory]
    [ClassData(typeof(BothModes))]
    public void It_is_added_and_removed_under_a_recorder_that_laps_it(VolumeMode mode)
    {
        using var mount = TestMount.Create(mode, "256M");
        var recording = InBackground(() =>
        {
            mount.Record("film", "150M", writes: "bs=470000 oflag=dsync");
            return true;
        });

        for (bool isLast = false; !isLast;)
        {
            isLast = recording.IsCompleted;
            LimeFsProgram.Run("spool", "add", mount.Path, mount.SpoolPath(), "--size", "64M").EnsureSuccess();
            Assert.Equal(UnixFileMode.UserRead | UnixFileMode.UserWrite, File.GetUnixFileMode(mount.SpoolPath()));
            mount.Record("clip", "70M");
            mount.Shell("rm clip");
            LimeFsProgram.Run("spool", "remove", mount.Path).EnsureSuccess();
            Assert.False(File.Exists(mount.SpoolPath()));
        }

        Assert.True(recording.IsCompletedSuccessfully, recording.Exception?.Message);
        mount.Remount();
        mount.AssertRecorded("film");
        mount.UnmountAndCheck();
    }

    [Fact]
    public void After_a_crash_every_command_sees_what_only_the_spool_has()
    {
        using var mount = Create(Gathering);
        mount.Record("film", "30M");
        mount.CutOff();

        Assert.InRange(HeldBytes(mount.Image), 30 * MiB, 34 * MiB);
        LimeFsProgram.Run("fsck", "-p", mount.Image).EnsureSuccess();
        Assert.Contains("2 inodes", LimeFsProgram.Run("fsck", "-n", mount.Image).Output, StringComparison.Ordinal);
        Assert.Contains("film", LimeFsProgram.Run("inspect", "ls", mount.Image).Output, StringComparison.Ordinal);
        var analysis = LimeFsProgram.Run("analyze", "--json", "--all", mount.Image);
        Assert.Contains("film", analysis.Output, StringComparison.Ordinal);
        LimeFsProgram.Run("extract", mount.Image, mount.Scratch["saved"]).EnsureSuccess();
        Assert.Equal(File.ReadAllBytes(mount.Scratch["film"]), File.ReadAllBytes(mount.Scratch["saved/film"]));
        mount.Mount("ro").AssertRecorded("film");
        mount.Unmount();
        Assert.InRange(HeldBytes(mount.Image), 30 * MiB, 34 * MiB);

        LimeFsProgram.Run("scrub", mount.Image).EnsureSuccess();
        File.Delete(mount.SpoolPath());
        mount.Mount().AssertRecorded("film");
        Assert.Contains("spool_unused", StatusOf.Json(1, mount.Path).Codes());
        mount.UnmountAndCheck();
    }

    [Fact]
    public void A_restart_and_a_crash_of_the_daemon_leave_it_in_the_spool()
    {
        using var mount = Create($"{Gathering},restart=yes");
        mount.Record("first", "10M");

        LimeFsProgram.Run("restart", mount.Path).EnsureSuccess();
        mount.Record("second", "10M");
        mount.Crash();

        Assert.InRange(HeldBytes(mount.Path), 20 * MiB, 26 * MiB);
        mount.Remount();
        mount.AssertRecorded("first");
        mount.AssertRecorded("second");
        mount.UnmountAndCheck();
    }

    [Fact]
    public void It_follows_a_volume_that_is_scrubbed_grown_and_moved()
    {
        using var mount = Create(Gathering);
        string larger = mount.Scratch.CreateSparseFile("larger.img", 600 * MiB);
        string[][] commands =
        [
            ["scrub", mount.Path], ["clean", mount.Path], ["replace", "--yes", mount.Path, larger],
            ["grow", mount.Path],
        ];
        foreach (string[] words in commands)
        {
            mount.Record(words[0], "3M");
            LimeFsProgram.Run(words).EnsureSuccess();
        }

        mount.Record("last", "3M");
        Assert.True(HeldBytes(mount.Path) >= 3 * MiB);
        mount.CutOff();

        LimeFsProgram.Run("fsck", "-n", mount.Image).EnsureSuccess();
        using var moved = new TestMount(larger).Mount();
        moved.Shell("for name in *; do cmp $name \"$1/$name\"; done; test -e last", mount.Scratch.Path);
        moved.UnmountAndCheck();
    }

    [Fact]
    public void Syncs_go_on_while_the_disk_is_unplugged()
    {
        using var folder = new TempFolder();

        // No other test has a disk of this size.
        using var disk = new TestLoopDevice(folder.CreateSparseFile("disk.img", 79 * MiB));
        using var mount = new TestMount(disk.Path);
        void Run(string script) => ChildProcess.Shell(script, folder.Path, disk.Path).EnsureSuccess();
        LimeFsProgram.Run("mkfs", disk.Path).EnsureSuccess();
        LimeFsProgram.Run("spool", "add", disk.Path, mount.SpoolPath(), "--size", "64M").EnsureSuccess();
        mount.Mount("commit=0.05");

        Run("cp disk.img kept.img");
        disk.UnplugFrom(mount.Path);
        mount.Record("plain", "2M", writes: "bs=1M");
        StatusOf.Await(() => HeldBytes(mount.Path) >= 2 * MiB);
        mount.Record("film", "30M", writes: "bs=1M oflag=dsync");

        Assert.Equal(["disk_away"], StatusOf.Json(2, mount.Path).Codes());
        Run("cp kept.img disk.img; losetup --set-capacity $1");
        StatusOf.Await(() => SupervisedMount.OutageKinds(mount.Path) is ["disconnect"]);
        mount.Remount();
        mount.AssertRecorded("plain");
        mount.AssertRecorded("film");
        mount.UnmountAndCheck();
    }

    [Fact]
    public void A_partition_is_erased_only_with_force()
    {
        using var mount = TestMount.Create();
        using var partition = new TestLoopDevice(mount.Scratch.CreateSparseFile("flash.img", 70 * MiB));
        LimeFsProgram.Run("mkfs", partition.Path).EnsureSuccess();

        LimeFsProgram.Run("spool", "add", mount.Path, partition.Path).EnsureRefusal("a LimeFs volume", "-f");
        LimeFsProgram.Run("spool", "add", "-f", mount.Path, partition.Path).EnsureSuccess();

        Assert.Equal(70 * MiB, Spool(mount.Path).GetProperty("size").GetInt64());
        LimeFsProgram.Run("mkfs", "-f", partition.Path).EnsureRefusal("in use");
        mount.Unmount();
        LimeFsProgram.Run("mkfs", partition.Path).EnsureRefusal("spool", "-f");
        LimeFsProgram.Run("spool", "remove", mount.Image).EnsureSuccess();
        LimeFsProgram.Run("mkfs", partition.Path).EnsureSuccess();
    }

    [Theory]
    [InlineData("\"$PWD/inside\" --size 64M", "on the volume itself")]
    [InlineData("/dev/shm/limefs-test-spool --size 64M", "in memory")]
    [InlineData("\"$2\" --size 64M", "exists")]
    [InlineData("\"$1\" --size 1M", "at least")]
    [InlineData("\"$1\"", "needs --size")]
    [InlineData("\"$1\" --size 900T", "smaller size")]
    public void A_wrong_place_or_size_is_refused_and_leaves_nothing(string words, string cause)
    {
        using var mount = TestMount.Create();

        var result = mount.Shell($"! \"$LIMEFS\" spool add . {words}", mount.SpoolPath(), mount.Image);

        Assert.Contains(cause, result.Error, StringComparison.Ordinal);
        Assert.False(File.Exists(mount.SpoolPath()) || File.Exists(mount["inside"]));
        Assert.Contains("none", LimeFsProgram.Run("spool", mount.Path).Output, StringComparison.Ordinal);
        mount.UnmountAndCheck();
    }

    [Fact]
    public void A_spool_on_another_volume_is_refused()
    {
        using var mount = TestMount.Create();
        using var other = TestMount.Create();

        LimeFsProgram.Run("spool", "add", mount.Path, other["spool"], "--size", "64M").EnsureRefusal("another LimeFs");

        Assert.False(File.Exists(other["spool"]));
        mount.UnmountAndCheck();
    }
}

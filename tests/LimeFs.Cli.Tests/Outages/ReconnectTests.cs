using System.Text.Json;
using LimeFs.Cli.Tests.Status;
using LimeFs.Testing.Mounts;
using LimeFs.Testing.Processes;
using Tmds.Linux;
using static LimeFs.Cli.Tests.Mounting.TestData;

namespace LimeFs.Cli.Tests.Outages;

/// <summary>A disk is unplugged under its mount. A loop device of no size stands in for it.</summary>
public sealed class ReconnectTests : IDisposable
{
    // No other test has a disk of this size, which a daemon would read in search of its own.
    private const int DiskBytes = 77 << 20;

    private readonly TempFolder _folder = new();
    private readonly TestLoopDevice _disk;
    private readonly TestMount _mount;

    public ReconnectTests()
    {
        _disk = new TestLoopDevice(_folder.CreateSparseFile("disk.img", DiskBytes));
        _mount = new TestMount(_disk.Path);
        LimeFsProgram.Run("mkfs", _disk.Path).EnsureSuccess();
    }

    public void Dispose()
    {
        _mount.Dispose();
        _disk.Dispose();
        _folder.Dispose();
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void What_its_cache_has_lost_is_sent_again(bool hasNewName)
    {
        byte[] film = Bytes(seed: 2, 12 << 20);
        _mount.Mount("restart=yes,commit=1000,seeks=no").Shell("echo video >first; sync first; cat first");
        Run("cp disk.img flushed.img");
        using var client = _mount.Connect();
        var before = client.GetCounters();
        using var recording = OpenForWriting(_mount["film"]);
        RandomAccess.Write(recording, film.AsSpan(0, 9 << 20), 0);
        WaitUntil(
            () => client.GetCounters().DeviceWrittenBytes >= before.DeviceWrittenBytes + (8 << 20),
            "a whole batch was written");

        Unplug();
        RandomAccess.Write(recording, film.AsSpan(9 << 20), 9 << 20);
        using var sync = ChildProcess.Start("sync", _mount["film"]);
        var report = StatusOf.Json(2, _mount.Path);
        Assert.True(report.Codes() is ["disk_away"], report.ToString());
        Assert.Equal("video\n", _mount.Shell("mkdir next; cat first").Output);
        Assert.False(sync.HasExited);
        using var back = hasNewName ? new TestLoopDevice(_folder["flushed.img"]) : null;
        Run(hasNewName ? ":" : "cp flushed.img disk.img; losetup --set-capacity $1");

        sync.Wait().EnsureSuccess();
        string name = back?.Path ?? _disk.Path;
        Assert.Equal(["disconnect"], StatusOf.Json(1, name).Codes());
        LimeFsProgram.Run("mkfs", "-f", name).EnsureRefusal("in use");
        _mount.Crash();
        client.Dispose();
        recording.Dispose();
        TestMount.RunWhenIdle(LimeFsProgram.Path, "umount", name).EnsureSuccess();
        LimeFsProgram.Run("fsck", "-n", "-f", name).EnsureSuccess();
        using var again = new TestMount(name).Mount();
        Assert.Equal(film, File.ReadAllBytes(again["film"]));
        Assert.Equal(["disconnect", "crash"], SupervisedMount.OutageKinds(again.Path));
        again.Unmount();
    }

    [Fact]
    public void An_older_copy_and_the_disk_after_a_mount_elsewhere_are_refused()
    {
        _mount.Mount().Shell("echo video >first; sync first");
        Run("cp disk.img older.img");
        _mount.Shell("echo video >second; sync second");
        Run("cp disk.img used.img; cp disk.img same.img");
        using (var elsewhere = new TestMount(_folder["used.img"]).Mount("commit=1000"))
        {
            // Without a checkpoint, or even a change.
            elsewhere.Kill();
        }

        Unplug();
        using var sync = ChildProcess.Start("dd", "if=/dev/zero", $"of={_mount["third"]}", "count=1", "conv=fsync");
        using var older = new TestLoopDevice(_folder["older.img"]);
        AwaitRefusalOf(older.Path);
        using var used = new TestLoopDevice(_folder["used.img"]);
        AwaitRefusalOf(used.Path);
        Assert.False(sync.HasExited);

        using var same = new TestLoopDevice(_folder["same.img"]);
        sync.Wait().EnsureSuccess();
        Assert.Equal(same.Path, StatusOf.Json(1, _mount.Path).GetProperty("image").GetString());
        _mount.Unmount();
    }

    [Fact]
    public void Many_unflushed_writes_do_not_hide_that_a_disk_is_behind()
    {
        _mount.Mount("commit=1000,seeks=no").Shell("echo video >first; sync first");
        Run("cp disk.img older.img");
        _mount.Shell("head -c 3M /dev/urandom >second; sync second");
        using var client = _mount.Connect();
        long writes = client.GetCounters().DeviceWrites;

        // A reservation has the file's pages written back first.
        _mount.Shell("for n in {1..40}; do head -c 200K /dev/urandom >$n; fallocate -o 1M -l 4K $n; done");
        Assert.True(client.GetCounters().DeviceWrites >= writes + 40);
        Unplug();
        using var older = new TestLoopDevice(_folder["older.img"]);

        AwaitRefusalOf(older.Path);
    }

    [Fact]
    public void The_disk_that_an_image_has_moved_to_is_waited_for_but_not_by_the_next_daemon()
    {
        using var mount = SupervisedMount.Create();
        LimeFsProgram.Run("replace", "--yes", "-f", mount.Path, _disk.Path).EnsureSuccess();

        _disk.UnplugFrom(mount.Path);

        Assert.Equal(["disk_away"], StatusOf.Json(2, mount.Path).Codes());
        int daemon = mount.DaemonId();
        _ = LibC.kill(daemon, LibC.SIGKILL);
        Assert.Contains("no other is started", mount.Daemon.Wait().EnsureExitCode(1).Error, StringComparison.Ordinal);
    }

    [Fact]
    public void An_exact_copy_is_not_taken_for_a_disk_that_still_exists()
    {
        _mount.Mount("reconnect=2").Shell("echo video >first; sync first");
        Run("cp disk.img copy.img");
        Unplug();
        Run("cp copy.img disk.img");
        using var copy = new TestLoopDevice(_folder["copy.img"]);

        _mount.Shell("! dd if=/dev/zero of=second count=1 conv=fsync");

        Run("cmp disk.img copy.img");
        Assert.Equal(["disk_gone"], StatusOf.Json(2, _mount.Path).Codes());
    }

    [Fact]
    public void The_wait_gives_way_to_a_signal_and_to_umount()
    {
        _mount.Mount().Shell("head -c 1M /dev/urandom >first; sync first");
        Unplug();
        string[][] waiters =
        [
            [$"if={_mount["first"]}", "of=/dev/null", "iflag=direct"],
            ["if=/dev/zero", $"of={_mount["second"]}", "count=1", "conv=fsync"],
        ];
        foreach (string[] arguments in waiters)
        {
            var end = ChildProcess.Run("timeout", ["--signal=KILL", "--foreground", "1", "dd", .. arguments]);
            Assert.Equal(128 + LibC.SIGKILL, end.ExitCode);
        }

        var report = StatusOf.Json(2, _mount.Path);
        Assert.Equal(["disk_away"], report.Codes());
        Assert.Equal(0, report.GetProperty("errors").GetProperty("read").GetInt32());
        string[][] commands = [["restart", _mount.Path], ["label", _mount.Path, "video"], ["scrub", _mount.Path]];
        Assert.All(commands, words =>
            Assert.Contains("disconnected", LimeFsProgram.Run(words).Error, StringComparison.Ordinal));
        TestMount.RunWhenIdle(LimeFsProgram.Path, "umount", _mount.Path).EnsureRefusal("disconnected", "unmounted now");
        _mount.Daemon.Wait().EnsureExitCode(1);
    }

    [Fact]
    public void A_disk_that_refuses_a_write_is_not_waited_for()
    {
        Needs.Root();
        using var host = new TempFolder();
        ChildProcess.Run("mount", "-t", "tmpfs", "-o", "size=8m", "limefs-test-host", host.Path).EnsureSuccess();
        try
        {
            using var full = new TestLoopDevice(host.CreateSparseFile("full.img", 64 << 20));
            using var mount = new TestMount(full.Path);
            LimeFsProgram.Run("mkfs", full.Path).EnsureSuccess();

            mount.Mount().Shell("! dd if=/dev/zero of=big bs=1M count=9 conv=fsync");

            Assert.Equal("failed", StatusOf.Json(2, mount.Path).Codes()[0]);
        }
        finally
        {
            ChildProcess.Run("umount", "--lazy", host.Path);
        }
    }

    private void Run(string script) => ChildProcess.Shell(script, _folder.Path, _disk.Path).EnsureSuccess();

    private void Unplug() => _disk.UnplugFrom(_mount.Path);

    private void AwaitRefusalOf(string device)
    {
        JsonElement Finding() => StatusOf.Json(2, _mount.Path).GetProperty("findings")[0];
        WaitUntil(
            () => Finding().GetProperty("advice").GetString()!.Contains($"{device} is", StringComparison.Ordinal),
            $"{device} was refused");
    }
}

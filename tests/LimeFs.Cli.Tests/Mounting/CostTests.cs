using LimeFs.Format.Control;
using LimeFs.Format.Superblocks;
using LimeFs.Testing.Mounts;
using LimeFs.Testing.Processes;
using LimeFs.Testing.Volumes;

namespace LimeFs.Cli.Tests.Mounting;

/// <summary>What work costs in requests, allocations and wake-ups. Nothing here is timed.</summary>
public sealed class CostTests
{
    private const int Files = 200;

    [Theory]
    [ClassData(typeof(BothModes))]
    public void A_write_is_one_request_and_a_read_far_fewer_and_neither_allocates(VolumeMode mode)
    {
        const int Writes = 8192;
        using var mount = TestMount.Create(mode, "128M", "commit=1000");
        mount.Shell("dd if=/dev/zero of=warm bs=1M count=8 conv=fsync; dd if=warm of=/dev/null bs=1M iflag=direct");

        var writing = Measure(mount, $"dd if=/dev/zero of=f bs=512 count={Writes} conv=fsync");
        var reading = Measure(mount, "dd if=f of=/dev/null bs=512 iflag=direct");
        var playing = Measure(mount, "dd if=f iflag=nocache count=0; dd if=f of=/dev/null bs=4k");

        Assert.InRange(writing.KernelRequests, Writes, Writes + 20);
        Assert.InRange(reading.KernelRequests, Writes, Writes + 20);
        Assert.InRange(playing.KernelRequests, 4, 50);

        // The smallest object has 24 bytes. The rest is for the buffered pages, the commit, and the counters.
        Assert.InRange(writing.AllocatedBytes, 0, Writes * 20);
        Assert.InRange(reading.AllocatedBytes, 0, Writes * 20);
    }

    [Fact]
    public void Playing_a_file_that_is_still_being_recorded_reads_far_ahead()
    {
        using var mount = TestMount.Create();
        using var recording = TestData.OpenForWriting(mount["live.ts"], FileAccess.Write);
        RandomAccess.Write(recording, TestData.Bytes(1, 16 << 20), 0);
        mount.Shell("sync live.ts");

        Assert.InRange(Measure(mount, "dd if=live.ts of=/dev/null bs=18800").DeviceReads, 0, 40);
    }

    [Fact]
    public void Creating_and_deleting_take_few_requests_and_looking_again_takes_none()
    {
        using var mount = TestMount.Create();
        const string Looking = "ls -l > /dev/null; stat -c %s * > /dev/null; ! test -e absent";

        var creating = Measure(mount, $"for i in $(seq {Files}); do echo x > $i; done");
        mount.Shell($"{Looking}; {Looking}");
        var looking = Measure(
            mount,
            "stat -c %s $(seq \"$1\") > /dev/null; for i in $(seq \"$1\"); do test -e absent || true; done",
            $"{Files}");
        var deleting = Measure(mount, $"rm $(seq {Files})");

        // GETATTR of the folder, LOOKUP, CREATE, GETXATTR, WRITE, RELEASE. Then GETATTR, UNLINK, FORGET.
        Assert.InRange(creating.KernelRequests, Files, (6 * Files) + 10);
        Assert.InRange(looking.KernelRequests, 0, 10);
        Assert.InRange(deleting.KernelRequests, Files, (3 * Files) + 10);
    }

    [Theory]
    [ClassData(typeof(BothModes))]
    public void An_idle_mount_sends_the_device_nothing_and_its_daemon_sleeps(VolumeMode mode)
    {
        using var mount = TestMount.Create(mode, options: "commit=0.05");
        mount.Shell("mkdir d; echo x > d/f; sync d/f");
        mount.Remount($"commit=0.05,trace={mount.Scratch["trace"]}");
        mount.Shell("ls -lR; echo y >> d/f; sync d/f");
        var trace = File.ReadAllText(mount.Scratch["trace"]);

        mount.Shell("for i in 1 2 3; do df .; ls -lR; stat d/f; sync d/f d .; sync -f .; done");

        // A timer of any length up to twenty commit intervals would show in every such second.
        TestData.WaitUntil(
            () =>
            {
                var before = CountContextSwitches(mount);
                Thread.Sleep(1000);
                return before == CountContextSwitches(mount);
            },
            "the daemon slept for a whole second");
        Assert.Contains(" W", trace, StringComparison.Ordinal);
        Assert.Equal(trace, File.ReadAllText(mount.Scratch["trace"]));
    }

    private static MountCounters Measure(TestMount mount, string script, params string[] arguments)
    {
        using var daemon = mount.Connect();
        var before = daemon.GetCounters();
        mount.Shell(script, arguments);
        var after = daemon.GetCounters();
        return new()
        {
            KernelRequests = after.KernelRequests - before.KernelRequests,
            DeviceReads = after.DeviceReads - before.DeviceReads,
            AllocatedBytes = after.AllocatedBytes - before.AllocatedBytes,
        };
    }

    private static string CountContextSwitches(TestMount mount) =>
        ChildProcess.Shell($"grep ctxt_switches /proc/{mount.Daemon.Id}/task/*/status || true", "/").Output;
}

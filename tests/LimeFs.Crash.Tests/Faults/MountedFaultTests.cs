using LimeFs.Crash.Tests.Simulator;
using LimeFs.Format.Superblocks;
using LimeFs.Testing.Mounts;
using LimeFs.Testing.Processes;
using LimeFs.Testing.Volumes;

namespace LimeFs.Crash.Tests.Faults;

/// <summary>Real faults under a real mount.</summary>
public sealed class MountedFaultTests
{
    [Theory]
    [ClassData(typeof(BothModes))]
    public void A_sparse_image_whose_host_fills_turns_read_only_and_keeps_what_was_synced(VolumeMode mode)
    {
        Needs.Root();
        using var host = new TempFolder();
        ChildProcess.Run("mount", "-t", "tmpfs", "-o", "size=8m", "limefs-test-host", host.Path).EnsureSuccess();
        try
        {
            using var mount = new TestMount(host["volume.img"]).Format(mode).Mount();
            WriteSyncedFile(mount);

            string errors = mount.Shell("! dd if=/dev/zero of=big bs=1M count=7 conv=fsync").Error;

            Assert.Contains("Input/output error", errors, StringComparison.Ordinal);
            Assert.Contains("No space left on device", AssertReadOnlyAndUnmount(mount), StringComparison.Ordinal);
            ChildProcess.Run("mount", "-o", "remount,size=80m", host.Path).EnsureSuccess();
            AssertRecovers(mount);
        }
        finally
        {
            ChildProcess.Run("umount", "--lazy", host.Path);
        }
    }

    [Theory]
    [ClassData(typeof(BothModes))]
    public void A_disk_that_vanishes_fails_the_caller_and_can_be_unmounted(VolumeMode mode)
    {
        using var folder = new TempFolder();
        using var disk = new TestLoopDevice(folder.CreateSparseFile("disk.img", Images.SmallestBytes));
        using var mount = new TestMount(disk.Path);
        LimeFsProgram.Run("mkfs", "--mode", mode == VolumeMode.Log ? "log" : "extent", disk.Path).EnsureSuccess();
        WriteSyncedFile(mount.Mount("reconnect=1"));

        ChildProcess.Shell("cp disk.img saved.img", folder.Path).EnsureSuccess();
        disk.UnplugFrom(mount.Path);
        string errors = mount.Shell("! dd if=/dev/zero of=more bs=64k count=1 conv=fsync").Error;

        Assert.Contains("Input/output error", errors, StringComparison.Ordinal);
        AssertReadOnlyAndUnmount(mount);
        const string PlugIn = "cat saved.img >disk.img; losetup --set-capacity \"$1\"";
        ChildProcess.Shell(PlugIn, folder.Path, disk.Path).EnsureSuccess();
        AssertRecovers(mount);
    }

    private static void WriteSyncedFile(TestMount mount) =>
        mount.Shell("head -c 2000000 /dev/urandom >\"$SCRATCH/synced\"; "
            + "dd if=\"$SCRATCH/synced\" of=synced bs=18800 conv=fsync");

    /// <summary>Returns the daemon's log.</summary>
    private static string AssertReadOnlyAndUnmount(TestMount mount)
    {
        Assert.Contains("Read-only file system", mount.Shell("! touch another").Error, StringComparison.Ordinal);
        var unmount = TestMount.RunWhenIdle(LimeFsProgram.Path, "umount", mount.Path);
        var daemon = mount.Daemon.Wait();
        Assert.False(mount.IsMounted);
        Assert.Contains("read-only", daemon.Error, StringComparison.Ordinal);
        Assert.NotEqual(0, daemon.ExitCode);
        Assert.True(unmount.ExitCode != 0, $"umount hid the loss. {unmount}");
        return daemon.Error;
    }

    private static void AssertRecovers(TestMount mount)
    {
        mount.Mount().Shell("cmp synced \"$SCRATCH/synced\"; echo again >another");
        mount.UnmountAndCheck();
    }
}

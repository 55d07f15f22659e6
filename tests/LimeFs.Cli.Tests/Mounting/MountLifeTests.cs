using LimeFs.Format.Control;
using LimeFs.Format.Superblocks;
using LimeFs.Testing.Mounts;
using LimeFs.Testing.Processes;
using LimeFs.Testing.Volumes;
using static LimeFs.Cli.Tests.Mounting.TestData;

namespace LimeFs.Cli.Tests.Mounting;

public sealed class MountLifeTests
{
    [Theory]
    [ClassData(typeof(BothModes))]
    public void Mount_returns_with_a_detached_daemon_and_umount_leaves_no_loop_device(VolumeMode mode)
    {
        Needs.LoopDevices();
        using var mount = new TestMount().Format(mode);

        var shown = ChildProcess.Shell("""
            mv volume.img 'a, b\.img'; mkdir 'c, d'
            "$LIMEFS" mount 'a, b\.img' 'c, d/' 9>&1 | cat
            echo footage > 'c, d/f'
            findmnt -rn -o FSTYPE,VFS-OPTIONS 'c, d'
            losetup -n -O AUTOCLEAR --raw "$(df --output=source 'c, d' | tail -1)"
            "$LIMEFS" umount 'c, d'
            for _ in $(seq 100); do [[ $(losetup -j 'a, b\.img') ]] || break; sleep 0.1; done
            losetup -j 'a, b\.img'; mv 'a, b\.img' volume.img
            """, mount.Scratch.Path).EnsureSuccess();

        Assert.Equal("fuseblk.limefs rw,nosuid,nodev,noatime\n1\n", shown.Output);
        Assert.Empty(shown.Error);
        Assert.Equal("footage\n", File.ReadAllText(mount.Mount()["f"]));
    }

    [Fact]
    public void A_second_daemon_is_refused_under_any_name()
    {
        using var mount = TestMount.Create();
        var other = mount.Scratch.CreateFolder("other");
        File.CreateSymbolicLink(mount.Scratch["alias"], mount.Image);

        LimeFsProgram.Run("mount", "--foreground", mount.Scratch["alias"], other)
            .EnsureRefusal($"already mounted on {mount.Path}");

        Assert.Null(MountTable.FindByMountPoint(other));
    }

    [Fact]
    public void A_busy_mount_stays_and_its_users_are_named()
    {
        using var mount = TestMount.Create();
        using var user = HoldOpen(mount);

        LimeFsProgram.Run("umount", mount.Path).EnsureRefusal("is busy", $"sleep ({user.Id})");

        Assert.True(mount.IsMounted);
    }

    [Theory]
    [ClassData(typeof(BothModes))]
    public void A_dead_mount_that_is_still_in_use_is_cleared_by_the_next_mount(VolumeMode mode)
    {
        using var mount = TestMount.Create(mode);
        mount.Shell("echo footage > f; sync f");
        using var user = HoldOpen(mount);
        mount.Kill();

        var log = LimeFsProgram.Run("mount", mount.Image, mount.Path).EnsureSuccess().Error;

        Assert.Contains("Cleared the dead mount", log, StringComparison.Ordinal);
        Assert.Equal("footage\n", File.ReadAllText(mount["f"]));
        TestMount.RunWhenIdle(LimeFsProgram.Path, "umount", mount.Path).EnsureSuccess();
        Assert.False(mount.IsMounted);
    }

    [Fact]
    public void A_failing_request_is_an_IO_error_and_a_log_line_and_the_mount_goes_on()
    {
        using var mount = TestMount.Create();
        mount.Shell("head -c 2M /dev/zero > f");
        mount.Remount("ro");

        var result = mount.Shell(
            "ls -l > /dev/null; truncate -s 1M $SCRATCH/volume.img; ! cat f > /dev/null || exit 1; ls");

        Assert.Contains("Input/output error", result.Error, StringComparison.Ordinal);
        Assert.Equal("f\n", result.Output);
        Assert.Contains($"read {mount.Image}", mount.Unmount().Error, StringComparison.Ordinal);
    }

    [Fact]
    public void A_log_that_cannot_be_written_does_not_stop_the_daemon()
    {
        using var mount = new TestMount().Format();

        ChildProcess.Shell("""
            $LIMEFS mount --foreground volume.img mnt 2> /dev/full &
            until mountpoint -q mnt; do kill -0 $!; sleep 0.02; done
            echo footage > mnt/f; kill $!; wait $!
            """, mount.Scratch.Path).EnsureSuccess();

        Assert.Equal("footage\n", File.ReadAllText(mount.Mount()["f"]));
    }

    [Fact]
    public void Umount_clears_a_dead_mount()
    {
        using var mount = TestMount.Create();
        mount.Kill();

        var unmounting = LimeFsProgram.Run("umount", mount.Path).EnsureSuccess();
        Assert.Contains("had died", unmounting.Error, StringComparison.Ordinal);
        Assert.False(mount.IsMounted);
    }

    [Theory]
    [ClassData(typeof(BothModes))]
    public void A_disk_that_a_dead_mount_pins_is_refused_until_its_users_end(VolumeMode mode)
    {
        using var image = new TestMount().Format(mode);
        using var disk = new TestLoopDevice(image.Image, "--sector-size=4096");
        using var mount = new TestMount(disk.Path).Mount();
        mount.Shell("echo footage > f; sync f");
        Assert.Equal(disk.Path, MountTable.FindByVolume(image.Image)?.Source);
        using (var user = HoldOpen(mount))
        {
            mount.Kill();

            LimeFsProgram.Run("mount", disk.Path, mount.Path).EnsureRefusal("still held", $"sleep ({user.Id})");
            ChildProcess.Run("umount", "--lazy", mount.Path).EnsureSuccess();
            LimeFsProgram.Run("mount", disk.Path, mount.Path).EnsureRefusal("still held", $"sleep ({user.Id})");
        }

        Assert.Equal("footage\n", File.ReadAllText(mount.Mount()["f"]));
        mount.UnmountAndCheck();
    }

    [Theory]
    [ClassData(typeof(BothModes))]
    public void A_write_protected_disk_mounts_read_only_and_recovers_in_memory(VolumeMode mode)
    {
        using var crashed = TestMount.Create(mode);
        crashed.Shell("echo footage > f; sync f");
        crashed.Kill();
        using var disk = new TestLoopDevice(crashed.Image, "--read-only");
        using var mount = new TestMount(disk.Path).Mount();

        Assert.Equal("footage\n", File.ReadAllText(mount["f"]));
        Assert.Contains("Read-only", mount.Shell("! touch new").Error, StringComparison.Ordinal);
        LimeFsProgram.Run("mount", "-o", "remount,rw", disk.Path, mount.Path).EnsureRefusal("write-protected");
        Assert.Contains("write-protected, so it is mounted read-only", mount.Unmount().Error, StringComparison.Ordinal);
    }

    [Theory]
    [ClassData(typeof(BothModes))]
    public void A_read_only_mount_writes_nothing_and_shares_the_image(VolumeMode mode)
    {
        using var mount = TestMount.Create(mode);
        mount.Shell("echo footage > f; sync f");
        mount.Kill();
        var before = ChildProcess.Run("cksum", mount.Image).Output;

        mount.Mount("ro");

        Assert.Equal("footage\n", File.ReadAllText(mount["f"]));
        LimeFsProgram.Run("fsck", "-n", "-f", mount.Image).EnsureSuccess();
        mount.Unmount();
        Assert.Equal(before, ChildProcess.Run("cksum", mount.Image).Output);
    }

    [Theory]
    [ClassData(typeof(BothModes))]
    public void Remounting_goes_from_read_only_to_writable_and_back(VolumeMode mode)
    {
        Needs.Root();
        using var mount = TestMount.Create(mode, options: "ro,commit=1000");
        ProcessResult Remount(string options) =>
            TestMount.RunWhenIdle(LimeFsProgram.Path, "mount", "-o", $"remount,{options}", mount.Image, mount.Path);

        Remount("rw,noexec").EnsureSuccess();
        mount.Shell("echo footage > f");
        Assert.Contains("noexec", MountTable.FindByMountPoint(mount.Path)!.Options);
        using (OpenForWriting(mount["open"]))
        {
            LimeFsProgram.Run("mount", "-o", "remount,ro", mount.Image, mount.Path).EnsureRefusal("is busy");
        }

        mount.Shell("echo more >> f");
        Remount("ro").EnsureSuccess();

        Assert.Contains("Read-only", mount.Shell("! touch new").Error, StringComparison.Ordinal);
        LimeFsProgram.Run("fsck", "-n", "-f", mount.Image).EnsureSuccess();
        mount.Kill();
        Assert.Equal("footage\nmore\n", File.ReadAllText(mount.Mount()["f"]));
    }

    [Fact]
    public void The_helper_takes_the_flags_of_mount_after_its_operands()
    {
        using var mount = new TestMount().Format();
        var helper = File.CreateSymbolicLink(mount.Scratch["mount.limefs"], LimeFsProgram.Path).FullName;
        ProcessResult Run(params string[] flags) => ChildProcess.Run(helper, [mount.Image, mount.Path, .. flags]);

        Run("-o", "rw,nonsense").EnsureExitCode(1).EnsureRefusal("nonsense");
        Run("-f", "-n", "-o", "rw,nofail").EnsureSuccess();
        Assert.False(mount.IsMounted);
        LimeFsProgram.Run("mount", mount.Image, mount.Path, "-s").EnsureRefusal("-s");

        var verbose = Run("-snv", "-o", "rw,nonsense,_netdev,x-a=b").EnsureSuccess();
        Assert.Contains("is mounted on", verbose.Output, StringComparison.Ordinal);
        Assert.True(mount.IsMounted);
        Run().EnsureExitCode(32).EnsureRefusal("is busy");
        LimeFsProgram.Run("umount", mount.Path).EnsureSuccess();
    }

    /// <summary>Starts a process whose working directory is on the mount.</summary>
    private static ChildProcess HoldOpen(TestMount mount) => new(new("sleep", "300") { WorkingDirectory = mount.Path });
}

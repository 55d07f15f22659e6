using LimeFs.Format.Control;
using LimeFs.Testing.Mounts;
using LimeFs.Testing.Processes;

namespace LimeFs.Cli.Tests.Mounting;

/// <summary>One volume on two folders, and unmounting it by its image or device.</summary>
public sealed class SecondMountTests
{
    [Fact]
    public void A_second_mount_shares_the_daemon_has_its_own_flags_and_outlives_the_first()
    {
        Needs.LoopDevices();
        using var mount = TestMount.Create();
        var other = mount.Scratch.CreateFolder("other");

        LimeFsProgram.Run("mount", mount.Image, other, "-o", "ro").EnsureRefusal($"already mounted on {mount.Path}");
        var second = LimeFsProgram.Run("mount", mount.Image, other, "-o", "noexec,commit=9").EnsureSuccess();

        Assert.Contains("keeps the LimeFs options", second.Error, StringComparison.Ordinal);
        Assert.Contains("noexec", MountTable.FindByMountPoint(other)!.Options);
        Assert.DoesNotContain("noexec", MountTable.FindByMountPoint(mount.Path)!.Options);
        Assert.Equal("one\ntwo\n", mount.Shell("echo one > f; echo two >> ../other/f; cat f").Output);
        var unmounting = Unmount(mount.Path).EnsureSuccess();
        Assert.Contains($"still mounted on {other}", unmounting.Error, StringComparison.Ordinal);
        File.AppendAllText($"{other}/f", "three\n");
        mount.Daemon.Signal("TERM");
        mount.Daemon.Wait().EnsureSuccess();
        Assert.Null(MountTable.FindByMountPoint(other));
        Assert.Equal("one\ntwo\nthree\n", File.ReadAllText(mount.Mount()["f"]));
    }

    [Theory]
    [InlineData("", false)]
    [InlineData("ro", true)]
    public void Umount_takes_a_disk_or_its_image_off_every_folder(string options, bool namesDisk)
    {
        using var image = new TestMount().Format();
        using var disk = new TestLoopDevice(image.Image);
        using var mount = new TestMount(disk.Path).Mount(options);
        var name = namesDisk ? disk.Path : image.Image;
        LimeFsProgram.Run("mount", disk.Path, image.Path, "-o", options).EnsureSuccess();

        Assert.Empty(Unmount(name).EnsureSuccess().Error);

        Assert.False(mount.IsMounted || image.IsMounted);
        mount.Daemon.Wait().EnsureSuccess();
        Unmount(name).EnsureRefusal("is not mounted");
    }

    [Fact]
    public void Umount_of_an_image_clears_its_dead_mount_and_leaves_a_mount_on_top_alone()
    {
        Needs.Root();
        using var mount = TestMount.Create();
        ChildProcess.Run("mount", "-t", "tmpfs", "none", mount.Path).EnsureSuccess();

        Unmount(mount.Image).EnsureRefusal("under another mount");
        ChildProcess.Run("umount", mount.Path).EnsureSuccess();
        mount.Kill();

        Assert.Contains("had died", Unmount(mount.Image).EnsureSuccess().Error, StringComparison.Ordinal);
        Assert.False(mount.IsMounted);
    }

    private static ProcessResult Unmount(string name) => TestMount.RunWhenIdle(LimeFsProgram.Path, "umount", name);
}

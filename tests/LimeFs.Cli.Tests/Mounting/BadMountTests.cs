using LimeFs.Format.Devices;
using LimeFs.Format.Superblocks;
using LimeFs.Testing.Mounts;
using LimeFs.Testing.Processes;

namespace LimeFs.Cli.Tests.Mounting;

/// <summary>Each mistake gets one line, mounts nothing and leaves the image as it was.</summary>
public sealed class BadMountTests
{
    [Theory]
    [InlineData("", "missing.img mnt", "does not exist")]
    [InlineData(": > volume.img", "volume.img mnt", "is empty")]
    [InlineData("echo text > volume.img", "volume.img mnt", "not a LimeFs volume")]
    [InlineData("yes | head -c 17M > volume.img || true", "volume.img mnt", "not a LimeFs volume")]
    [InlineData("truncate -s 10M volume.img", "volume.img mnt", "truncated")]
    [InlineData("", "mnt volume.img", "not a folder")]
    [InlineData("", "volume.img nowhere", "make it with mkdir")]
    [InlineData("", "volume.img mnt -o comit=5", "Did you mean 'commit'?")]
    [InlineData("", "volume.img mnt -o burst=much", "not a size")]
    [InlineData("", "volume.img mnt -o allocator=fat", "log mode")]
    [InlineData("", "volume.img mnt -o trace=volume.img", "other than a trace")]
    [InlineData("", "volume.img mnt -o trace=no/folder", "Cannot write the trace")]
    [InlineData("", "volume.img mnt -o remount,ro", "Nothing is mounted")]
    public void A_mistake_is_refused(string preparation, string arguments, string phrase)
    {
        using var mount = new TestMount().Format(VolumeMode.Log, "16M");
        ChildProcess.Shell(preparation, mount.Scratch.Path).EnsureSuccess();

        AssertRefused(mount, arguments, phrase);
    }

    [Fact]
    public void A_newer_format_is_refused()
    {
        using var mount = new TestMount().Format(size: "16M");
        ChangeSuperblock(mount, superblock => superblock with { IncompatibleFeatures = 1UL << 40 });

        AssertRefused(mount, "volume.img mnt", "newer limefs");
    }

    [Fact]
    public void An_unknown_read_only_feature_mounts_read_only()
    {
        using var mount = new TestMount().Format(size: "16M");
        ChangeSuperblock(mount, superblock => superblock with { ReadOnlyFeatures = 1UL << 40 });

        Assert.Contains("Read-only", mount.Mount().Shell("! touch new").Error, StringComparison.Ordinal);
        Assert.Contains("only a newer limefs can write", mount.Unmount().Error, StringComparison.Ordinal);
    }

    [Fact]
    public void A_refused_remount_goes_on_sharing_the_image()
    {
        Needs.Root();
        using var mount = new TestMount().Format(size: "16M");
        ChangeSuperblock(mount, superblock => superblock with { ReadOnlyFeatures = 1UL << 40 });

        LimeFsProgram.Run("mount", "-o", "remount,rw", mount.Image, mount.Mount().Path).EnsureRefusal("newer limefs");

        LimeFsProgram.Run("fsck", "-n", mount.Image).EnsureSuccess();
    }

    [Fact]
    public void Damage_that_is_met_while_opening_leaves_no_mount()
    {
        using var mount = new TestMount().Format(size: "16M");
        ChildProcess.Shell("dd if=/dev/zero of=volume.img bs=1M seek=1 count=15 conv=notrunc", mount.Scratch.Path)
            .EnsureSuccess();

        var result = ChildProcess.Shell("$LIMEFS mount volume.img mnt", mount.Scratch.Path);

        string[] lines = result.Error.Split('\n', 2);
        Assert.Contains("so it is checked before it is mounted", lines[0], StringComparison.Ordinal);
        (result with { Error = lines[1] }).EnsureRefusal("fsck");
        Assert.False(mount.IsMounted);
    }

    [Fact]
    public void Another_filesystem_is_neither_covered_nor_unmounted()
    {
        Needs.Root();
        using var mount = new TestMount().Format(size: "16M");
        LimeFsProgram.Run("umount", mount.Path).EnsureRefusal("Nothing is mounted");
        ChildProcess.Run("mount", "-t", "tmpfs", "other", mount.Path).EnsureSuccess();

        LimeFsProgram.Run("mount", mount.Image, mount.Path).EnsureRefusal("is busy", "other is mounted");
        LimeFsProgram.Run("umount", mount.Path).EnsureRefusal("not LimeFs");

        Assert.True(mount.IsMounted);
    }

    private static void ChangeSuperblock(TestMount mount, Func<Superblock, Superblock> change)
    {
        using var device = FileBlockDevice.Open(mount.Image, DeviceAccess.Write);
        SuperblockSet.Write(device, change(SuperblockSet.Read(device).Newest));
    }

    private static void AssertRefused(TestMount mount, string arguments, string phrase)
    {
        var before = File.ReadAllBytes(mount.Image);

        ChildProcess.Shell($"$LIMEFS mount {arguments}", mount.Scratch.Path).EnsureRefusal(phrase);

        Assert.False(mount.IsMounted);
        Assert.True(before.AsSpan().SequenceEqual(File.ReadAllBytes(mount.Image)));
    }
}

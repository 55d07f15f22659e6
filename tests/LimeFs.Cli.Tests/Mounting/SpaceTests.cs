using LimeFs.Format.Superblocks;
using LimeFs.Testing.Mounts;
using LimeFs.Testing.Processes;
using LimeFs.Testing.Volumes;
using static LimeFs.Cli.Tests.Mounting.TestData;

namespace LimeFs.Cli.Tests.Mounting;

public sealed class SpaceTests
{
    private const int RecordingBytes = 20 << 20;
    private const int MetadataSlackBytes = 256 << 10;

    [Theory]
    [ClassData(typeof(BothModes))]
    public void All_that_df_offers_can_be_written_and_survives(VolumeMode mode)
    {
        using var mount = TestMount.Create(mode, "32M");
        File.WriteAllBytes(mount["full"], []);
        Assert.Equal("4096 4096 255\n", mount.Shell("stat -f -c '%s %S %l' .").Output);
        var footage = Bytes(1, (int)FreeBytes(mount));

        File.WriteAllBytes(mount["full"], footage);

        Assert.InRange(footage.Length, 24 << 20, 31 << 20);
        var appending = mount.Shell("dd if=/dev/zero of=full bs=1M oflag=append conv=notrunc 2>&1 || true");
        Assert.Contains("No space", appending.Output, StringComparison.Ordinal);
        var accepted = new FileInfo(mount["full"]).Length;
        mount.Remount();
        Assert.Equal(accepted, new FileInfo(mount["full"]).Length);
        Assert.Equal(footage.Length, footage.AsSpan().CommonPrefixLength(File.ReadAllBytes(mount["full"])));
        mount.UnmountAndCheck();
    }

    [Fact]
    public void A_direct_write_that_fills_the_volume_is_no_IO_error()
    {
        using var mount = TestMount.Create(size: "16M");

        var error = mount.Shell("""
            head -c 8192 /dev/zero > f; ! dd if=/dev/zero of=f bs=1M oflag=direct,append conv=notrunc
            """).Error;

        Assert.Contains("No space", error, StringComparison.Ordinal);
    }

    [Fact]
    public void Umount_tells_of_data_that_the_kernel_held_and_a_full_volume_refused()
    {
        using var mount = TestMount.Create(size: "16M", options: "writeback_cache");
        mount.Shell("! dd if=/dev/zero of=f bs=1M count=20");

        var note = TestMount.RunWhenIdle(LimeFsProgram.Path, "umount", mount.Path).EnsureSuccess().Error;

        Assert.Matches("is whole.*No space", note);
    }

    // The loop has a process of its own: a child that another test is starting also holds this process's open files.
    [Theory]
    [ClassData(typeof(BothModes))]
    public void Space_is_back_as_soon_as_a_file_is_closed_and_deleted(VolumeMode mode)
    {
        Needs.Tool("python3");
        using var mount = TestMount.Create(mode, "32M");

        mount.Shell("python3 -c \"$1\"", $"""
            import os
            free = lambda: os.statvfs('.').f_bavail * 4096
            empty = free()
            for cycle in range(200):
                file = os.open('recording', os.O_CREAT | os.O_WRONLY)
                os.posix_fallocate(file, 0, {RecordingBytes})
                os.unlink('recording')
                assert free() <= empty - {RecordingBytes} + {MetadataSlackBytes}
                os.close(file)
                assert cycle % 2 or free() >= empty - {MetadataSlackBytes}, round
            """);

        mount.UnmountAndCheck();
    }

    [Theory]
    [ClassData(typeof(BothModes))]
    public void An_open_but_deleted_file_works_and_is_freed_after_a_crash(VolumeMode mode)
    {
        using var mount = TestMount.Create(mode);
        var (empty, footage, read) = (FreeBytes(mount), Bytes(1, RecordingBytes), new byte[RecordingBytes / 2]);
        using var file = OpenForWriting(mount["recording"]);
        File.Delete(mount["recording"]);

        RandomAccess.Write(file, footage, 0);
        RandomAccess.SetLength(file, read.Length);
        Assert.Equal(0, Interop.SyncData(file));
        RandomAccess.Read(file, read, 0);

        Assert.Equal(read.Length, footage.AsSpan().CommonPrefixLength(read));
        Assert.Empty(Directory.GetFileSystemEntries(mount.Path));
        Assert.True(FreeBytes(mount) <= empty - read.Length);
        mount.Kill();
        mount.Mount();
        Assert.InRange(FreeBytes(mount), empty - MetadataSlackBytes, empty + MetadataSlackBytes);
        mount.UnmountAndCheck();
    }

    [Theory]
    [ClassData(typeof(BothModes))]
    public void A_sparse_image_whose_host_fills_turns_read_only_and_keeps_what_was_synced(VolumeMode mode)
    {
        Needs.Root();
        using var host = new TestMount();
        ChildProcess.Run("mount", "-t", "tmpfs", "-o", "size=16M", "host", host.Path).EnsureSuccess();
        using var mount = new TestMount(host["sparse.img"]).Format(mode, "256M");
        mount.Mount();
        File.WriteAllBytes(mount["synced"], Bytes(1, 1 << 20));

        var errors = mount.Shell("""
            sync synced; ! dd if=/dev/zero of=more bs=1M count=32 conv=fsync || exit 1; ! touch new
            """).Error;

        Assert.Matches("(?s)(Input/output error|Read-only).*touch.*Read-only", errors);
        TestMount.RunWhenIdle(LimeFsProgram.Path, "umount", mount.Path).EnsureRefusal("could not be written");
        Assert.Contains("No space left", mount.Daemon.Wait().Error, StringComparison.Ordinal);
        ChildProcess.Run("mount", "-o", "remount,size=300M", host.Path).EnsureSuccess();
        mount.Mount();
        Assert.Equal(Bytes(1, 1 << 20), File.ReadAllBytes(mount["synced"]));
        mount.UnmountAndCheck();
    }

    private static long FreeBytes(TestMount mount) => new DriveInfo(mount.Path).AvailableFreeSpace;
}

using LimeFs.Format.Superblocks;
using LimeFs.Testing.Mounts;
using LimeFs.Testing.Processes;
using LimeFs.Testing.Volumes;
using static LimeFs.Cli.Tests.Mounting.TestData;

namespace LimeFs.Cli.Tests.Mounting;

public sealed class GrowingTests
{
    [Theory]
    [ClassData(typeof(BothModes))]
    public async Task A_volume_grows_under_a_syncing_recorder_and_survives_a_kill(VolumeMode mode)
    {
        using var mount = TestMount.Create(mode, "32M");
        var footage = Bytes(1, 12 << 20);
        using var grown = new CancellationTokenSource();
        var recorder = InBackground(() =>
        {
            using var file = OpenForWriting(mount["live.ts"]);
            do
            {
                for (var offset = 0; offset < footage.Length; offset += 1 << 20)
                {
                    RandomAccess.Write(file, footage.AsSpan(offset, 1 << 20), offset);
                    Assert.Equal(0, Interop.SyncData(file));
                }
            }
            while (!grown.IsCancellationRequested);
            return true;
        });

        // The second step is large enough to move the journal.
        var sizes = mount.Shell("""
            for size in 40M 2G; do truncate -s $size $SCRATCH/volume.img; $LIMEFS grow .; done
            """).Output;
        await grown.CancelAsync();
        await recorder;
        mount.Shell("head -c 48M /dev/zero > large; sync large");
        mount.Kill();

        Assert.Equal("Grew the volume from 32 MiB to 40 MiB.\nGrew the volume from 40 MiB to 2 GiB.\n", sizes);
        Assert.Equal(footage.Length, footage.AsSpan().CommonPrefixLength(File.ReadAllBytes(mount.Mount()["live.ts"])));
        Assert.Equal(48 << 20, new FileInfo(mount["large"]).Length);
        mount.UnmountAndCheck();
    }

    [Fact]
    public void A_mounted_disk_grows_but_not_while_it_is_read_only()
    {
        using var image = new TestMount().Format(size: "32M");
        using var disk = new TestLoopDevice(image.Image);
        using var mount = new TestMount(disk.Path).Mount("ro");
        mount.Shell("truncate -s 64M $1; losetup --set-capacity $2", image.Image, disk.Path);

        LimeFsProgram.Run("grow", mount.Path).EnsureRefusal("mounted read-only");
        mount.Remount();
        var report = LimeFsProgram.Run("grow", "--json", disk.Path).EnsureSuccess().Json;

        var oldSize = report.GetProperty("old_size").GetInt32();
        Assert.Equal((32 << 20, 64 << 20), (oldSize, report.GetProperty("size").GetInt32()));
        Assert.InRange(new DriveInfo(mount.Path).TotalSize, 48 << 20, 64 << 20);
        mount.UnmountAndCheck();
    }
}

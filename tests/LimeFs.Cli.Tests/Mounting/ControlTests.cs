using LimeFs.Format;
using LimeFs.Format.Control;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;
using LimeFs.Testing.Mounts;
using LimeFs.Testing.Processes;
using LimeFs.Testing.Volumes;
using static LimeFs.Cli.Tests.Mounting.TestData;

namespace LimeFs.Cli.Tests.Mounting;

public sealed class ControlTests
{
    [Theory]
    [ClassData(typeof(BothModes))]
    public void The_daemon_is_found_by_its_image_and_tells_what_it_holds(VolumeMode mode)
    {
        using var mount = TestMount.Create(mode, options: "commit=1000");
        using var file = OpenForWriting(mount["f"]);
        RandomAccess.Write(file, new byte[8192], 0);
        using var daemon = MountClient.TryOpenForVolume(mount.Image)!;

        daemon.SetLabel("vidéo");
        RandomAccess.Write(file, new byte[8192], 8192);

        var identity = daemon.Identify();
        var expected = new MountIdentity(
            identity.Uuid, "vidéo", mode == VolumeMode.Log, false, 64 << 20, mount.Image, mount.Daemon.Id);
        Assert.Equal(expected, identity);
        Assert.Equal(1, daemon.GetCounters().OpenWriters);
        Assert.True(daemon.GetCounters().BufferedBytes >= 8192);
        Assert.Throws<LimeFsException>(() => daemon.SetLabel(new string('x', 100)));
    }

    [Theory]
    [ClassData(typeof(BothModes))]
    public void Extents_free_space_and_metadata_describe_the_image(VolumeMode mode)
    {
        const int ExtentCount = 700;
        using var mount = TestMount.Create(mode);
        using var file = OpenForWriting(mount["comb"]);
        for (var number = 0; number < ExtentCount; number++)
        {
            RandomAccess.Write(file, Bytes(number, Blocks.Size), Blocks.ToBytes(2 * number));
        }

        using var daemon = mount.Connect();
        var extents = daemon.GetFileLayout(file).Extents;

        ChildProcess.Run("cp", mount.Image, mount.Scratch["copy"]).EnsureSuccess();
        var image = File.ReadAllBytes(mount.Scratch["copy"]);
        Assert.Equal(ExtentCount, extents.Count);
        Assert.All(extents, (extent, number) => Assert.Equal(
        Bytes(number, Blocks.Size), image.AsSpan((int)Blocks.ToBytes(extent.Physical), Blocks.Size)));
        var (free, metadata) = (daemon.GetFreeExtents(), daemon.GetMetadataBlocks());
        Assert.InRange(Blocks.ToBytes(free.Sum(range => range.Length)), 50 << 20, 61 << 20);
        Assert.DoesNotContain(extents, extent => free.Concat(metadata).Any(extent.PhysicalRange.Overlaps));
        Assert.Contains(metadata, range => range.Contains(daemon.GetFileLayout().InodeBlock!.Value));
    }

    [Fact]
    public void Other_ioctls_are_not_ours()
    {
        Needs.Tool("lsattr");
        using var mount = TestMount.Create();

        Assert.Matches("not supported|Inappropriate ioctl", mount.Shell("touch f; lsattr -v f || true").Error);
    }
}

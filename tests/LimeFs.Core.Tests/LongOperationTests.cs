using LimeFs.Core.Relocation;
using LimeFs.Format.Devices;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;
using LimeFs.Testing.Volumes;

namespace LimeFs.Core.Tests;

/// <summary>Operations on a file of many more extents than the cache holds.</summary>
public sealed class LongOperationTests
{
    private const int Extents = 12_000;

    private static readonly Dictionary<string, Action<TestVolume, long>> Operations = new()
    {
        ["delete"] = (paths, _) => paths.Delete("riddled"),
        ["truncate"] = (paths, inode) => paths.Volume.Files.Truncate(inode, 100),
        ["punch"] = (paths, inode) => paths.Volume.Files.PunchHole(inode, 100, Blocks.ToBytes(2 * Extents)),
        ["zero"] = (paths, inode) =>
            paths.Volume.Files.ZeroRange(inode, 100, Blocks.ToBytes(2 * Extents), keepSize: true),
        ["seek"] = (paths, inode) =>
            TestVolume.AssertFails(Errno.NoSuchAddress, () => paths.Volume.Files.SeekData(inode, Blocks.Size)),
    };

    public static TheoryData<string> Names => [.. Operations.Keys];

    [Theory]
    [MemberData(nameof(Names))]
    public void It_reads_nothing_under_the_volume_lock_and_leaves_a_whole_volume_between_its_steps(string name)
    {
        var image = TestVolume.Format(VolumeMode.Extent, 256 << 20);
        using var device = new HookedDevice(image);
        using var paths = Riddled(device, out long inode);
        var (reads, states) = (0, new HashSet<long>());
        device.BeforeRead = () =>
        {
            Assert.False(paths.Volume.Engine.Catalog.VolumeLock.IsHeld);
            if (++reads % 16 == 0 && !paths.Volume.Engine.Drive.IoScheduler.IsHeld)
            {
                // What a sync by another program would make durable.
                paths.Volume.Sync();
                TestVolume.AssertClean(image);
                states.Add(paths.Volume.GetSpace().AvailableBlocks);
            }
        };
        Operations[name](paths, inode);
        device.BeforeRead = null;
        Assert.InRange(states.Count, name == "seek" ? 1 : 3, int.MaxValue);
        paths.Remount();
        long expectedBlocks = name switch
        {
            "delete" => 0,
            "truncate" => 1,
            "punch" => 2,
            "zero" => (2 * Extents) + 1,
            _ => Extents + 1,
        };
        Assert.Equal(expectedBlocks, paths.ExtentsOf(inode).Sum(extent => extent.Length));
    }

    [Fact]
    public void A_file_that_is_partly_freed_cannot_be_opened()
    {
        using var paths = Riddled(TestVolume.Format(VolumeMode.Extent, 256 << 20), out long inode);
        paths.Volume.Names.Unlink(TestVolume.Root, TestVolume.Name("riddled"));
        Assert.True(paths.Volume.Engine.Catalog.VolumeLock.Run(() => paths.Volume.Engine.Open.Orphans.FreeSome(inode)));
        TestVolume.AssertFails(Errno.Stale, () => paths.Volume.Files.Open(inode, writable: false));
    }

    [Fact]
    public void A_checkpoint_need_not_wait_while_the_cleaner_reads_the_layout()
    {
        using var device = new HookedDevice(TestVolume.Format(VolumeMode.Extent, 256 << 20));
        using var paths = Riddled(device, out _);
        using var relocator = new Relocator(paths.Volume, bufferBlocks: 1);
        int reads = 0;
        device.BeforeRead = () =>
        {
            if (++reads == 50)
            {
                var other = new Thread(() =>
                {
                    paths.MakeFile("late", "data"u8);
                    paths.Volume.Checkpoint();
                });
                other.Start();
                Assert.True(other.Join(TimeSpan.FromMinutes(1)));
            }
        };
        Assert.Equal(Extents + 2, relocator.ReadLayout(CancellationToken.None).Pieces.Length);
    }

    private static TestVolume Riddled(IBlockDevice device, out long inode)
    {
        var paths = new TestVolume(device, TestVolume.Deterministic with { CacheBytes = 1 });
        inode = paths.MakeFile("riddled", "start"u8);
        for (int extent = 1; extent <= Extents; extent++)
        {
            paths.Volume.Files.Allocate(inode, Blocks.ToBytes(2 * extent), Blocks.Size, keepSize: false);
        }

        paths.Remount();
        return paths;
    }
}

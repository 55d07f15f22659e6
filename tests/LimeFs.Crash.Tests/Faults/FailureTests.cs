using LimeFs.Core;
using LimeFs.Crash.Tests.Devices;
using LimeFs.Crash.Tests.Simulator;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;
using LimeFs.Testing.Volumes;

namespace LimeFs.Crash.Tests.Faults;

public sealed class FailureTests
{
    [Theory]
    [ClassData(typeof(BothModes))]
    public void One_unreadable_data_block_fails_only_the_reads_that_touch_it(VolumeMode mode)
    {
        const int BadBlock = 5;
        byte[] content = TestVolume.Pattern(10 * Blocks.Size, 1);
        var disk = new FaultyDisk(Images.Prepared(Images.Used(mode), volume => volume.MakeFile("/a", content)));
        using var volume = new TestVolume(disk.Device, disk.Options);
        long file = volume.Find("/a");
        long bad = Assert.Single(volume.ExtentsOf(file)).Physical + BadBlock;
        disk.Fails = (request, blocks) => request == Request.Read && blocks.Contains(bad);

        for (int offset = 0; offset <= content.Length - Blocks.Size; offset += Blocks.Size / 4)
        {
            var read = new byte[Blocks.Size];
            if (new BlockRange(offset, read.Length).Overlaps(new BlockRange(BadBlock * Blocks.Size, Blocks.Size)))
            {
                TestVolume.AssertFails(Errno.InputOutput, () => volume.Volume.Files.Read(file, offset, read));
            }
            else
            {
                volume.Volume.Files.Read(file, offset, read);
                Assert.Equal(content[offset..(offset + read.Length)], read);
            }
        }

        const int BadOffset = BadBlock * Blocks.Size;
        TestVolume.AssertFails(Errno.InputOutput, () => volume.Volume.Files.Write(file, BadOffset + 1, [1]));
        Assert.Equal(Blocks.Size, volume.Volume.Files.Write(file, BadOffset, content.AsSpan(BadOffset, Blocks.Size)));
        Assert.Equal(content, volume.ReadAll(file));
        volume.Delete("/a");
        volume.Remount();
    }

    [Theory]
    [ClassData(typeof(BothModes))]
    public void A_failed_flush_never_shows_what_the_blocks_held_before(VolumeMode mode)
    {
        var disk = new FaultyDisk(Images.Used(mode));
        using var volume = new TestVolume(disk.Device, disk.Options);
        volume.MakeFile("/synced", TestVolume.Pattern(9000, 1));
        volume.Volume.Sync();
        volume.MakeFile("/lost", TestVolume.Pattern(9000, 2));
        disk.Fails = (request, _) => request == Request.Flush;

        TestVolume.AssertFails(Errno.InputOutput, volume.Volume.Sync);

        TestVolume.AssertFails(Errno.InputOutput, () => volume.ReadAll("/lost"));
        Assert.Equal(TestVolume.Pattern(9000, 1), volume.ReadAll("/synced"));
    }

    [Theory]
    [ClassData(typeof(BothModes))]
    public void A_write_that_fails_in_the_background_fails_every_later_fsync(VolumeMode mode)
    {
        var disk = new FaultyDisk(Images.Used(mode));
        var options = disk.Options with { BackgroundWork = true, CommitInterval = TimeSpan.FromMilliseconds(10) };
        using var volume = new TestVolume(disk.Device, options);
        long file = volume.Make("/a");
        volume.Volume.Sync();
        disk.Fails = (request, _) => request == Request.Write && disk.Faults == 0;

        volume.Volume.Files.Write(file, 0, TestVolume.Pattern(9000, 1));
        Patience.WaitUntil(() => volume.Volume.IsReadOnly);

        TestVolume.AssertFails(Errno.InputOutput, () => volume.Volume.Files.Sync(file));
        TestVolume.AssertFails(Errno.InputOutput, () => volume.Volume.Files.Sync(file));
        TestVolume.AssertFails(Errno.InputOutput, volume.Volume.Close);
        Assert.Equal(0, disk.RequestsAfterLoss);
    }

    [Theory]
    [InlineData(Request.Write)]
    [InlineData(Request.Flush)]
    public void Turning_writable_does_not_retry_into_a_success(Request kind)
    {
        var image = Images.Used(VolumeMode.Extent);
        image.Write(0, new byte[Blocks.Size]);
        var disk = new FaultyDisk(image);
        using var volume = new TestVolume(disk.Device, disk.Options with { ReadOnly = true });
        disk.Fails = (request, _) => request == kind && disk.Faults == 0;

        TestVolume.AssertFails(Errno.InputOutput, () => volume.Volume.SetReadOnly(false));
        TestVolume.AssertFails(Errno.InputOutput, () => volume.Volume.SetReadOnly(false));

        Assert.True(volume.Volume.IsReadOnly);
        Assert.Equal(0, disk.RequestsAfterLoss);
    }

    [Fact]
    public void A_failed_volume_refuses_to_turn_writable()
    {
        var disk = new FaultyDisk(Images.Used(VolumeMode.Extent));
        using var volume = new TestVolume(disk.Device, disk.Options);
        volume.Make("/a");
        disk.Fails = (request, _) => request == Request.Flush;
        TestVolume.AssertFails(Errno.InputOutput, volume.Volume.Sync);

        TestVolume.AssertFails(Errno.InputOutput, () => volume.Volume.SetReadOnly(false));
    }

    [Theory]
    [ClassData(typeof(BothModes))]
    public void Unmount_writes_what_a_failed_turn_to_read_only_left(VolumeMode mode)
    {
        // So many files that .mfile has leaves, which only a checkpoint reads.
        var disk = new FaultyDisk(Images.Prepared(Images.Used(mode), volume =>
            Assert.All(Enumerable.Range(0, 300), number => volume.MakeFile($"/{number}", [1]))));
        using var volume = new TestVolume(disk.Device, disk.Options);
        volume.Delete("/0");
        volume.MakeFile("/accepted", TestVolume.Pattern(9000, 1));
        disk.Fails = (request, _) => request == Request.Read;
        TestVolume.AssertFails(Errno.InputOutput, () => volume.Volume.SetReadOnly(true));
        disk.Fails = (_, _) => false;

        volume.Remount();

        Assert.Equal(TestVolume.Pattern(9000, 1), volume.ReadAll("/accepted"));
    }

    [Fact]
    public void A_failed_read_for_a_checkpoint_that_a_full_journal_brings_fails_one_sync_only()
    {
        var image = Images.Prepared(
            Images.Used(VolumeMode.Extent),
            volume => Assert.All(Enumerable.Range(0, 1200), number => volume.MakeFile($"/{number}", [1])));
        var disk = new FaultyDisk(image) { Setup = Setup.ExtentOnDisk };
        using var volume = new TestVolume(disk.Device, disk.Options);
        long inode = volume.MakeFile("/recording", [1]);
        volume.Volume.Files.Open(inode, writable: true);
        volume.Volume.Sync();

        // Some of their owners lie in leaves of .mfile that have not been read.
        Array.ForEach([200, 400, 600, 800, 1000], number => volume.Delete($"/{number}"));
        disk.Fails = (request, _) => request == Request.Read;
        TestVolume.AssertFails(Errno.InputOutput, () => Enumerable.Range(0, 200).ToList().ForEach(round =>
        {
            volume.Volume.Files.Write(inode, Blocks.ToBytes(round), TestVolume.Pattern(Blocks.Size, round));
            volume.Volume.Sync();
        }));

        disk.Fails = (_, _) => false;
        Assert.Null(volume.Volume.Failure);
        volume.Volume.Sync();
    }

    [Theory]
    [ClassData(typeof(BothModes))]
    public void A_read_only_mount_writes_nothing_however_much_it_replays(VolumeMode mode)
    {
        using var volume = TestVolume.Create(mode, 256 << 20);
        volume.Volume.SetLabel("started");
        for (int number = 0; number < 2000; number++)
        {
            volume.Make($"/{number}");
        }

        volume.Volume.Sync();
        var crashed = volume.Memory.Copy();

        // With so small a cache, the replayed changes are more than a writable volume would leave unwritten.
        using var readOnly = new TestVolume(crashed, new VolumeOptions { ReadOnly = true, CacheBytes = 1 << 20 });
        Assert.False(SpinWait.SpinUntil(() => crashed.Writes > 0, Patience.ForWhatMustNotHappen));
        readOnly.Volume.Sync();
        readOnly.Volume.Close();
        Assert.Equal((0, 0), (crashed.Writes, crashed.Flushes));
    }
}

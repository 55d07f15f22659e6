using LimeFs.Core.Relocation;
using LimeFs.Format.Bytes;
using LimeFs.Format.Checksums;
using LimeFs.Format.Health;
using LimeFs.Format.Items;
using LimeFs.Format.Superblocks;
using LimeFs.Format.Trees;
using LimeFs.Layout.Extents;
using LimeFs.Testing.Devices;
using LimeFs.Testing.Volumes;
using static LimeFs.Testing.Volumes.TestVolume;

namespace LimeFs.Core.Tests;

public sealed class ScrubTests
{
    [Theory]
    [InlineData(VolumeMode.Extent, 300)]
    [InlineData(VolumeMode.Log, 300)]
    [InlineData(VolumeMode.Extent, 8000)]
    public void Every_tree_block_has_a_replica_far_away(VolumeMode mode, int files)
    {
        using var test = Filled(mode, files);
        long leastDistance = test.Volume.Superblock.TotalBlocks / 4;
        Assert.All(Places(test), place =>
            Assert.InRange(Math.Abs(place.Replica - place.Address), leastDistance, long.MaxValue));
        Assert.DoesNotContain(Places(test), place => place.Replica == 0);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void A_bad_copy_is_read_from_the_other_and_written_again_or_given_up(bool staysBad)
    {
        using var made = Filled(VolumeMode.Extent, files: 300);
        var disk = new BadSectorDevice(made.Memory.Copy(), staysBad);
        long[] bad = [.. Places(made).Select(place => place.Address)];
        disk.Bad.UnionWith(bad);
        using var test = new TestVolume(disk);

        Assert.All(Enumerable.Range(0, 300), index => Assert.Equal(Pattern(100, index), test.ReadAll($"{index}")));
        test.Volume.Close();

        AssertClean(disk);
        Assert.Equal((bad.Length, bad.Length), (test.Volume.Health.ReadErrors, test.Volume.Health.MendedCopies));
        Assert.Equal(staysBad ? bad.Order() : [], HealthStore.Read(disk, test.Volume.Superblock).BadBlocks);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void A_block_that_could_not_be_read_gets_no_footage_until_a_scrub_has_tried_it(bool staysBad)
    {
        var disk = new BadSectorDevice(TestVolume.Format(VolumeMode.Extent, 16 << 20), staysBad);
        using var test = new TestVolume(disk);
        long bad = test.PlaceOf(test.MakeFile("old", Pattern(4 << 20, seed: 1)), 2 << 20) / Blocks.Size;
        disk.Bad.Add(bad);
        AssertFails(Errno.InputOutput, () => test.ReadAll("old"));
        test.Delete("old");
        test.Remount();

        byte[] footage = Pattern((int)Blocks.ToBytes(test.Volume.GetSpace().AvailableBlocks), seed: 2);
        long inode = test.MakeFile("new", footage);
        Assert.DoesNotContain(test.ExtentsOf(inode), extent => extent.PhysicalRange.Contains(bad));
        Assert.False(test.Scrub().HasLosses);
        Assert.Equal(!staysBad, test.Volume.Layout.GetFreeExtents().Any(free => free.Contains(bad)));
        test.Remount();
        Assert.Equal(staysBad, test.Volume.Health.BadBlocks.Contains(bad));
    }

    [Fact]
    public void A_journal_block_that_stays_bad_is_remapped()
    {
        var disk = new BadSectorDevice(Setup.ExtentOnDisk.Format(), staysBad: true);
        using var test = new TestVolume(disk, Setup.ExtentOnDisk.Options());
        disk.Bad.Add(test.Volume.Superblock.Journal.Start + 1);
        Assert.False(test.Scrub().HasLosses);

        test.MakeFile("synced", Pattern(20_000, seed: 1));
        test.Volume.Sync();
        test.Crash();
        Assert.Equal(Pattern(20_000, seed: 1), test.ReadAll("synced"));
    }

    [Fact]
    public void A_scrub_goes_on_after_a_remount_and_tells_what_it_met_before()
    {
        using var test = Setup.Extent.Create(64 << 20);
        long[] films =
            [test.MakeFile("first", Pattern(20 << 20, seed: 1)), test.MakeFile("second", Pattern(20 << 20, seed: 2))];
        Array.ForEach(films, film => test.Memory.FlipBit(test.PlaceOf(film, 1 << 20)));
        using var stop = new CancellationTokenSource();
        Assert.Throws<OperationCanceledException>(() =>
            test.Volume.Scrub((_, tally) => (tally.LostBytes > 0 ? stop : null)?.Cancel(), stop.Token));
        test.Remount();
        long readBytes = test.Volume.Health.Scrub!.ReadBytes;

        var scrub = test.Scrub();

        Assert.InRange(readBytes, 1 << 20, 30 << 20);
        Assert.InRange(test.Volume.GetCounters().DeviceReadBytes, (40 << 20) - readBytes, (41 << 20) - readBytes);
        Assert.Equal((40 << 20, 2 * ChunkChecksum.ChunkBytes), (scrub.ReadBytes, scrub.LostBytes));
        Assert.Equal([Name("/first"), Name("/second")], test.Volume.Health.Files.Values.Select(file => file.Path));
    }

    [Fact]
    public void Damage_that_a_cleaner_moves_behind_a_stopped_scrub_is_not_forgotten()
    {
        using var test = Setup.Extent.Create(64 << 20);
        long[] films =
            [test.MakeFile("first", Pattern(20 << 20, seed: 1)), test.MakeFile("second", Pattern(2 << 20, seed: 2))];
        var (first, second) = (test.ExtentsOf(films[0]).Single(), test.ExtentsOf(films[1]).Single());
        test.Memory.FlipBit(test.PlaceOf(films[1], 0));
        AssertFails(Errno.InputOutput, () => test.ReadAll("second"));
        using var stop = new CancellationTokenSource();
        Assert.Throws<OperationCanceledException>(() =>
            test.Volume.Scrub((_, tally) => (tally.ReadBytes > 0 ? stop : null)?.Cancel(), stop.Token));
        test.Delete("first");
        test.Volume.Checkpoint();
        using var relocator = new Relocator(test.Volume, bufferBlocks: 1024);
        Assert.Single(relocator.Move([BlockMove.Of(films[1], second, first.Physical)], CancellationToken.None));

        Assert.Equal(ChunkChecksum.ChunkBytes, test.Scrub().LostBytes);
        Assert.Equal([films[1]], test.Volume.Health.Files.Keys);
    }

    [Fact]
    public void A_scrub_reads_no_block_that_is_only_reserved()
    {
        using var test = Setup.Extent.Create(64 << 20);
        long inode = test.Make("film");
        test.Volume.Files.Allocate(inode, 0, 40 << 20, keepSize: false);
        test.Volume.Files.Write(inode, 20 << 20, Pattern(1 << 20, seed: 1));
        test.Remount();

        Assert.Equal(1 << 20, test.Scrub().ReadBytes);
        Assert.InRange(test.Volume.GetCounters().DeviceReadBytes, 1 << 20, 2 << 20);
    }

    [Fact]
    public void A_file_is_named_by_the_link_that_it_has_left()
    {
        using var test = Setup.Extent.Create();
        long kept = test.Make("kept", FileType.Directory);
        long inode = test.MakeFile("clip", [1]);
        test.Volume.Names.Link(inode, kept, Name("evidence"));
        test.Volume.Names.Unlink(Root, Name("clip"));
        Assert.Equal(Name("/kept/evidence"), test.Volume.FindPath(inode));
    }

    [Fact]
    public void Why_a_volume_turned_read_only_outlasts_the_mount()
    {
        var memory = TestVolume.Format(VolumeMode.Extent);
        var device = new HookedDevice(memory);
        using var test = new TestVolume(device);
        test.MakeFile("clip", [1]);
        device.BeforeFlush = () =>
        {
            device.BeforeFlush = null;
            throw new IOException("the cable fell out");
        };
        AssertFails(Errno.InputOutput, test.Volume.Sync);
        AssertFails(Errno.InputOutput, test.Volume.Close);

        var health = HealthStore.Read(memory, test.Volume.Superblock);
        Assert.Equal((1, "the cable fell out"), (health.WriteErrors, health.Failure));
    }

    private static TestVolume Filled(VolumeMode mode, int files)
    {
        var test = Create(mode, 64 << 20);
        for (int index = 0; index < files; index++)
        {
            test.MakeFile($"{index}", index < 300 ? Pattern(100, index) : new byte[index % 2]);
        }

        test.Remount();
        return test;
    }

    private static List<BlockPointer> Places(TestVolume test) =>
    [
        .. from tree in new[] { BlockType.IFile, BlockType.MFile }
           from read in new NodeReader(test.Device, test.Volume.Superblock, tree).Walk()
           select read.Link.Place,
    ];
}

using LimeFs.Format;
using LimeFs.Format.Items;
using LimeFs.Format.Superblocks;
using LimeFs.Testing.Volumes;

namespace LimeFs.Core.Tests;

/// <summary>What the model does not describe: holes, numbers, limits and the volume as a whole.</summary>
public class SemanticsTests
{
    [Theory]
    [ClassData(typeof(BothModes))]
    public void Seeking_sees_buffered_written_and_reserved_ranges(VolumeMode mode)
    {
        using var paths = TestVolume.Create(mode);
        var files = paths.Volume.Files;
        long inode = paths.Make("sparse");
        files.Write(inode, 8192, new byte[4096]);
        files.Allocate(inode, 20_480, 20_480, keepSize: false);
        files.Write(inode, 12_288, new byte[10]);

        Assert.Equal(0, files.SeekHole(inode, 0));
        Assert.Equal((8192, 9000), (files.SeekData(inode, 0), files.SeekData(inode, 9000)));
        Assert.Equal((16_384, 30_000), (files.SeekHole(inode, 8192), files.SeekHole(inode, 30_000)));
        TestVolume.AssertFails(Errno.NoSuchAddress, () => files.SeekData(inode, 16_384));
        TestVolume.AssertFails(Errno.NoSuchAddress, () => files.SeekHole(inode, 40_960));
        Assert.Equal(7, paths.Stat("sparse").AllocatedBlocks);
    }

    [Theory]
    [ClassData(typeof(BothModes))]
    public void A_deleted_open_file_keeps_its_space_until_a_crash_frees_it(VolumeMode mode)
    {
        using var paths = TestVolume.Create(mode);
        long empty = paths.Volume.GetSpace().AvailableBlocks;
        long inode = paths.MakeFile("file", new byte[4 << 20]);
        paths.Volume.Files.Open(inode, writable: false);
        paths.Delete("file");
        paths.Volume.Sync();
        Assert.InRange(empty - paths.Volume.GetSpace().AvailableBlocks, 1024, 1030);

        paths.Crash();
        Assert.InRange(empty - paths.Volume.GetSpace().AvailableBlocks, 0, 4);
        TestVolume.AssertFails(Errno.Stale, () => paths.Volume.Inodes.GetStatus(inode));
    }

    [Theory]
    [ClassData(typeof(BothModes))]
    public void A_number_is_not_given_out_again_after_a_crash(VolumeMode mode)
    {
        using var paths = TestVolume.Create(mode);
        paths.Make("first");
        paths.Volume.Sync();
        long deleted = paths.Make("second");
        paths.Delete("second");
        paths.Volume.Sync();
        paths.Crash();
        Assert.Equal(deleted + 1, paths.Make("third"));
    }

    [Theory]
    [ClassData(typeof(BothModes))]
    public void Deleting_everything_gives_the_space_back(VolumeMode mode)
    {
        using var paths = TestVolume.Create(mode, 128 << 20);
        long empty = paths.Volume.GetSpace().AvailableBlocks;
        string[] names = [.. Enumerable.Range(0, 12_000).Select(number => $"recording-{number}")];
        Array.ForEach(names, name => paths.MakeFile(name, "x"u8));
        paths.Remount();
        new Random(1).Shuffle(names);
        Array.ForEach(names, paths.Delete);
        paths.Remount();
        Assert.InRange(empty - paths.Volume.GetSpace().AvailableBlocks, 0, 24);
    }

    [Fact]
    public void Each_limit_is_reached_and_then_refused()
    {
        using var paths = TestVolume.Create(VolumeMode.Extent);
        var volume = paths.Volume;
        long inode = paths.Make(new string('n', Limits.MaxNameBytes));
        TestVolume.AssertFails(Errno.NameTooLong, () => paths.Make(new string('n', Limits.MaxNameBytes + 1)));

        paths.Make("link", FileType.SymbolicLink, TestVolume.Pattern(Limits.MaxLinkTargetBytes, seed: 1));
        byte[] longTarget = TestVolume.Pattern(Limits.MaxLinkTargetBytes + 1, seed: 1);
        TestVolume.AssertFails(Errno.NameTooLong, () => paths.Make("longer", FileType.SymbolicLink, longTarget));

        volume.Files.Write(inode, Limits.MaxFileBytes - 1, "x"u8);
        TestVolume.AssertFails(Errno.FileTooBig, () => volume.Files.Write(inode, Limits.MaxFileBytes, "x"u8));
        TestVolume.AssertFails(Errno.FileTooBig, () => volume.Files.Truncate(inode, long.MaxValue));

        void Set(string name, int bytes) => volume.Attributes.Set(inode, TestVolume.Name(name), new byte[bytes]);
        Set("user.a", Limits.MaxAttributeValueBytes);
        TestVolume.AssertFails(Errno.OutOfRange, () => Set("user.a", Limits.MaxAttributeValueBytes + 1));
        TestVolume.AssertFails(Errno.NoSpace, () => Set("user.b", Limits.MaxAttributeValueBytes));
        paths.Remount();
    }

    [Theory]
    [ClassData(typeof(BothModes))]
    public void A_read_only_volume_recovers_in_memory_and_never_writes(VolumeMode mode)
    {
        using var writer = TestVolume.Create(mode);
        writer.Make("first");
        writer.Volume.Sync();
        writer.MakeFile("second", "journalled"u8);
        writer.Volume.Sync();

        using var reader = new TestVolume(writer.Memory.Copy(), TestVolume.Deterministic with { ReadOnly = true });
        Assert.Equal("journalled"u8, reader.ReadAll("second"));
        TestVolume.AssertFails(Errno.ReadOnly, () => reader.Make("third"));
        reader.Volume.Close();
        Assert.Equal((0, 0), (reader.Memory.Writes, reader.Memory.Flushes));
    }

    [Theory]
    [ClassData(typeof(BothModes))]
    public void Growing_again_and_again_keeps_the_files_and_offers_the_new_space(VolumeMode mode)
    {
        using var paths = TestVolume.Create(mode, 16 << 20);
        byte[] content = TestVolume.Pattern(1 << 20, seed: 3);
        long[] sizes = [17 << 20, 1L << 30, (1L << 30) + 4096, 1L << 40];
        foreach (long size in sizes)
        {
            paths.MakeFile($"{size}", content);
            paths.Memory.SizeBytes = size;
            paths.Volume.Grow();
            long all = paths.Make("all");
            paths.Volume.Files.Allocate(all, 0, paths.Volume.GetSpace().AvailableBlocks * 4096, keepSize: true);
            paths.Volume.Sync();
            paths.Crash();
            Assert.InRange(paths.Stat("all").AllocatedBlocks * 4096, size / 2, size);
            paths.Delete("all");
        }

        Assert.All(sizes, size => Assert.True(content.AsSpan().SequenceEqual(paths.ReadAll($"{size}"))));
        Assert.Equal(Superblock.MaxDataJournalBlocks, paths.Volume.Superblock.Journal.Length);
    }
}

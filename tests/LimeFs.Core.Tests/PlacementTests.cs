using LimeFs.Format.Items;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;
using LimeFs.Testing.Volumes;

namespace LimeFs.Core.Tests;

public class PlacementTests
{
    [Fact]
    public void Streams_that_sync_and_keep_an_index_stay_in_one_extent()
    {
        using var paths = TestVolume.Create(VolumeMode.Extent, 256 << 20);
        var files = paths.Volume.Files;
        var recordings = Enumerable.Range(0, 4)
            .Select(number => (Stream: paths.Make($"{number}.ts"), Index: paths.Make($"{number}.index")))
            .ToList();
        recordings.ForEach(recording =>
            Array.ForEach([recording.Stream, recording.Index], inode => files.Open(inode, writable: true)));
        byte[] content = TestVolume.Pattern(300 * 18_800, seed: 1);
        for (int round = 0; round < 300; round++)
        {
            foreach (var (stream, index) in recordings)
            {
                files.Write(stream, round * 18_800, content.AsSpan(round * 18_800, 18_800));
                files.Write(index, round * 8, content.AsSpan(0, 8));
                files.Sync(stream);
            }

            if (round % 50 == 0)
            {
                paths.MakeFile($"{round}.jpg", content.AsSpan(0, 30_000));
            }
        }

        Assert.All(recordings, recording => Assert.Single(paths.ExtentsOf(recording.Stream)));
        Assert.All(recordings, recording =>
            Assert.True(content.AsSpan().SequenceEqual(paths.ReadAll(recording.Stream))));
        paths.Remount();
    }

    [Fact]
    public void A_stream_starts_in_the_hole_that_a_delete_just_made()
    {
        using var paths = TestVolume.Create(VolumeMode.Extent, 64 << 20);
        byte[] content = new byte[25 << 20];
        paths.MakeFile("old", content);
        paths.MakeFile("kept", content);
        paths.Volume.Sync();
        paths.Delete("old");

        long inode = paths.Make("new");
        paths.Volume.Files.Open(inode, writable: true);
        for (int offset = 0; offset < 20 << 20; offset += 65536)
        {
            paths.Volume.Files.Write(inode, offset, content.AsSpan(0, 65536));
        }

        Assert.Single(paths.ExtentsOf(inode));
    }

    [Theory]
    [InlineData(VolumeMode.Extent, true)]
    [InlineData(VolumeMode.Log, false)]
    public void Only_extent_mode_appends_to_a_synced_block_in_place(VolumeMode mode, bool isInPlace)
    {
        using var paths = TestVolume.Create(mode);
        long inode = paths.MakeFile("file", "first"u8);
        paths.Volume.Sync();
        var before = Assert.Single(paths.ExtentsOf(inode));

        paths.Volume.Files.Write(inode, 5, " second"u8);
        Assert.Equal(isInPlace, before == Assert.Single(paths.ExtentsOf(inode)));
        Assert.Equal("first second"u8, paths.ReadAll(inode));
    }

    [Fact]
    public void In_a_log_a_reserved_block_takes_only_its_first_write_in_place()
    {
        using var paths = TestVolume.Create(VolumeMode.Log);
        long inode = paths.Make("file");
        paths.Volume.Files.Allocate(inode, 0, Blocks.Size, keepSize: false);
        var reserved = Assert.Single(paths.ExtentsOf(inode));

        paths.Volume.Files.Write(inode, 0, "one"u8);
        Assert.Equal(reserved with { Unwritten = false }, Assert.Single(paths.ExtentsOf(inode)));
        paths.Volume.Files.Write(inode, 0, "two"u8);
        Assert.NotEqual(reserved.Physical, Assert.Single(paths.ExtentsOf(inode)).Physical);
    }

    [Fact]
    public void A_log_gathers_interleaved_writes_into_one_request_with_each_file_together()
    {
        using var paths = TestVolume.Create(VolumeMode.Log);
        var inodes = Enumerable.Range(0, 8).Select(number => paths.Make($"{number}")).ToList();
        for (int round = 0; round < 100; round++)
        {
            inodes.ForEach(inode => paths.Volume.Files.Write(inode, round * 3000, TestVolume.Pattern(3000, round)));
        }

        long writes = paths.Memory.Writes;
        Assert.All(inodes, inode => Assert.Single(paths.ExtentsOf(inode)));
        Assert.Equal(writes + 1, paths.Memory.Writes);
    }

    [Theory]
    [ClassData(typeof(BothModes))]
    public void Punching_part_of_a_block_leaves_the_old_block_as_it_was(VolumeMode mode)
    {
        using var paths = TestVolume.Create(mode);
        byte[] content = TestVolume.Pattern(Blocks.Size, seed: 2);
        long inode = paths.MakeFile("file", content);
        long address = Assert.Single(paths.ExtentsOf(inode)).Physical;

        paths.Volume.Files.PunchHole(inode, 100, 100);
        Assert.NotEqual(address, Assert.Single(paths.ExtentsOf(inode)).Physical);
        var block = new byte[Blocks.Size];
        paths.Device.Read(Blocks.ToBytes(address), block);
        Assert.Equal(content, block);
    }

    [Theory]
    [ClassData(typeof(BothModes))]
    public void Files_made_one_after_another_lie_in_listing_order(VolumeMode mode)
    {
        using var paths = TestVolume.Create(mode, 128 << 20);
        for (int number = 0; number < 200; number++)
        {
            paths.MakeFile($"{(number * 37) % 200}", new byte[5000]);
        }

        var entries = paths.Volume.Names.List(TestVolume.Root, DirectoryEntry.FirstPosition, 200);
        var extents = entries.SelectMany(entry => paths.ExtentsOf(entry.Inode)).ToList();
        var expected = Enumerable.Range(0, 200).Select(index => extents[0].Physical + (2 * index));
        Assert.Equal(expected, extents.Select(extent => extent.Physical));
    }
}

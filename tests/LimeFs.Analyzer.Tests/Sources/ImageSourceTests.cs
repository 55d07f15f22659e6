using System.Text;
using LimeFs.Analyzer.Model;
using LimeFs.Analyzer.Sources;
using LimeFs.Format;
using LimeFs.Format.Items;
using LimeFs.Layout.Disk;
using LimeFs.Layout.Extents;
using LimeFs.Testing.Devices;
using LimeFs.Testing.Volumes;
using static LimeFs.Testing.Volumes.LaidOutVolume;

namespace LimeFs.Analyzer.Tests.Sources;

public sealed class ImageSourceTests : IDisposable
{
    private readonly LaidOutVolume _volume = new();
    private readonly MemoryDevice _device = new(64 << 20);

    [Fact]
    public void Files_come_depth_first_in_readdir_order_and_hard_links_once()
    {
        var folder = _volume.AddDirectory(Root, "z");
        var linked = _volume.AddFile(Root, "a", new BlockRange(1002, 2));
        _volume.AddFile(folder, "y", new BlockRange(1000, 2));
        _volume.Link(folder, "link"u8.ToArray(), linked, FileType.Regular);
        _volume.AddFile(Root, "b", new BlockRange(1004, 2));

        var report = Analyze();

        Assert.Equal(["/z/y", "/z/link", "/b"], report.Files.Select(file => Encoding.UTF8.GetString(file.Path)));
        Assert.Equal((1, 1), (report.TreeRead.TreeLayoutScore, report.TreeRead.MetadataJumps));
    }

    [Fact]
    public void Data_that_only_the_journal_holds_is_listed_as_not_yet_placed()
    {
        using var paths = Setup.ExtentOnDisk.Create();
        long inode = paths.MakeFile("clip", new byte[5000]);
        paths.Volume.Checkpoint();
        paths.Volume.Files.Write(inode, 5000, new byte[10_000]);
        paths.Volume.Sync();

        var report = ImageSource.Read(paths.Device, [], DiskProfiles.Default);

        var file = Assert.Single(report.Files);
        var extents = file.Extents
            .ToArray()
            .Select(extent => (extent.LogicalBytes, extent.LengthBytes, extent.IsPlaced));
        Assert.Equal([(0, 8192, true), (8192, 8192, false)], extents);
    }

    [Fact]
    public void Free_space_is_what_neither_files_nor_trees_use_outside_the_replica_area()
    {
        _volume.AddFile(Root, "a", new BlockRange(1000, 10), new BlockRange(1013, 10));
        var superblock = _volume.WriteTo(_device);
        var writes = _device.Writes;

        var report = ImageSource.Read(_device, [], DiskProfiles.Default);

        Assert.Equal(Blocks.ToBytes(superblock.FreeBlocks - superblock.ReplicaArea.Length), report.Volume.FreeBytes);
        var holes = report.Volume.FreeRanges!.Skip(1);
        Assert.Equal([new(1010, 3), BlockRange.Between(1023, superblock.FileArea.End)], holes);
        Assert.Equal(writes, _device.Writes);
    }

    [Fact]
    public void A_directory_that_contains_itself_ends_the_walk()
    {
        var folder = _volume.AddDirectory(Root, "d");
        _volume.Link(folder, "again"u8.ToArray(), folder, FileType.Directory);
        _volume.AddFile(folder, "f");

        Assert.Single(Analyze().Files);
    }

    [Fact]
    public void A_name_without_an_inode_is_damage()
    {
        _volume.Link(Root, "ghost"u8.ToArray(), 99, FileType.Regular);

        Assert.Throws<VolumeDamagedException>(Analyze);
    }

    [Fact]
    public void A_very_deep_tree_needs_no_stack()
    {
        long deepest = Enumerable.Range(0, 30_000).Aggregate(Root, (parent, _) => _volume.AddDirectory(parent, "d"));
        _volume.AddFile(deepest, "f");

        Assert.Equal(60_002, Assert.Single(Analyze().Files).Path.Length);
    }

    public void Dispose() => _device.Dispose();

    private LayoutReport Analyze()
    {
        _volume.WriteTo(_device);
        return ImageSource.Read(_device, [], DiskProfiles.Default);
    }
}

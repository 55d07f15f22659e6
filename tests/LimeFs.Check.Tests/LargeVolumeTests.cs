using LimeFs.Check.Tests.Support;
using LimeFs.Format.Devices;
using LimeFs.Format.Items;
using LimeFs.Format.Superblocks;
using LimeFs.Format.Volumes;
using LimeFs.Layout.Extents;
using LimeFs.Testing.Devices;

namespace LimeFs.Check.Tests;

/// <summary>Volumes of many one-block files: a quarter in one directory, the rest 1,000 to a directory.</summary>
public sealed class LargeVolumeTests
{
    private const int FilesPerDirectory = 1000;

    [Fact]
    public void A_check_reads_each_tree_block_once_and_in_large_requests()
    {
        using var device = new MemoryDevice(1L << 30);
        var superblock = Fill(device, files: 20_000);
        long treeBlocks = superblock.DataArea.Length - superblock.FreeBlocks - 20_000;
        List<long> requests = [];
        using var watched = new WatchedDevice(device)
        {
            OnRead = blocks => requests.AddRange(superblock.DataArea.Contains(blocks) ? [blocks.Length] : []),
        };

        var report = VolumeChecker.Check(watched);

        Assert.Empty(report.Problems);
        Assert.Equal(20_017, report.Inodes);

        // A request also takes in the index blocks that lie between its leaves.
        Assert.InRange(requests.Sum(), treeBlocks, treeBlocks * 1.02);
        Assert.InRange(requests.Count, 1, treeBlocks / 20);
    }

    /// <summary>For scripts/benchmarks/fsck, which names an empty sparse file.</summary>
    [Fact(Explicit = true)]
    public void Make_the_benchmarks_image()
    {
        string image = Environment.GetEnvironmentVariable("LIMEFS_BENCH_IMAGE")!;
        using var device = FileBlockDevice.OpenAnyContent(image, DeviceAccess.Write);
        Assert.Equal(2_001_502, Fill(device, files: 2_000_000).InodeCount);
    }

    private static Superblock Fill(IBlockDevice device, int files)
    {
        var blank = Superblock.ForNewVolume(device.SizeBytes / Blocks.Size, VolumeMode.Extent);
        int[] sizes = [files / 4, .. Enumerable.Repeat(FilesPerDirectory, files * 3 / 4 / FilesPerDirectory)];
        long nextBlock = blank.DataArea.Start + files;
        return VolumeWriter.WriteCheckpoint(device, blank, ListItems(blank, sizes), () => nextBlock++);
    }

    private static IEnumerable<Item> ListItems(Superblock superblock, int[] directorySizes)
    {
        const long Root = InodeRecord.RootNumber;
        IEnumerable<Item> DirectoryItems(long inode, long firstChild, int children, FileType childType)
        {
            List<DirectoryEntry> entries = [.. Enumerable.Range(0, children).Select(index =>
                new DirectoryEntry(
                    DirectoryEntry.FirstPosition + index,
                    firstChild + index,
                    0,
                    childType,
                    VolumeDraft.Bytes($"recording-{firstChild + index:D8}.mp4")))];
            var record = new InodeRecord
            {
                Mode = InodeRecord.ModeOf(FileType.Directory, 0b111_101_101),
                Links = 2 + (childType == FileType.Directory ? (uint)children : 0),
                Parent = Root,
                NextPosition = DirectoryEntry.FirstPosition + children,
            };
            return
            [
                record.ToItem(inode),
                .. NameIndexItem.ToItems(inode, entries, superblock.Seed),
                .. entries.Select(entry => entry.ToItem(inode)),
            ];
        }

        // Neighbours in the tree are far apart on the disk, as on a volume that has aged.
        long firstBlock = superblock.DataArea.Start;
        long[] places = [.. Enumerable.Range(0, directorySizes.Sum()).Select(index => firstBlock + index)];
        new Random(1).Shuffle(places);
        long firstFile = Root + 1 + directorySizes.Length;
        var file = new InodeRecord
        {
            Mode = InodeRecord.ModeOf(FileType.Regular, 0b110_100_100),
            Links = 1,
            Size = Blocks.Size,
            AllocatedBlocks = 1,
        };
        var directories = directorySizes.SelectMany((size, index) =>
            DirectoryItems(Root + 1 + index, firstFile + directorySizes[..index].Sum(), size, FileType.Regular));
        var files = places.SelectMany((place, index) =>
            new[] { file.ToItem(firstFile + index), ExtentItem.ToItem(firstFile + index, new Extent(0, place, 1)) });
        return DirectoryItems(Root, Root + 1, directorySizes.Length, FileType.Directory)
            .Concat(directories)
            .Concat(files);
    }
}

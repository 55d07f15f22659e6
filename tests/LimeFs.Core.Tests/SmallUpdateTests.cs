using LimeFs.Core.Disk;
using LimeFs.Core.Resources;
using LimeFs.Format.Devices;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;
using LimeFs.Testing.Devices;
using LimeFs.Testing.Volumes;

namespace LimeFs.Core.Tests;

/// <summary>Updates of small files, none of whose blocks are in memory at first.</summary>
public class SmallUpdateTests
{
    private const int Files = 300;
    private const int FileBytes = 6000;
    private static readonly VolumeOptions Seeking = TestVolume.Deterministic with { Seeks = true };

    [Theory]
    [ClassData(typeof(BothModes))]
    public void On_a_disk_they_share_their_reads(VolumeMode mode)
    {
        var device = new HookedDevice(MakeFiles(mode));
        using var paths = new TestVolume(device, Seeking);

        UpdateAll(paths);

        Assert.InRange(device.Reads.Count, 1, Files / 5);
        AssertUpdated(paths);
    }

    [Fact]
    public void On_flash_they_read_no_neighbours()
    {
        var device = new HookedDevice(MakeFiles(VolumeMode.Log));
        using var paths = new TestVolume(device);

        UpdateAll(paths);

        Assert.DoesNotContain(device.Reads, IsOfNeighbours);
    }

    [Fact]
    public void A_bad_sector_among_the_neighbours_is_tried_once_and_fails_nothing()
    {
        var device = new HookedDevice(MakeFiles(VolumeMode.Log));
        using var paths = new TestVolume(device, Seeking);
        device.AfterRead = (request, _) => FailIf(IsOfNeighbours(request), new IOException("a bad sector"));

        UpdateAll(paths);

        Assert.Single(device.Reads, IsOfNeighbours);
        device.AfterRead = null;
        AssertUpdated(paths);
    }

    [Fact]
    public void Neighbours_that_were_misread_are_read_again()
    {
        var device = new HookedDevice(MakeFiles(VolumeMode.Log));
        using var paths = new TestVolume(device, Seeking);
        device.AfterRead = (request, content) =>
        {
            if (IsOfNeighbours(request))
            {
                device.AfterRead = null;
                content.Clear();
            }
        };

        UpdateAll(paths);

        Assert.Null(device.AfterRead);
        AssertUpdated(paths);
    }

    [Theory]
    [InlineData(VolumeMode.Log, Superblock.CurrentVersion, Blocks.Size)]
    [InlineData(VolumeMode.Extent, Superblock.CurrentVersion, Blocks.Size)]
    [InlineData(VolumeMode.Extent, 1u, 10)]
    public void Misread_neighbours_reach_neither_a_checksum_nor_the_disk(VolumeMode mode, uint version, int bytes)
    {
        var device = new HookedDevice(MakeFiles(mode, version));
        using var paths = new TestVolume(device, Seeking);
        long asked = paths.PlaceOf(paths.Find("150"), 0) / Blocks.Size;
        device.AfterRead = (request, content) =>
        {
            for (int index = 0; index < request.Length && IsOfNeighbours(request); index++)
            {
                content[(index * Blocks.Size) + 100] ^= (byte)(request.Start + index - asked is 0 or 1 ? 0 : 1);
            }
        };
        WriteAgain(paths, number: 151, bytes: 10);
        WriteAgain(paths, number: 150, bytes: 10);
        device.AfterRead = null;

        for (int number = 0; number < Files; number++)
        {
            WriteAgain(paths, number, bytes);
        }

        paths.Remount();
        Assert.All(Enumerable.Range(0, Files), number =>
            Assert.Equal(TestVolume.Pattern(FileBytes, number), paths.ReadAll($"{number}")));
    }

    [Fact]
    public void A_load_that_is_interrupted_is_not_the_last()
    {
        var device = new HookedDevice(MakeFiles(VolumeMode.Log));
        using var paths = new TestVolume(device, Seeking);
        device.AfterRead = (request, _) => FailIf(IsOfNeighbours(request), FileSystemException.Interrupted());
        TestVolume.AssertFails(FileSystemException.Interrupted().Error, () => UpdateAll(paths));
        device.AfterRead = null;

        UpdateAll(paths);

        Assert.Contains(device.Reads, IsOfNeighbours);
    }

    [Theory]
    [InlineData(-1, true)]
    [InlineData(100, false)]
    public void A_load_is_dropped_if_one_of_its_blocks_is_written_meanwhile(long written, bool isKept)
    {
        var window = new BlockRange(512, 256);
        using var recent = new RecentBlocks(new MemoryBudget(Seeking));
        Assert.False(recent.TryBeginLoad(window));
        Assert.True(recent.TryBeginLoad(window));

        recent.Invalidate(new BlockRange(window.Start + written, 1));
        recent.EndLoad(new byte[window.Length * Blocks.Size]);

        Assert.Equal(isKept, recent.TryReadUnverified(Blocks.ToBytes(window.Start + 100), new byte[Blocks.Size]));
    }

    [Fact]
    public void No_load_starts_beside_a_write_that_may_be_under_way()
    {
        var window = new BlockRange(512, 256);
        using var recent = new RecentBlocks(new MemoryBudget(Seeking));
        Assert.False(recent.TryBeginLoad(window));

        recent.Invalidate(new BlockRange(600, 1));
        Assert.False(recent.TryBeginLoad(window));

        recent.Invalidate(new BlockRange(0, 1));
        Assert.True(recent.TryBeginLoad(window));
    }

    private static bool IsOfNeighbours(BlockRange request) => request.Length == 256 && request.Start % 256 == 0;

    private static void FailIf(bool fails, Exception error)
    {
        if (fails)
        {
            throw error;
        }
    }

    private static MemoryDevice MakeFiles(VolumeMode mode, uint version = Superblock.CurrentVersion)
    {
        using var paths = new TestVolume(TestVolume.Format(mode, 32 << 20, version));
        for (int number = 0; number < Files; number++)
        {
            paths.MakeFile($"{number}", TestVolume.Pattern(FileBytes, number));
        }

        paths.Remount();
        return paths.Memory;
    }

    private static void WriteAgain(TestVolume paths, int number, int bytes)
    {
        long inode = paths.Find($"{number}");
        paths.Volume.Files.Open(inode, writable: true);
        paths.Volume.Files.Write(inode, 0, TestVolume.Pattern(FileBytes, number).AsSpan(0, bytes));
        paths.Volume.Files.Close(inode, writable: true);
    }

    private static void UpdateAll(TestVolume paths)
    {
        int[] numbers = [.. Enumerable.Range(0, Files)];
        new Random(1).Shuffle(numbers);
        ((HookedDevice)paths.Device).Reads.Clear();
        foreach (long inode in numbers.Select(number => paths.Find($"{number}")))
        {
            paths.Volume.Files.Open(inode, writable: true);
            paths.Volume.Files.Write(inode, 4090, "a new label"u8);
            paths.Volume.Files.Close(inode, writable: true);
        }

        paths.Volume.Checkpoint();
    }

    private static void AssertUpdated(TestVolume paths)
    {
        paths.Remount();
        for (int number = 0; number < Files; number++)
        {
            byte[] expected = TestVolume.Pattern(FileBytes, number);
            "a new label"u8.CopyTo(expected.AsSpan(4090));
            Assert.Equal(expected, paths.ReadAll($"{number}"));
        }
    }
}

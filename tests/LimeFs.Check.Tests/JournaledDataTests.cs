using LimeFs.Check.Extraction;
using LimeFs.Check.Inspection;
using LimeFs.Check.Tests.Support;
using LimeFs.Core.Disk;
using LimeFs.Format;
using LimeFs.Format.Journal;
using LimeFs.Format.Superblocks;
using LimeFs.Format.Volumes;
using LimeFs.Layout.Extents;
using LimeFs.Testing.Devices;
using LimeFs.Testing.Processes;
using LimeFs.Testing.Volumes;

namespace LimeFs.Check.Tests;

/// <summary>A crash has left file data that only the journal holds, some of it from before the checkpoint.</summary>
public sealed class JournaledDataTests
{
    private static readonly string[] Files = ["appended", "overwritten", "reserved"];

    [Theory]
    [ClassData(typeof(BothModes))]
    public void Check_inspect_and_extract_see_it(VolumeMode mode)
    {
        var (image, contents) = Crashed(mode);
        var report = VolumeChecker.Check(image);
        Assert.True(report.IsClean);
        Assert.Contains(report.Notes, note => note.Contains("of file data", StringComparison.Ordinal));

        var inspector = new VolumeInspector(image, Watcher.None);
        Assert.Contains(inspector.RegionsOf(inspector.Find("appended"u8.ToArray())), region => region is { Use: BlockUse.Journal, Logical: not null });

        using var folder = new TempFolder();
        var extracted = VolumeExtractor.Extract(image, folder["out"], [.. Files.Select(TestVolume.Name)], Watcher.None);
        Assert.True(extracted.IsComplete);
        Assert.Equal(contents, Files.Select(name => File.ReadAllBytes(folder[$"out/{name}"])));
    }

    [Theory]
    [ClassData(typeof(BothModes))]
    public void A_repair_of_a_full_volume_takes_it_home(VolumeMode mode)
    {
        var (image, contents) = Crashed(mode);
        image.Destroy(image.ReadSuperblock().MFileRoot.Address);
        image.RepairAndVerify();
        Assert.True(image.ReadSuperblock().JournalState.IsClosed);
        using var paths = new TestVolume(image);
        Assert.Equal(contents, Files.Select(paths.ReadAll));
    }

    [Theory]
    [ClassData(typeof(BothModes))]
    public void A_bad_record_from_before_the_checkpoint_is_reported_and_costs_only_its_own_bytes(VolumeMode mode)
    {
        var (image, contents) = Crashed(mode);
        var superblock = image.ReadSuperblock();
        image.Destroy(JournalBlock.AddressOf(superblock.JournalState.Tail, superblock));
        Assert.Throws<VolumeDamagedException>(() => new TestVolume(image));
        Assert.Equal(["journal-damaged"], image.RepairAndVerify().Summaries());
        using var paths = new TestVolume(image);
        contents[0].AsSpan(0, 10_000).Clear();
        Assert.Equal(contents, Files.Select(paths.ReadAll));
    }

    private static (MemoryDevice Image, byte[][] Contents) Crashed(VolumeMode mode)
    {
        using var paths = mode.On(disk: true).Create(256 << 20);
        var (volume, inodes) = (paths.Volume, Files.Select(name => paths.Make(name)).ToArray());
        volume.Files.Write(inodes[1], 0, TestVolume.Pattern(30_000, seed: 1));
        volume.Files.Allocate(inodes[2], 0, 50_000, keepSize: false);
        long ballast = paths.Make("ballast");
        volume.Checkpoint();
        volume.Files.Allocate(ballast, 0, Blocks.ToBytes(volume.GetSpace().AvailableBlocks - 60), keepSize: true);
        volume.Checkpoint();
        volume.Files.Write(inodes[0], 0, TestVolume.Pattern(10_000, seed: 2));
        volume.Sync();
        volume.Engine.Scheduler.Checkpoint(Urgency.Home);
        volume.Files.Write(inodes[0], 10_000, TestVolume.Pattern(10_000, seed: 3));
        volume.Files.Write(inodes[1], 5000, TestVolume.Pattern(9000, seed: 4));
        volume.Files.Write(inodes[2], 20_000, TestVolume.Pattern(9000, seed: 5));
        volume.Sync();
        Assert.Equal(5 + 3 + 4, new VolumeReader(paths.Device).Journal.Data.BlockCount);
        return (paths.Memory.Copy(), [.. Files.Select(paths.ReadAll)]);
    }
}

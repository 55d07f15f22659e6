using LimeFs.Check.Tests.Support;
using LimeFs.Format.Items;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;
using LimeFs.Mkfs;
using LimeFs.Testing.Devices;

namespace LimeFs.Check.Tests;

/// <summary>What a power cut may leave is not damage.</summary>
public sealed class CleanVolumeTests
{
    [Theory]
    [InlineData(VolumeMode.Extent)]
    [InlineData(VolumeMode.Log)]
    public void A_new_volume_is_clean(VolumeMode mode)
    {
        using var device = new MemoryDevice(16 << 20);
        Formatter.Format(device, new FormatOptions { Mode = mode });

        var report = VolumeChecker.Check(device);

        Assert.Empty(report.Problems);
        Assert.Empty(report.Notes);
        Assert.Equal((1, 4 * Blocks.Size, 16 << 20), (report.Inodes, report.UsedBytes, report.SizeBytes));
    }

    [Fact]
    public void A_journal_and_an_orphan_are_clean_and_left_alone()
    {
        var volume = new SmallVolume();
        var device = volume.Draft.Checkpoint();
        volume.Draft.AddFile(volume.Old, "new.ts", 9000);
        volume.Draft.Commit();
        volume.Draft.RemoveEntry(volume.Shows, "news.ts");
        volume.Draft.Update(volume.News, record => record with { Links = 0 });
        volume.Draft.Put(new Item(ItemKey.ForOrphan(volume.News), default));
        volume.Draft.Commit();
        long writes = device.Writes;

        var report = VolumeRepairer.Repair(device);

        Assert.Empty(report.Found!.Problems);
        Assert.Equal(
            ["the journal holds 2 commits to replay", "the next mount frees 1 deleted file"], report.Found.Notes);
        Assert.Equal(writes, device.Writes);
    }

    [Fact]
    public void Blocks_that_the_journal_freed_may_be_used_again()
    {
        var volume = new SmallVolume();
        var device = volume.Draft.Checkpoint();
        var freed = volume.Draft.ExtentOf(volume.News);
        volume.Draft.DeleteFile(volume.Shows, "news.ts");
        volume.Draft.Commit();
        volume.Draft.AddExtent(volume.Notes, freed with { Logical = 1, Unwritten = true });
        volume.Draft.Commit();

        Assert.Empty(VolumeChecker.Check(device).Problems);
    }

    [Fact]
    public void A_torn_last_record_is_clean()
    {
        var volume = new SmallVolume();
        var device = volume.Draft.Checkpoint();
        volume.Draft.AddFile(volume.Old, "new.ts", 9000);
        device.Destroy(volume.Draft.Commit());

        Assert.Empty(VolumeChecker.Check(device).Problems);
    }

    [Theory]
    [InlineData(false, 0)]
    [InlineData(false, 1, 2)]
    [InlineData(true, 2)]
    public void Torn_superblock_copies_are_clean_and_are_mended(bool trust, params int[] torn)
    {
        var device = new SmallVolume().Draft.Checkpoint();
        long[] addresses = [.. torn.Select(index => SuperblockSet.Addresses(device.SizeBytes / Blocks.Size)[index])];
        device.Destroy(addresses);
        var found = VolumeChecker.Check(device);

        var report = VolumeRepairer.Repair(device, new RepairOptions { TrustCleanVolume = trust });

        Assert.Empty(found.Problems);
        Assert.Equal(
            addresses.Select(address => $"the superblock copy in block {address} is torn, as after a power cut"),
            found.Notes);
        Assert.Equal(addresses.Select(address => $"rewrote the superblock copy in block {address}"), report.Actions);
        Assert.NotNull(Assert.Single(SuperblockSet.Read(device).Copies.Select(copy => copy.Content).Distinct()));
    }
}

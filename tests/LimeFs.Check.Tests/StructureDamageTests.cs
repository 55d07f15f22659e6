using LimeFs.Check.Tests.Support;
using LimeFs.Format.Bytes;
using LimeFs.Format.Items;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;
using LimeFs.Testing.Devices;

namespace LimeFs.Check.Tests;

/// <summary>Damage to the superblocks, the journal and .mfile.</summary>
public sealed class StructureDamageTests
{
    private readonly SmallVolume _volume = new();
    private readonly MemoryDevice _device;
    private Dictionary<string, StoredFile> _before;

    public StructureDamageTests()
    {
        _volume.Draft.Checkpoint();
        _device = _volume.Draft.Device;
        _before = StoredFile.ReadAll(_device);
    }

    private OwnedRange NewsRange => OwnedRange.ForExtent(_volume.News, _volume.Draft.ExtentOf(_volume.News));

    [Fact]
    public void With_the_first_mebibyte_zeroed_nothing_synced_is_lost()
    {
        _volume.Draft.AddFile(_volume.Old, "synced.ts", 9000);
        _volume.Draft.Commit();
        _before = StoredFile.ReadAll(_device);
        _device.Write(0, new byte[1 << 20]);

        AssertLossless("superblock-lost");
        Assert.NotNull(Assert.Single(SuperblockSet.Read(_device).Copies.Select(copy => copy.Content).Distinct()));
    }

    [Fact]
    public void The_first_and_last_copy_lost_together_is_no_power_cut()
    {
        _device.Destroy(0, (_device.SizeBytes / Blocks.Size) - 1);
        AssertLossless("superblock-lost");
    }

    [Fact]
    public void Each_counter_of_the_superblock_is_checked()
    {
        _device.EditSuperblock(superblock => superblock with { InodeCount = 1, NextInode = 3, FreeBlocks = 0 });
        AssertLossless("superblock-counter", "superblock-counter", "superblock-counter");
    }

    [Fact]
    public void Blocks_newer_than_the_superblock_are_written_anew()
    {
        _volume.Draft.Checkpoint();
        _device.EditSuperblock(superblock => superblock with { Commit = 1 });
        AssertLossless("block-from-future", "block-from-future");
    }

    [Fact]
    public void A_destroyed_mfile_is_rebuilt()
    {
        _device.Destroy(_device.ReadSuperblock().MFileRoot.Address);
        AssertLossless("mfile-damaged");
    }

    [Fact]
    public void A_malformed_owner_is_found()
    {
        _device.EditLeaf(BlockType.MFile, NewsRange.Key, node => node.ValueAt(node.Floor(NewsRange.Key)).Fill(0xFF));
        AssertLossless("mfile-damaged");
    }

    [Fact]
    public void Used_blocks_that_count_as_free_are_found()
    {
        _device.EditLeaf(BlockType.MFile, NewsRange.Key, node => node.RemoveAt(node.Floor(NewsRange.Key)));
        AssertLossless("mfile-missing /shows/news.ts");
    }

    [Fact]
    public void An_inode_block_that_counts_as_free_is_found()
    {
        var key = OwnedRange.ForIFileBlock(_device.ReadSuperblock().IFileRoot.Address).Key;
        _device.EditLeaf(BlockType.MFile, key, node => node.RemoveAt(node.Floor(key)));
        AssertLossless("mfile-missing");
    }

    [Fact]
    public void Free_blocks_that_count_as_used_are_found()
    {
        var leak = new OwnedRange(new BlockRange(3000, 5), Inode: 99, Logical: 0).ToItem();
        _device.EditLeaf(BlockType.MFile, leak.Key, node => node.Append(leak.Key, leak.Value.Span));
        AssertLossless("mfile-leak");
    }

    [Fact]
    public void A_double_claim_that_the_journal_ended_is_still_found()
    {
        var honest = _volume.Draft.ExtentOf(_volume.Notes);
        _volume.Draft.Put(ExtentItem.ToItem(_volume.Notes, honest with { Physical = NewsRange.Physical.Start }));
        _volume.Draft.Checkpoint();
        _volume.Draft.Put(ExtentItem.ToItem(_volume.Notes, honest));
        _volume.Draft.Commit();
        AssertLossless("mfile-overlap");
    }

    [Fact]
    public void An_extent_past_the_volumes_end_comes_back_from_the_mfile()
    {
        var key = new ItemKey(_volume.News, ItemKind.Extent);
        var pastTheEnd = new Extent(0, 1L << 40, 10);
        _device.EditLeaf(BlockType.IFile, key, node => ExtentItem.Write(pastTheEnd, node.ValueAt(node.Floor(key))));
        AssertLossless("item-malformed /shows/news.ts", "inode-incomplete /shows/news.ts");
    }

    [Fact]
    public void Records_past_a_damaged_one_are_kept()
    {
        var draft = _volume.Draft;
        draft.AddFile(_volume.Old, "first.ts", 5000);
        draft.Commit();
        draft.AddFile(_volume.Shows, "lost.ts", 5000);
        long lost = draft.Commit();
        long last = draft.AddFile(VolumeDraft.Root, "last.ts", 5000);
        draft.Commit();
        _device.Destroy(lost);

        Assert.Equal(["journal-damaged"], _device.RepairAndVerify().Summaries());
        var files = StoredFile.ReadAll(_device);
        var expected = _before.Keys.Concat(["/shows/old/first.ts", "/last.ts"]).Order(StringComparer.Ordinal);
        Assert.Equal(expected, files.Keys);
        Assert.Equal(VolumeDraft.DataOf(last, 5000), files["/last.ts"].Data);
    }

    [Fact]
    public void An_unreadable_journal_block_is_written_over()
    {
        using var failing = WatchedDevice.WithBadBlocks(_device, _device.OpenJournal().Journal.Start);

        Assert.Equal(["journal-damaged"], VolumeRepairer.Repair(failing).Found!.Problems.Summaries());
        Assert.Empty(VolumeChecker.Check(failing).Problems);
    }

    [Fact]
    public void A_truncated_image_is_reported_and_not_written()
    {
        _device.SizeBytes /= 2;
        long writes = _device.Writes;

        Assert.Equal(["image-truncated"], VolumeChecker.Check(_device).Problems.Summaries());
        var refusal = Assert.Throws<Format.LimeFsException>(() => VolumeRepairer.Repair(_device));
        Assert.Contains("truncated", refusal.Message, StringComparison.Ordinal);
        Assert.Equal(writes, _device.Writes);
    }

    private void AssertLossless(params string[] problems)
    {
        Assert.Equal(problems, _device.RepairAndVerify().Summaries());
        StoredFile.AssertSame(_before, StoredFile.ReadAll(_device));
    }
}

using LimeFs.Check.Tests.Support;
using LimeFs.Format;
using LimeFs.Format.Bytes;
using LimeFs.Format.Items;
using LimeFs.Format.Superblocks;
using LimeFs.Format.Volumes;
using LimeFs.Layout.Extents;
using LimeFs.Testing.Volumes;

namespace LimeFs.Check.Tests;

/// <summary>When a repair writes, and where.</summary>
public sealed class RepairTests
{
    private static readonly RepairOptions Preen = new() { SafeOnly = true, TrustCleanVolume = true };

    private readonly SmallVolume _volume = new();

    private VolumeDraft Draft => _volume.Draft;

    [Fact]
    public void A_volume_that_looks_clean_takes_a_few_reads_and_no_write()
    {
        Enumerable.Range(0, 2000).ToList().ForEach(index => Draft.AddFile(_volume.Old, $"{index}", 0));
        var device = Draft.Checkpoint().Copy();

        Assert.Null(VolumeRepairer.Repair(device, Preen).Found);
        Assert.InRange(device.Reads, 1, 10);
        Assert.Equal(0, device.Writes);
    }

    [Fact]
    public void No_lost_block_that_keeps_a_volume_from_mounting_leaves_it_looking_clean()
    {
        long[] clips = [.. Enumerable.Range(0, 300).Select(index => Draft.AddFile(_volume.Old, $"{index}", 1))];
        var sample = Draft.Checkpoint();
        Draft.Update(clips[200], record => record with { Uid = 7 });
        Draft.Commit();
        List<long> fatal = [];

        foreach (long address in sample.NodesOf(BlockType.IFile).Concat(sample.NodesOf(BlockType.MFile)).Addresses())
        {
            var device = sample.Copy();
            device.Destroy(address);
            bool looksClean = VolumeChecker.LooksClean(device);
            if (Record.Exception(() => new TestVolume(device).Dispose()) is VolumeDamagedException)
            {
                fatal.Add(address);
                Assert.False(looksClean, $"Without block {address} it does not mount.");
            }
        }

        Assert.Contains(sample.NodesOf(BlockType.MFile)[^1].Link.Place.Address, fatal);
        var replayedLeaf = sample.LeafWith(BlockType.IFile, new ItemKey(clips[200], ItemKind.Inode));
        Assert.Contains(replayedLeaf.Link.Place.Address, fatal);
    }

    [Fact]
    public void Damage_that_a_mount_saw_forces_the_check_and_the_mark_is_cleared()
    {
        Draft.Update(_volume.Notes, record => record with { Links = 9 });
        var device = Draft.Checkpoint();
        Assert.Null(VolumeRepairer.Repair(device, Preen).Found);
        device.EditSuperblock(superblock => superblock with { DamageSeen = true });

        var report = VolumeRepairer.Repair(device, Preen);

        Assert.Equal(["link-count /notes"], report.Found!.Problems.Summaries());
        Assert.Empty(report.Left);
        Assert.False(device.ReadSuperblock().DamageSeen);
    }

    [Fact]
    public void A_mark_with_no_damage_behind_it_is_cleared_and_the_journal_kept()
    {
        var device = Draft.Checkpoint();
        Draft.AddFile(_volume.Old, "new.ts", 1);
        Draft.Commit();
        device.EditSuperblock(superblock => superblock with { DamageSeen = true });

        Assert.Equal(["cleared the mark of damage"], VolumeRepairer.Repair(device, Preen).Actions);
        Assert.Contains("/shows/old/new.ts", StoredFile.ReadAll(device));
    }

    [Fact]
    public void Safe_fixes_stop_at_a_loss_and_no_later_run_skips_the_check()
    {
        Draft.Remove(KeyRange.Of(_volume.News));
        var device = Draft.Checkpoint();
        device.Write(0, new byte[1 << 20]);

        var first = VolumeRepairer.Repair(device, Preen);
        var second = VolumeRepairer.Repair(device, Preen);

        Assert.Equal(["superblock-lost", "entry-dangling /shows/news.ts"], first.Found!.Problems.Summaries());
        Assert.Equal(["entry-dangling /shows/news.ts"], first.Left.Summaries());
        Assert.Equal(["entry-dangling /shows/news.ts"], second.Left.Summaries());
    }

    [Fact]
    public void Stale_superblock_copies_are_rewritten_before_any_block_that_they_name()
    {
        var device = Draft.Checkpoint();
        long last = (device.SizeBytes / Blocks.Size) - 1;
        byte[] stale = device.ReadBlock(last);
        Draft.Update(_volume.Notes, record => record with { Links = 9 });
        Draft.Checkpoint();
        device.Write(Blocks.ToBytes(last), stale);
        List<long> written = [];
        using var watched = new WatchedDevice(device) { OnWrite = blocks => written.Add(blocks.Start) };

        VolumeRepairer.Repair(watched);

        Assert.Equal(last, written[0]);
    }

    [Fact]
    public void A_repair_that_stops_at_any_write_can_be_run_again_with_the_same_result()
    {
        Draft.Put(ExtentItem.ToItem(_volume.Notes, Draft.ExtentOf(_volume.News) with { Length = 1 }));
        Draft.RemoveEntry(_volume.Old, "film.ts");
        var damaged = Draft.Checkpoint();
        var whole = damaged.Copy();
        whole.RepairAndVerify();
        var expected = StoredFile.ReadAll(whole);

        Assert.All(Enumerable.Range(0, (int)whole.Writes), allowed =>
        {
            var device = damaged.Copy();
            using var failing = new WatchedDevice(device)
            {
                OnWrite = blocks => _ = device.Writes == allowed ? throw new IOException("power cut") : blocks,
            };
            Assert.Throws<IOException>(() => VolumeRepairer.Repair(failing));
            device.RepairAndVerify();
            static IEnumerable<(string, string)> ContentsOf(Dictionary<string, StoredFile> files) =>
                files.Select(file => (file.Key, Convert.ToHexString(file.Value.Data)));

            Assert.Equal(ContentsOf(expected), ContentsOf(StoredFile.ReadAll(device)));
        });
    }

    [Fact]
    public void A_full_volume_with_more_metadata_than_free_space_is_repaired()
    {
        const int FreeBlocks = 20;
        Enumerable.Range(0, 4000).ToList().ForEach(index => Draft.AddFile(_volume.Old, $"{index}", 0));
        var device = FillLeaving(FreeBlocks);
        var before = StoredFile.ReadAll(device);
        Assert.True(device.NodesOf(BlockType.IFile).Count > 5 * FreeBlocks);
        var leaf = device.LeafWith(BlockType.IFile, new ItemKey(2000, ItemKind.Inode));
        device.Destroy(device.ReadSuperblock().IFileRoot.Address, leaf.Link.Place.Address);

        device.RepairAndVerify();

        Assert.Equal(before.Keys, StoredFile.ReadAll(device).Keys);
    }

    [Fact]
    public void With_no_room_for_a_copy_the_weaker_claim_gets_a_hole_and_is_told()
    {
        var device = FillLeaving(freeBlocks: 20);
        Draft.Put(ExtentItem.ToItem(_volume.Notes, Draft.ExtentOf(_volume.News) with { Length = 1 }));
        Draft.Commit();

        Assert.Equal(
            ["blocks-shared /shows/news.ts", "blocks-shared /notes", "blocks-not-copied /notes"],
            device.RepairAndVerify().Summaries());
        var files = StoredFile.ReadAll(device);
        Assert.Equal(VolumeDraft.DataOf(_volume.News, SmallVolume.NewsBytes), files["/shows/news.ts"].Data);
        Assert.Equal(new byte[100], files["/notes"].Data);
    }

    [Fact]
    public void An_extent_that_lies_over_metadata_in_many_places_is_dropped_whole()
    {
        Enumerable.Range(0, 1000).ToList().ForEach(index => Draft.AddFile(_volume.Old, $"{index}", 0));
        Draft.AddExtent(_volume.Notes, new Extent(1, Draft.TakeBlocks(0), 200, Unwritten: true));
        var items = Draft.Read(KeyRange.All);
        VolumeWriter.WriteCheckpoint(Draft.Device, Draft.Superblock, items, () => Draft.TakeBlocks(2));

        Assert.Equal(["blocks-foreign /notes"], Draft.Device.RepairAndVerify().Summaries());
        Assert.Equal(1, StoredFile.ReadAll(Draft.Device)["/notes"].Record.AllocatedBlocks);
    }

    [Fact]
    public void With_no_room_at_all_the_repair_says_so_and_changes_nothing()
    {
        Draft.Update(_volume.Notes, record => record with { Links = 9 });
        var device = FillLeaving(freeBlocks: 0);
        var before = StoredFile.ReadAll(device);

        var refusal = Assert.Throws<LimeFsException>(() => VolumeRepairer.Repair(device));
        Assert.Contains("no room", refusal.Message, StringComparison.Ordinal);
        StoredFile.AssertSame(before, StoredFile.ReadAll(device));
    }

    [Fact]
    public void An_unreadable_block_is_not_used_for_the_new_trees()
    {
        var device = Draft.Checkpoint();
        using var failing = WatchedDevice.WithBadBlocks(device, device.ReadSuperblock().MFileRoot.Address);
        long bad = device.ReadSuperblock().MFileRoot.Address;

        Assert.Equal(["mfile-damaged"], VolumeRepairer.Repair(failing).Found!.Problems.Summaries());
        Assert.DoesNotContain(bad, device.NodesOf(BlockType.IFile).Concat(device.NodesOf(BlockType.MFile)).Addresses());
    }

    [Fact]
    public void A_block_that_fails_half_way_through_stops_the_repair()
    {
        Enumerable.Range(0, 200).ToList().ForEach(index => Draft.AddFile(_volume.Old, $"{index}", 0));
        Draft.Update(_volume.Notes, record => record with { Links = 9 });
        var device = Draft.Checkpoint();
        long leaf = device.NodesOf(BlockType.IFile)[^1].Link.Place.Address;
        int reads = 0;
        using var failing = new WatchedDevice(device)
        {
            OnRead = blocks =>
                _ = blocks.Contains(leaf) && ++reads > 1 ? throw new IOException("Input/output error") : 0,
        };

        var refusal = Assert.Throws<LimeFsException>(() => VolumeRepairer.Repair(failing));
        Assert.Contains("ddrescue", refusal.Message, StringComparison.Ordinal);
        Assert.Equal(["link-count /notes"], VolumeChecker.Check(device).Problems.Summaries());
    }

    [Fact]
    public void Numbers_that_the_journal_used_are_not_given_out_again()
    {
        var device = Draft.Checkpoint();
        long brief = Draft.AddFile(_volume.Old, "brief", 1);
        Draft.Commit();
        Draft.DeleteFile(_volume.Old, "brief");
        Draft.RemoveEntry(_volume.Old, "film.ts");
        Draft.Commit();

        device.RepairAndVerify();

        Assert.Equal(brief + 1, StoredFile.ReadAll(device)["/lost+found"].Inode);
    }

    [Fact]
    public void A_volume_that_may_only_be_read_is_not_written()
    {
        Draft.Update(_volume.Notes, record => record with { Links = 9 });
        Draft.Superblock = Draft.Superblock with { ReadOnlyFeatures = 4 };
        var device = Draft.Checkpoint().Copy();

        var refusal = Assert.Throws<LimeFsException>(() => VolumeRepairer.Repair(device));
        Assert.Contains("newer limefs", refusal.Message, StringComparison.Ordinal);
        Assert.Equal(0, device.Writes);
    }

    /// <summary>
    /// The first checkpoint measures the trees; the filler then takes its blocks and all but that many more.
    /// </summary>
    private Testing.Devices.MemoryDevice FillLeaving(long freeBlocks)
    {
        long filler = Draft.AddFile(VolumeDraft.Root, "filler", 0);
        var extent = Draft.AddExtent(filler, new Extent(0, Draft.TakeBlocks(1), 1, Unwritten: true));
        long unused = Draft.UnusedBlocks;
        Draft.Checkpoint();
        long treeBlocks = unused - Draft.UnusedBlocks;
        Draft.TakeBlocks(Draft.UnusedBlocks - treeBlocks - freeBlocks);
        Draft.Update(filler, record => record with { AllocatedBlocks = 0 });
        Draft.AddExtent(filler, extent with { Length = Draft.TakeBlocks(0) - extent.Physical });
        var device = Draft.Checkpoint();
        Assert.Equal(freeBlocks, SuperblockSet.Read(device).Newest.FreeBlocks);
        return device;
    }
}

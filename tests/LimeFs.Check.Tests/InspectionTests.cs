using LimeFs.Check.Inspection;
using LimeFs.Check.Tests.Support;
using LimeFs.Format.Bytes;
using LimeFs.Format.Devices;
using LimeFs.Format.Items;
using LimeFs.Format.Text;
using static LimeFs.Check.Tests.Support.VolumeDraft;

namespace LimeFs.Check.Tests;

public sealed class InspectionTests
{
    private readonly SmallVolume _volume = new();

    private VolumeDraft Draft => _volume.Draft;

    [Fact]
    public void A_listing_has_the_journal_replayed_and_reads_only_the_blocks_on_its_way()
    {
        long crowd = Draft.Add(Root, "crowd", FileType.Directory);
        Enumerable.Range(0, 2000).ToList().ForEach(index => Draft.AddFile(crowd, $"{index}", 0));
        Draft.Checkpoint();
        Draft.DeleteFile(_volume.Shows, "news.ts");
        Draft.AddFile(_volume.Shows, "late.ts", 1);
        Draft.Commit();
        long blocksRead = 0;
        using var watched = new WatchedDevice(Draft.Device)
        {
            OnRead = blocks => blocksRead += Draft.Superblock.DataArea.Intersect(blocks).Length,
        };
        var inspector = Inspect(watched);

        var listing = inspector.List(inspector.Find(Bytes("/shows/./old/..")));
        Assert.Equal(["old", "notes too", "late.ts"], listing.Select(file => NameText.ForTerminal(file.Name)));
        Assert.InRange(blocksRead, 1, 5);
        Assert.Null(inspector.Damage);
    }

    [Fact]
    public void Every_kind_of_block_has_its_owner()
    {
        long deleted = Draft.ExtentOf(_volume.Notes).Physical;
        Draft.RemoveEntry(Root, "notes");
        Draft.RemoveEntry(_volume.Shows, "notes too");
        Draft.Update(_volume.Notes, record => record with { Links = 0 });
        Draft.Put(new Item(ItemKey.ForOrphan(_volume.Notes), default));
        Enumerable.Range(0, 50).ToList().ForEach(index => Draft.AddFile(Root, $"{index}", 0));
        var device = Draft.Checkpoint();
        var superblock = Draft.Superblock;
        long leaf = device.NodesOf(BlockType.IFile)[^1].Link.Place.Address;
        string OwnerOf(long block) => Inspect(device).OwnersOf(block)
            .Select(owner => $"{owner.Use} {NameText.ForTerminal(owner.Path)}".TrimEnd())
            .Single();

        Assert.Equal(
            [
                "Superblock", "Unused", "Journal", "IFileIndex", "Inodes", "MFile",
                "Data /shows/news.ts", "Unwritten /shows/old/film.ts", "Data", "Free",
            ],
            new[]
            {
                0, 1, superblock.Journal.End - 1, superblock.IFileRoot.Address, leaf, superblock.MFileRoot.Address,
                Draft.ExtentOf(_volume.News).PhysicalEnd - 1, _volume.Reserved.Physical, deleted,
                superblock.DataArea.End - 1,
            }.Select(OwnerOf));
    }

    [Fact]
    public void An_unreadable_metadata_block_is_named_as_that()
    {
        Draft.Checkpoint();
        using var failing = WatchedDevice.WithBadBlocks(Draft.Device, Draft.Superblock.MFileRoot.Address);
        var inspector = Inspect(failing);

        Assert.Equal(BlockUse.Damaged, inspector.OwnersOf(Draft.Superblock.MFileRoot.Address).Single().Use);
        Assert.StartsWith("mfile-damaged", inspector.Damage, StringComparison.Ordinal);
    }

    [Fact]
    public void A_name_whose_inode_is_lost_is_still_listed()
    {
        Draft.Remove(KeyRange.Of(_volume.News));

        var file = Inspect(Draft.Checkpoint()).Find(Bytes("shows/news.ts"));

        Assert.Equal((_volume.News, FileType.Regular, null), (file.Inode, file.Type, file.Record));
    }

    private static VolumeInspector Inspect(IBlockDevice device) => new(device, Watcher.None);
}

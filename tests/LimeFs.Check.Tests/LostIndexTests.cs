using LimeFs.Check.Tests.Support;
using LimeFs.Format.Bytes;
using LimeFs.Format.Items;
using LimeFs.Layout.Extents;
using LimeFs.Testing.Devices;

namespace LimeFs.Check.Tests;

/// <summary>Finding the inode blocks again, on a disk that also holds old ones.</summary>
public sealed class LostIndexTests
{
    private const int Files = 200;

    private readonly VolumeDraft _draft = new();

    public LostIndexTests()
    {
        for (int index = 0; index < Files; index++)
        {
            _draft.AddFile(VolumeDraft.Root, $"clip{index}", 3000);
        }

        _draft.Checkpoint();
    }

    private MemoryDevice Device => _draft.Device;

    [Fact]
    public void The_mfile_leads_to_the_inode_blocks_without_a_scan()
    {
        var before = DeleteAndCheckpoint(Enumerable.Range(50, 100));
        Device.Destroy(Device.ReadSuperblock().IFileRoot.Address);
        long blocksRead = 0;
        using var watched = new WatchedDevice(Device) { OnRead = blocks => blocksRead += blocks.Length };
        VolumeChecker.Check(watched);

        Assert.Equal(["index-damaged"], Device.RepairAndVerify().Summaries());
        StoredFile.AssertSame(before, StoredFile.ReadAll(Device));
        Assert.InRange(blocksRead, 1, 150);
    }

    [Fact]
    public void A_scan_takes_the_newest_blocks()
    {
        var before = DeleteAndCheckpoint(Enumerable.Range(50, 100));
        DestroyBothRoots();

        string[] problems = Device.RepairAndVerify().Summaries();
        Assert.Equal(["mfile-damaged", "index-damaged", "inode-block-unconfirmed"], problems);
        StoredFile.AssertSame(before, StoredFile.ReadAll(Device));
    }

    [Fact]
    public void A_scan_passes_over_a_checkpoint_that_was_never_finished()
    {
        var before = StoredFile.ReadAll(Device);
        var finished = Device.ReadSuperblock();
        DeleteAndCheckpoint(Enumerable.Range(0, 100));
        Device.EditSuperblock(_ => finished);
        DestroyBothRoots();

        Device.RepairAndVerify();
        StoredFile.AssertSame(before, StoredFile.ReadAll(Device));
    }

    [Fact]
    public void With_any_inode_block_destroyed_too_a_deleted_file_stays_deleted_or_is_called_doubtful()
    {
        var before = DeleteAndCheckpoint(Enumerable.Range(0, Files).Where(index => index % 3 == 0));
        HashSet<long> live = [.. before.Values.Select(file => file.Inode)];
        var leaves = Device.NodesOf(BlockType.IFile).FindAll(read => read.Node.IsLeaf);
        DestroyBothRoots();

        Assert.All(leaves, leaf =>
        {
            var device = Device.Copy();
            device.Destroy(leaf.Link.Place.Address);
            string[] doubtful = device.RepairAndVerify()
                .Where(problem => problem.Detail.EndsWith("may have been deleted", StringComparison.Ordinal))
                .Summaries();

            // Only when the names went with the block is there no telling a deleted file from one that lost its name.
            var back = StoredFile.ReadAll(device)
                .Where(file => file.Value.Record.Type == FileType.Regular && !live.Contains(file.Value.Inode))
                .Select(file => file.Key);
            Assert.All(back, path => Assert.Contains($"unreachable {path}", doubtful));
            Assert.True(!back.Any() || leaf.Link.Range.Overlaps(KeyRange.Of(VolumeDraft.Root, ItemKind.Entry)));
        });
    }

    [Fact]
    public void An_old_block_that_nothing_overlaps_does_not_bring_deleted_files_back()
    {
        // The last leaf keeps its range, so with the new one destroyed only the directory shows the old one's age.
        var lastLeaf = Device.NodesOf(BlockType.IFile)[^1].Link.Range;
        long deleted = _draft.RemoveEntry(VolumeDraft.Root, $"clip{Files - 1}");
        _draft.Remove(KeyRange.Of(deleted));
        _draft.AddEntry(VolumeDraft.Root, VolumeDraft.Bytes("clip999"), deleted - 1);
        _draft.Update(deleted - 1, record => record with { Links = 2 });
        _draft.Checkpoint();
        var newLeaf = Device.NodesOf(BlockType.IFile)[^1].Link;
        Assert.Equal(lastLeaf, newLeaf.Range);
        DestroyBothRoots();
        Device.Destroy(newLeaf.Place.Address);

        Assert.Contains("inode-deleted", Device.RepairAndVerify().Summaries());
        var files = StoredFile.ReadAll(Device).Values;
        Assert.DoesNotContain(files, file => file.Inode == deleted && file.Record.Type == FileType.Regular);
    }

    [Theory]
    [InlineData("another volume")]
    [InlineData("a copy")]
    [InlineData("a copy whose blocks lie where they say")]
    public void An_image_stored_in_a_file_does_not_fool_the_scan(string kind)
    {
        // The inner volume has a newer inode block for the keys at the end, and it names an address inside the file.
        const int ImageBlocks = 64;
        long file = _draft.AddFile(VolumeDraft.Root, "backup.img", ImageBlocks * Blocks.Size);
        long start = _draft.ExtentOf(file).Physical;
        _draft.Checkpoint();
        var (_, node, _, _) = Device.NodesOf(BlockType.IFile)[^2];
        node.Reset(0, node.Range);
        var superblock = Device.ReadSuperblock();
        var place = new BlockPointer(kind == "a copy" ? start + 1 : start, superblock.Commit);
        new BlockHeader(BlockType.IFile, place).Seal(node.Block, kind == "another volume" ? 99 : superblock.Seed);
        Device.Write(Blocks.ToBytes(start), node.Block);
        var before = StoredFile.ReadAll(Device);
        DestroyBothRoots();

        Device.RepairAndVerify();
        StoredFile.AssertSame(before, StoredFile.ReadAll(Device));
    }

    [Fact]
    public void A_lost_inode_block_costs_no_footage_and_each_file_is_named()
    {
        var before = StoredFile.ReadAll(Device);
        var (link, _, _, _) = Device.NodesOf(BlockType.IFile)[^2];
        Device.Destroy(link.Place.Address);

        string[] problems = Device.RepairAndVerify().Summaries();

        var after = StoredFile.ReadAll(Device);
        Assert.Equal("inode-block-lost", problems[0]);
        Assert.Equal(before.Keys, after.Keys);
        Assert.All(before, file => Assert.Equal(file.Value.Data, after[file.Key].Data[..file.Value.Data.Length]));
        var changed = before.Where(file => !file.Value.IsSameAs(after[file.Key]));
        Assert.All(changed, file => Assert.Contains($"inode-lost {file.Key}", problems));
    }

    private Dictionary<string, StoredFile> DeleteAndCheckpoint(IEnumerable<int> clips)
    {
        clips.ToList().ForEach(index => _draft.DeleteFile(VolumeDraft.Root, $"clip{index}"));
        return StoredFile.ReadAll(_draft.Checkpoint());
    }

    private void DestroyBothRoots() =>
        Device.Destroy(Device.ReadSuperblock().IFileRoot.Address, Device.ReadSuperblock().MFileRoot.Address);
}

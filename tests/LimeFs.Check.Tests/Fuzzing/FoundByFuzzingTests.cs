using LimeFs.Check.Tests.Support;
using LimeFs.Core;
using LimeFs.Format;
using LimeFs.Format.Bytes;
using LimeFs.Format.Items;
using LimeFs.Layout.Extents;
using LimeFs.Testing.Volumes;
using LogFs.Cleaner;

namespace LimeFs.Check.Tests.Fuzzing;

/// <summary>Images that once got a tool wrong, made by rule so that they do not depend on a seed.</summary>
public sealed class FoundByFuzzingTests
{
    private readonly SmallVolume _volume = new();

    private VolumeDraft Draft => _volume.Draft;

    [Fact]
    public void With_no_inode_number_left_the_volume_is_full_and_not_damaged()
    {
        Draft.Superblock = Draft.Superblock with { NextInode = InodeRecord.MaxNumber };
        Draft.RemoveEntry(_volume.Shows, "news.ts");
        var device = Draft.Checkpoint();
        device.RepairAndVerify();
        using var test = new TestVolume(device);

        TestVolume.AssertFails(Errno.NoSpace, () => test.Make("new"));
    }

    [Fact]
    public void A_negative_parent_hint_is_damage_and_never_reaches_the_allocator()
    {
        Draft.Update(_volume.News, record => record with { Parent = -3 });
        var device = Draft.Checkpoint();

        Assert.ThrowsAny<LimeFsException>(() => new TestVolume(device).Dispose());
        string[] problems = device.RepairAndVerify().Summaries();
        Assert.Equal(["item-malformed /shows/news.ts", "inode-lost /shows/news.ts"], problems);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void The_cleaner_refuses_a_file_whose_extents_overlap(bool dryRun)
    {
        Draft.TakeBlocks(500);
        Draft.AddExtent(_volume.News, new Extent(2, Draft.TakeBlocks(8), 8));
        using var test = new TestVolume(Draft.Checkpoint());

        var options = new CleaningOptions { Strategy = CleaningStrategy.Compact, DryRun = dryRun };
        Assert.Throws<VolumeDamagedException>(() => VolumeCleaner.Clean(
            test.Volume, options, cancellation: TestContext.Current.CancellationToken));
    }

    [Fact]
    public void With_no_commit_number_left_the_superblocks_stay_readable()
    {
        Draft.Superblock = Draft.Superblock with { Commit = BlockPointer.MaxCommit - 1 };
        using var test = new TestVolume(Draft.Checkpoint());
        test.Make("new");

        Assert.ThrowsAny<LimeFsException>(test.Volume.Close);
        TestVolume.AssertClean(test.Device);
    }
}

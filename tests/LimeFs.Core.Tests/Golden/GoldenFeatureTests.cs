using LimeFs.Core.Retention;
using LimeFs.Core.Tests.Retention;
using LimeFs.Format;
using LimeFs.Format.Control;
using LimeFs.Format.Superblocks;
using LimeFs.Testing.Volumes;

namespace LimeFs.Core.Tests.Golden;

/// <summary>The features that format 2 has gained still mean what they meant when the images were made.</summary>
public class GoldenFeatureTests
{
    [Theory]
    [InlineData("2/extent-featured")]
    [InlineData("2/log-featured")]
    [InlineData("2/extent-refreshed")]
    public void The_rule_takes_a_namesake_along_and_heeds_the_hold(string name)
    {
        using var test = new RuledVolume(new GoldenImage(name).Load());
        var hold = test.Volume.Rules.HoldReporter.FindNext(test.Disk.Find("door"), default, Credentials.Root);

        test.Machine.Now += TimeSpan.FromDays(31);
        test.Enforce();

        Assert.Equal(GoldenFeatureMaker.Hold, hold?.Status.Terms);
        Assert.Equal(RuleOrder.Recorded, test.StatusOf("door").Rule?.Order);
        Assert.Equal(["1.ts", "2.jpg"], test.List("door"));
        test.Volume.ClearHealth();
        Assert.False(test.Disk.Scrub().HasLosses);
    }

    [Fact]
    public void The_outages_and_the_idle_spool_read_as_they_were_written()
    {
        using var paths = new TestVolume(new GoldenImage("2/extent-featured").Load());

        Assert.Equal(GoldenFeatureMaker.Outages, paths.Volume.Health.Outages.Latest);
        Assert.Equal("/var/lib/video.spool", paths.Volume.Superblock.Spool?.Path);
    }

    [Fact]
    public void A_crashed_disk_gets_its_last_commits_from_its_spool()
    {
        var (image, spool) = (new GoldenImage("2/spooled/disk"), new GoldenImage("2/spooled/spool").Load());
        using (var alone = new TestVolume(image.Load(), TestVolume.Deterministic with { ReadOnly = true }))
        {
            Assert.Equal(100_000, alone.Stat("film").Size);
        }

        var disk = image.Load();
        using (var spooled = new TestVolume(disk, TestVolume.Deterministic with { OpenSpool = _ => spool }))
        {
            Assert.Equal(image.ManifestLines, Manifest.Of(spooled));
            spooled.Volume.Close();
        }

        TestVolume.AssertClean(disk);
        using var drained = new TestVolume(disk);
        Assert.Equal(image.ManifestLines, Manifest.Of(drained));
    }

    [Fact]
    public void A_move_that_was_cut_off_is_completed_and_its_old_disk_can_be_read()
    {
        var image = new GoldenImage("2/moved/new");
        var (old, next) = (new GoldenImage("2/moved/old").Load(), image.Load());
        Assert.Throws<LimeFsException>(() => new TestVolume(next));
        var (retired, incoming) = (SuperblockSet.Read(old).Newest, SuperblockSet.ReadAny(next).Newest);
        var note = MoveNote.Read(next, incoming.Seed);
        Assert.Equal((retired.Uuid, "/dev/sdb1"), (note?.RetiredUuid, note?.OldPath));

        MoveNote.Complete(next, incoming, retired);

        TestVolume.AssertClean(next);
        using var moved = new TestVolume(next);
        using var left = new TestVolume(old);
        Assert.Equal(image.ManifestLines, Manifest.Of(moved));
        Assert.Equal(image.ManifestLines[1..], Manifest.Of(left)[1..]);
        Assert.True(left.Volume.IsReadOnly);
    }

    [Fact]
    public void The_images_have_every_feature_bit()
    {
        var all = GoldenImage.Names.Concat(["2/spooled/disk", "2/moved/old", "2/moved/new"])
            .Select(name => SuperblockSet.ReadAny(new GoldenImage(name).Load()).Newest)
            .ToList();
        ulong Union(Func<Superblock, ulong> bits) => all.Aggregate(0UL, (union, one) => union | bits(one));

        Assert.Equal(FeatureBits.Spool, Union(one => one.CompatibleFeatures));
        Assert.Equal(FeatureBits.KnownReadOnly | FeatureBits.Retired, Union(one => one.ReadOnlyFeatures));
        Assert.Equal(
            FeatureBits.KnownIncompatible | FeatureBits.SpoolInUse | FeatureBits.Incoming,
            Union(one => one.IncompatibleFeatures));
    }
}

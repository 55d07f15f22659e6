using LimeFs.Core.Retention;
using LimeFs.Format.Control;
using LimeFs.Format.Items;
using LimeFs.Format.Superblocks;
using LimeFs.Format.Text;
using LimeFs.Testing.Volumes;
using static LimeFs.Core.Tests.Retention.RuledVolume;

namespace LimeFs.Core.Tests.Retention;

/// <summary>Which file is the oldest.</summary>
public sealed class OrderTests
{
    private static readonly RetentionRule Half = new() { MaxBytes = 6 * Megabyte };
    private static readonly DateTimeOffset FirstDay = new(2025, 12, 20, 12, 0, 0, TimeSpan.Zero);
    private static readonly string[] NewestDays = ["a/", "a/3", "a/4", "a/5", "b/", "b/3", "b/4", "b/5"];

    [Theory]
    [InlineData(false, false, 0)]
    [InlineData(false, true, 0)]
    [InlineData(true, false, 0)]
    [InlineData(false, false, 10)]
    [InlineData(true, true, 10)]
    public void Restored_cameras_each_keep_their_newest_days(bool isOldVolume, bool isNewestFirst, int daysBetween)
    {
        using var test = isOldVolume ? WithoutRecordedOrder() : new RuledVolume();
        Restore(test, "a", isNewestFirst);
        test.Restart(() =>
        {
            test.Machine.Now += TimeSpan.FromDays(daysBetween);
            test.Machine.Boot();
        });
        Restore(test, "b", isNewestFirst);
        test.Machine.Now += TimeSpan.FromDays(3);
        test.Volume.Inodes.Change(test.Disk.Find("a/4"), new InodeChange(Uid: 7));

        var preview = test.Volume.Rules.Editor.Preview(TestVolume.Root, Half, Credentials.Root);
        test.Set("", Half);
        test.Enforce();

        Assert.Equal(NewestDays, test.List());
        Assert.Equal(isOldVolume ? Cautions.AddsFeature : Cautions.None, preview.Cautions);
        var days = (Timestamps.From(FirstDay), Timestamps.From(FirstDay.AddDays(2)));
        Assert.Equal([days, days], preview.Folders.Select(loss => (loss.FirstNanoseconds, loss.LastNanoseconds)));
        test.Restart(() => { });
        Assert.Equal(RuleOrder.Recorded, test.StatusOf("").Rule!.Order);
    }

    [Fact]
    public void The_order_of_making_adds_no_feature_and_warns_before_it_takes_newer_footage()
    {
        using var test = WithoutRecordedOrder();
        test.Set("", new RetentionRule { MaxAge = TimeSpan.FromDays(30) });
        test.Set("", new RetentionRule { MaxBytes = 20 * Megabyte, Order = RuleOrder.Made });
        Restore(test, "a", isNewestFirst: false);
        Assert.Equal(Cautions.None, test.StatusOf("").Cautions);

        Restore(test, "b", isNewestFirst: false);
        Assert.Equal(Cautions.NewerFirst, test.StatusOf("").Cautions);

        test.Set("", Half with { Order = RuleOrder.Made });
        test.Enforce();
        Assert.Empty(test.List("a"));
        Assert.Equal(0ul, test.Volume.Superblock.ReadOnlyFeatures);
    }

    [Theory]
    [InlineData(-56)]
    [InlineData(-10)]
    [InlineData(20)]
    public void A_wrong_clock_disturbs_nothing_even_where_the_recorder_sets_times_by_it(int yearsWrong)
    {
        using var test = new RuledVolume();
        test.Set("", new RetentionRule { MaxBytes = 20 * Megabyte });
        string[] names = [.. Enumerable.Range(10, 12).Select(number => $"{number}")];
        foreach (var (index, name) in names.Index())
        {
            test.Machine.Error = index is 4 or 5 or 6 ? TimeSpan.FromDays(365 * yearsWrong) : null;
            test.Machine.Now += TimeSpan.FromMinutes(10);
            test.Record(Megabyte, name);
            test.SetTime(name, test.Machine.GetUtcNow().AddMinutes(-(index % 2)));
        }

        for (int left = names.Length - 1; left > 0; left--)
        {
            test.Set("", new RetentionRule { MaxBytes = left * Megabyte });
            test.Enforce();
            Assert.Equal(names[^left..], test.List());
        }
    }

    [Fact]
    public void A_file_moves_when_it_is_rewritten_or_dated_back_but_not_for_a_date_beyond_belief()
    {
        using var test = new RuledVolume();
        test.Set("", Half);
        test.Record(Megabyte, "rewritten", "touched", "ancient", "future", "plain", "dated");
        test.Enforce();
        Assert.NotNull(test.StatusOf("").OldestAge);
        test.Volume.Files.Write(test.Disk.Find("rewritten"), 0, [1]);
        test.Machine.Now += TimeSpan.FromHours(1);
        test.SetTime("touched", test.Machine.GetUtcNow());
        test.SetTime("ancient", DateTimeOffset.UnixEpoch.AddYears(39));
        test.SetTime("future", FirstDay.AddYears(1));
        test.SetTime("dated", FirstDay);

        foreach (string next in new[] { "dated", "touched", "ancient", "future", "plain", "rewritten" })
        {
            var before = test.List();
            test.Record(Megabyte, $"after {next}");
            test.Enforce();
            Assert.Equal([next], before.Except(test.List()));
        }
    }

    [Fact]
    public void Files_that_keep_arriving_too_early_to_stay_raise_a_warning()
    {
        using var test = new RuledVolume();
        test.Set("", Half);
        test.Record(Megabyte, "1", "2", "3", "4", "5", "6", "7", "8", "9");
        test.Enforce();
        Assert.Equal(Cautions.None, test.StatusOf("").Cautions);

        Restore(test, "late", isNewestFirst: false);
        test.Enforce();

        Assert.Equal(Cautions.LosesArrivals, test.StatusOf("").Cautions);
        test.Machine.Now += TimeSpan.FromHours(2);
        Assert.Equal(Cautions.None, test.StatusOf("").Cautions);
    }

    [Fact]
    public void Rules_of_both_orders_share_the_volume_by_age()
    {
        using var test = new RuledVolume();
        var loop = new RetentionRule { KeepFree = new SizeOrShare(0, 0.05) };
        test.MakeFolders("a", "b");
        test.Set("a", loop);
        test.Set("b", loop with { Order = RuleOrder.Made });

        test.Record(Megabyte, [.. Enumerable.Range(100, 60).Select(number => $"{"ab"[number % 2]}/{number}")]);

        Assert.InRange(test.List("a").Count - test.List("b").Count, -1, 1);
    }

    [Fact]
    public void After_an_upgrade_files_count_where_they_lie_and_go_by_their_times()
    {
        using var test = new RuledVolume(TestVolume.Format(VolumeMode.Extent, version: 1));
        Restore(test, "a", isNewestFirst: true);
        Restore(test, "b", isNewestFirst: false);
        test.MakeFolders("out");
        test.Record(Megabyte, "a/moved", "a/twice");
        test.Link("a/moved", "out/moved");
        test.Link("a/twice", "out/one");
        test.Link("a/twice", "out/two");
        test.Disk.Delete("a/moved");
        test.Disk.Delete("a/twice");
        test.Volume.Upgrade(_ => { }, TestContext.Current.CancellationToken);
        test.Restart(() => { });

        test.Set("a", new RetentionRule { MaxBytes = 6 * Megabyte });
        test.Set("", new RetentionRule { MaxBytes = 8 * Megabyte });
        test.Enforce();

        Assert.Equal([.. NewestDays, "out/", "out/moved", "out/one", "out/two"], test.List());
        Assert.Equal(3 * Megabyte, test.StatusOf("a").Bytes);
    }

    private static RuledVolume WithoutRecordedOrder()
    {
        var test = new RuledVolume();
        test.Volume.Engine.Scheduler.CheckpointFully(next => next with { ReadOnlyFeatures = 0 });
        test.Restart(() => { });
        return test;
    }

    // As rsync does it.
    private static void Restore(RuledVolume test, string camera, bool isNewestFirst)
    {
        test.MakeFolders(camera);
        foreach (int day in isNewestFirst ? Enumerable.Range(0, 6).Reverse() : Enumerable.Range(0, 6))
        {
            test.Record(Megabyte, $"{camera}/.part");
            test.SetTime($"{camera}/.part", FirstDay.AddDays(day));
            test.Rename($"{camera}/.part", $"{camera}/{day}");
        }
    }
}

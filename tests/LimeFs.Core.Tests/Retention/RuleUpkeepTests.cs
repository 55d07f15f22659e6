using LimeFs.Core.Retention;
using LimeFs.Core.Threading;
using LimeFs.Format;
using LimeFs.Format.Control;
using LimeFs.Format.Items;
using LimeFs.Format.Text;
using LimeFs.Testing.Volumes;
using static LimeFs.Core.Tests.Retention.RuledVolume;

namespace LimeFs.Core.Tests.Retention;

/// <summary>What rules spare, what they say, and what they cost.</summary>
public sealed class RuleUpkeepTests
{
    private static readonly RetentionRule Brief = new() { MaxAge = TimeSpan.FromSeconds(1) };
    private static readonly RetentionRule Month = new() { MaxAge = TimeSpan.FromDays(30) };

    public static TheoryData<string, bool> Waits =>
    [
        .. from wait in "age long-age maturity open stuck".Split(' ')
           from isBurst in Enumerable.Range(0, 2)
           select (wait, isBurst == 1),
    ];

    [Theory]
    [MemberData(nameof(Waits))]
    public void With_nothing_due_the_thread_comes_to_rest(string wait, bool isBurst)
    {
        using var test = new RuledVolume(options: new VolumeOptions { BurstBytes = isBurst ? 8 * Megabyte : 0 });
        test.Record(2 * Megabyte, "film");
        test.Machine.Now += TimeSpan.FromMinutes(1);
        if (wait == "open")
        {
            test.Volume.Files.Open(test.Disk.Find("film"), writable: false);
        }

        test.Set("", wait switch
        {
            "age" => new RetentionRule { MaxAge = TimeSpan.FromHours(1) },
            "long-age" => new RetentionRule { MaxAge = TimeSpan.MaxValue },
            "maturity" => new RetentionRule { MaxBytes = Megabyte, MinAge = TimeSpan.FromDays(30) },
            "open" => Brief,
            _ => new RetentionRule { KeepFree = new SizeOrShare(0, 0.9), Patterns = [[.. "*.ts"u8]] },
        });

        // A thread that spins makes thousands of passes in this time. A slow machine can only make fewer.
        Assert.True(SpinWait.SpinUntil(() => test.Volume.Rules.Enforcer.Passes > 0, TimeSpan.FromMinutes(1)));
        Assert.False(SpinWait.SpinUntil(() => test.Volume.Rules.Enforcer.Passes > 10, TimeSpan.FromMilliseconds(200)));
    }

    [Fact]
    public void A_preview_counts_data_that_is_still_buffered()
    {
        using var test = new RuledVolume(options: TestVolume.Deterministic with { BurstBytes = 16 * Megabyte });
        test.Record(Megabyte, "1", "2", "3");
        var rule = new RetentionRule { MaxBytes = Megabyte };

        Assert.Equal(2, test.Volume.Rules.Editor.Preview(TestVolume.Root, rule, Credentials.Root).Files);
    }

    [Fact]
    public void Names_with_a_leading_dot_stay_unless_a_pattern_names_them()
    {
        using var test = new RuledVolume();
        test.MakeFolders(".top", ".top/.stfolder");
        test.Record(1, ".top/.keep", ".top/.part", ".top/.stfolder/marker", ".top/film");
        test.Machine.Now += TimeSpan.FromHours(1);

        test.Set(".top", Brief);
        test.Enforce();
        Assert.Equal([".keep", ".part", ".stfolder/", ".stfolder/marker"], test.List(".top"));

        test.Set(".top", Brief with { Patterns = [[.. "*"u8], [.. ".p*"u8]] });
        test.Enforce();
        test.Rename(".top/.stfolder", ".top/plain");
        test.Enforce();
        Assert.Equal([".keep", "plain/"], test.List(".top"));
    }

    [Fact]
    public void A_rule_that_promises_more_than_it_can_keep_is_warned_of()
    {
        using var test = new RuledVolume();
        test.MakeFolders("a", "a/door");
        test.Record(1, "a/door/1.ts");
        RulePreview Preview(string folder, RetentionRule rule) =>
            test.Volume.Rules.Editor.Preview(test.Disk.Find(folder), rule, Credentials.Root);
        var week = new RetentionRule { MaxAge = TimeSpan.FromDays(7) };

        test.Set("a", week);
        Assert.Equal(Cautions.ShorterAgeAbove, Preview("a/door", Month).Cautions);
        Assert.Equal(Cautions.None, Preview("a/door", Month with { MinAge = Month.MaxAge }).Cautions);
        test.Set("a", new RetentionRule { KeepFree = new SizeOrShare(0, 0.05) });
        Assert.Equal(Cautions.SpaceLimitAbove, Preview("a/door", Month).Cautions);
        test.Set("a/door", Month);
        Assert.Equal(Cautions.CutsAgeBelow, Preview("a", week).Cautions);
        var patterns = Month with { Patterns = [[.. ".ts"u8], [.. "*.ts"u8]] };
        Assert.Equal(".ts"u8, Assert.Single(Preview("a", patterns).IdlePatterns));
    }

    [Fact]
    public void A_report_counts_what_the_rule_above_took_and_what_a_least_age_keeps()
    {
        using var test = new RuledVolume();
        test.MakeFolders("a", "a/door");
        test.Set("a", Brief);
        test.Set("a/door", new RetentionRule { MinAge = TimeSpan.FromDays(2) });
        test.Record(1, "a/door/1");
        test.Machine.Now += TimeSpan.FromDays(3);

        test.Enforce();

        var door = test.StatusOf("a/door");
        Assert.Equal((1, TimeSpan.FromDays(2)), (door.DeletedFiles, door.History));
        Assert.Equal(1, test.StatusOf("a").DeletedFiles);
    }

    [Fact]
    public void A_user_cannot_take_all_rules_from_root_or_other_users()
    {
        using var test = new RuledVolume();
        test.Volume.Inodes.Change(TestVolume.Root, new InodeChange(Uid: 0));
        int made = 0;
        void SetAs(uint user)
        {
            test.Volume.Inodes.Change(test.Disk.Make($"{++made}", FileType.Directory), new InodeChange(Uid: user));
            test.Set($"{made}", Month, new Credentials(user, []));
        }

        foreach (var (user, most) in new[] { (1000u, 192), (1001u, 64) })
        {
            Enumerable.Repeat(user, most).ToList().ForEach(SetAs);
            string refusal = Assert.Throws<LimeFsException>(() => SetAs(user)).Message;
            Assert.Contains("the most", refusal, StringComparison.Ordinal);
        }

        SetAs(0);
    }

    [Fact]
    public void A_folder_that_is_removed_while_rules_look_at_it_is_no_damage()
    {
        using var test = new RuledVolume();
        test.MakeFolders("a", "a/b");
        test.Set("a/b", Month);
        var (outer, inner) = (test.Disk.Find("a"), test.Disk.Find("a/b"));
        test.Volume.Names.RemoveDirectory(outer, TestVolume.Name("b"));
        test.Volume.Names.RemoveDirectory(TestVolume.Root, TestVolume.Name("a"));
        test.Volume.Inodes.Forget(outer);

        TestVolume.AssertFails(Errno.Stale, () => test.Volume.Rules.Reporter.CountAbove(inner));
        TestVolume.AssertFails(Errno.Stale, () => test.Volume.Rules.Reporter.CountAbove(outer));
        Assert.False(test.Volume.Engine.Drive.Health.DamageSeen);
    }

    [Fact]
    public void Removing_a_deep_chain_of_folders_gives_way_to_an_unmount()
    {
        using var test = new RuledVolume();
        string PathOf(int depth) => string.Join('/', Enumerable.Repeat("01", depth).Prepend("2026-01-01"));
        string[] chain = [.. Enumerable.Range(0, 20).Select(PathOf)];
        test.MakeFolders([.. chain, "2026-01-02"]);
        test.Record(1, $"{chain[^1]}/f", "2026-01-02/f");
        test.Set("", Brief);
        test.Volume.Rules.Enforcer.AwaitCount();
        using var unmount = new CancellationTokenSource();
        int gone = 0;
        test.Deleted = (_, _) => (++gone == 5 ? unmount : null)?.Cancel();

        test.Volume.Rules.Reaper.DeleteOne(Need.Routine, unmount.Token);

        Assert.Equal(5, gone);
    }

    [Fact]
    public void Nested_rules_over_many_folders_take_little_memory()
    {
        const int Folders = 10_000;
        using var test = new RuledVolume();
        var engine = test.Volume.Engine;
        var repair = new ParentRepair(engine.Catalog, engine.Open.Inodes, engine.Scheduler, engine.Changes);
        var census = new Census(engine.Health, engine.Catalog, repair, SystemPlatform.Instance);
        using var held = engine.Catalog.VolumeLock.Enter();
        long before = GC.GetAllocatedBytesForCurrentThread();
        for (long inode = 2; inode < Folders; inode++)
        {
            census.NoteFolder(inode, parent: Math.Min(inode - 1, 257), isNew: true);
            census.AddToBucket(inode, position: 2, Folders + inode, Earliest.Unknown);
        }

        var stored = Enumerable.Range(2, 256).Select(folder => new StoredRule(folder, Month, Credentials.Root));
        var rules = new RuleSet(census, stored, holds: []);

        Assert.InRange(GC.GetAllocatedBytesForCurrentThread() - before, 0, (Folders * 250) + Megabyte);
        Assert.All(rules.All, rule => Assert.NotNull(rule.ByOrder.First));
    }
}

using LimeFs.Core.Retention;
using LimeFs.Format;
using LimeFs.Format.Control;
using LimeFs.Format.Items;
using LimeFs.Format.Superblocks;
using LimeFs.Format.Text;
using LimeFs.Testing.Volumes;
using static LimeFs.Core.Tests.Retention.RuledVolume;

namespace LimeFs.Core.Tests.Retention;

public sealed class RuleTests
{
    private static readonly RetentionRule Brief = new() { MaxAge = TimeSpan.FromSeconds(1) };
    private static readonly RetentionRule Month = new() { MaxAge = TimeSpan.FromDays(30) };
    private static readonly RetentionRule Loop = new() { KeepFree = new SizeOrShare(0, 0.05) };

    [Theory]
    [ClassData(typeof(BothModes))]
    public void A_writer_that_catches_up_frees_the_oldest_of_all_cameras_itself(VolumeMode mode)
    {
        using var test = new RuledVolume(mode);
        test.MakeFolders("a", "b", "films");
        test.Record(Megabyte, "films/old");
        test.Set("a", Loop);
        test.Set("b", Loop);
        string[] paths = [.. Enumerable.Range(100, 120).Select(number => $"{(number % 3 == 0 ? 'a' : 'b')}/{number}")];

        test.Record(Megabyte, paths[..60]);
        test.Restart(() => { });
        test.Record(Megabyte, paths[60..]);

        var left = test.List().FindAll(path => path is [_, '/', _, ..]);
        Assert.InRange(left.Count, 20, 32);
        Assert.Equal(paths[^left.Count..].Order(StringComparer.Ordinal), left);
        Assert.Equal(["old"], test.List("films"));
    }

    [Fact]
    public void With_only_protected_files_the_volume_fills_and_the_rule_says_why()
    {
        using var test = new RuledVolume();
        test.MakeFolders("a");
        test.Set("a", Loop with { MinAge = TimeSpan.FromHours(1) });
        int made = 0;

        TestVolume.AssertFails(Errno.NoSpace, () =>
        {
            for (; made < 1000; made++)
            {
                test.Volume.Files.Allocate(test.Disk.Make($"a/{made}"), 0, Megabyte, keepSize: false);
            }
        });

        Assert.Equal(made + 1, test.List("a").Count);
        Assert.Equal((true, Protections.Young), (test.StatusOf("a").IsStuck, test.StatusOf("a").Protections));
        test.Machine.Now += TimeSpan.FromHours(1);
        test.Record(Megabyte, "a/next");
        Assert.DoesNotContain("0", test.List("a"));
    }

    [Fact]
    public void A_reservation_gets_room_unless_all_footage_would_not_be_enough()
    {
        using var test = new RuledVolume();
        test.MakeFolders("a");
        test.Set("a", Loop);
        test.Record(Megabyte, [.. Enumerable.Range(10, 24).Select(number => $"a/{number}")]);
        long file = test.Disk.Make("large");

        TestVolume.AssertFails(
            Errno.NoSpace, () => test.Volume.Files.Allocate(file, 0, 40 * Megabyte, keepSize: false));
        Assert.Equal(24, test.List("a").Count);
        test.Volume.Files.Allocate(file, 0, 16 * Megabyte, keepSize: false);
        Assert.InRange(test.List("a").Count, 10, 14);
    }

    [Fact]
    public void What_is_protected_stays_until_its_protection_ends()
    {
        using var test = new RuledVolume();
        test.MakeFolders("a", "a/frozen", "a/frozen/in", "a/log", "a/own");
        test.Record(
            1, "a/open.ts", "a/played.ts", "a/linked.ts", "a/i.ts", "a/a.ts", "a/frozen/in/f.ts", "a/log/f.ts",
            "a/own/f.ts", "a/plain.ts", "a/notes", "a/.hidden.ts", "outside.ts");
        test.Disk.Make("a/pipe.ts", FileType.Fifo);
        test.Disk.Make("a/link.ts", FileType.SymbolicLink, [.. "../outside.ts"u8]);
        test.Link("a/linked.ts", "evidence");
        test.Volume.Files.Open(test.Disk.Find("a/open.ts"), writable: true);
        test.Volume.Files.Open(test.Disk.Find("a/played.ts"), writable: false);
        (string Path, InodeFlags Flags)[] flagged =
        [
            ("a/i.ts", InodeFlags.Immutable), ("a/a.ts", InodeFlags.AppendOnly),
            ("a/frozen", InodeFlags.Immutable), ("a/log", InodeFlags.AppendOnly),
        ];
        Array.ForEach(flagged, one => test.Volume.Inodes.SetFlags(test.Disk.Find(one.Path), one.Flags));
        test.Set("a/own", new RetentionRule { MinAge = TimeSpan.FromDays(1) });
        var before = test.List();

        test.Set("a", Brief with { Patterns = [[.. "*.ts"u8]] });
        test.Enforce();
        Assert.Equal(["a/plain.ts"], before.Except(test.List()));

        test.Volume.Files.Close(test.Disk.Find("a/open.ts"), writable: true);
        test.Volume.Files.Close(test.Disk.Find("a/played.ts"), writable: false);
        test.Disk.Delete("evidence");
        Array.ForEach(flagged, one => test.Volume.Inodes.SetFlags(test.Disk.Find(one.Path), InodeFlags.None));
        test.Machine.Now += TimeSpan.FromDays(1);
        test.Enforce();
        string[] left =
        [
            "a/", "a/.hidden.ts", "a/frozen/", "a/frozen/in/", "a/link.ts", "a/log/", "a/notes", "a/own/", "a/pipe.ts",
            "outside.ts",
        ];
        Assert.Equal(left, test.List());
    }

    [Fact]
    public void A_file_counts_only_where_it_has_a_name()
    {
        using var test = new RuledVolume();
        test.MakeFolders("a");
        test.Set("a", Month);
        test.Record(Megabyte, "a/leaving", "coming");
        test.Link("a/leaving", "evidence");
        test.Rename("a/leaving", "a/renamed");
        test.Disk.Delete("a/renamed");
        test.Enforce();
        Assert.Equal(0, test.StatusOf("a").Bytes);

        test.Link("coming", "a/come");
        test.Disk.Delete("coming");
        Assert.Equal(Megabyte, test.StatusOf("a").Bytes);
    }

    [Fact]
    public void A_file_that_is_made_but_not_yet_opened_stays()
    {
        using var test = new RuledVolume();
        test.MakeFolders("a");
        test.Set("a", new RetentionRule { MaxBytes = Megabyte, Patterns = [[.. "*.ts"u8]] });
        test.Record(2 * Megabyte, "a/other");
        test.Disk.Make("a/new.ts");

        test.Enforce();

        Assert.Equal(["new.ts", "other"], test.List("a"));
    }

    [Fact]
    public void A_rule_deletes_only_what_its_owner_could()
    {
        var user = new Credentials(1000, [44]);
        using var test = new RuledVolume();
        (string Path, uint Mode, uint Uid, uint Gid)[] folders =
        [
            ("a", 0b111_101_101, 1000, 0), ("a/group", 0b111_111_000, 0, 44), ("a/roots", 0b111_101_101, 0, 0),
            ("a/sticky", 0b1_111_111_111, 0, 0), ("a/listed", 0b111_111_111, 0, 0), ("a/closed", 0b111_000_000, 0, 0),
            ("a/closed/own", 0b111_111_111, 1000, 0), ("a/kept", 0b101_101_101, 1000, 0),
        ];
        foreach (var (path, mode, uid, gid) in folders)
        {
            test.Volume.Inodes.Change(test.Disk.Make(path, FileType.Directory), new InodeChange(mode, uid, gid));
            test.Record(1, $"{path}/f");
        }

        test.Volume.Attributes.Set(test.Disk.Find("a/listed"), [.. "system.posix_acl_access"u8], [2]);
        test.Machine.Now += TimeSpan.FromHours(1);
        var before = test.List();

        var refusal = Assert.Throws<LimeFsException>(() => test.Set("a/group", Brief, user));
        Assert.Contains("owner", refusal.Message, StringComparison.Ordinal);
        test.Set("a", Brief, user);
        test.Restart(() => { });
        test.Enforce();

        Assert.Equal(["a/f", "a/group/f"], before.Except(test.List()));
    }

    [Theory]
    [InlineData("limefs.rule", "a/inner", "a/f")]
    [InlineData("limefs.rules", "", null)]
    public void A_rule_that_cannot_be_read_deletes_nothing_and_protects_its_folder(
        string attribute, string holder, string? deleted)
    {
        using var test = new RuledVolume();
        test.MakeFolders("a", "a/inner");
        test.Record(1, "a/f", "a/inner/f");
        test.Set("a", Month);
        test.Set("a/inner", Month);
        byte[] good = test.Volume.Attributes.Get(test.Disk.Find(holder), TestVolume.Name(attribute))!;
        var before = test.List();

        foreach (byte[] bad in new byte[][] { [3, .. good[1..]], good[..^1], [.. good, 0], [] })
        {
            test.Volume.Attributes.Set(test.Disk.Find(holder), TestVolume.Name(attribute), bad);
            test.Restart(() => test.Machine.Now += TimeSpan.FromDays(40));
            test.Enforce();
            Assert.Equal(deleted is null ? [] : [deleted], before.Except(test.List()));
        }
    }

    [Theory]
    [InlineData(false, null, null, true)]
    [InlineData(false, -56, 20, true)]
    [InlineData(true, null, null, true)]
    [InlineData(true, -56, null, false)]
    [InlineData(true, null, 20, false)]
    [InlineData(true, -56, -56, false)]
    public void Time_without_a_mount_counts_only_if_it_can_be_measured(
        bool reboots, int? yearsWrongBefore, int? yearsWrongAfter, bool counts)
    {
        using var test = new RuledVolume();
        test.Machine.Error = yearsWrongBefore * TimeSpan.FromDays(365);
        test.MakeFolders("a");
        test.Set("a", Month);
        test.Record(1, "a/old");

        test.Restart(() =>
        {
            test.Machine.Now += TimeSpan.FromDays(31);
            test.Machine.Error = yearsWrongAfter * TimeSpan.FromDays(365);
            (reboots ? test.Machine.Boot : (Action?)null)?.Invoke();
        });
        test.Record(1, "a/new");
        test.Enforce();

        Assert.Equal(counts ? ["new"] : ["new", "old"], test.List("a"));
        Assert.Equal(!counts, test.StatusOf("a").DoubtsAges);
        test.Machine.Error = null;
        test.Enforce();
        Assert.Equal(counts || yearsWrongBefore is null ? ["new"] : ["new", "old"], test.List("a"));
    }

    [Fact]
    public void A_file_that_is_still_being_written_does_not_shield_later_ones_from_their_age()
    {
        using var test = new RuledVolume();
        test.MakeFolders("a");
        test.Set("a", Month);
        test.Record(1, "a/index", "a/film");
        test.Machine.Now += TimeSpan.FromDays(31);
        test.Volume.Files.Write(test.Disk.Find("a/index"), 1, [1]);

        test.Enforce();

        Assert.Equal(["index"], test.List("a"));
    }

    [Theory]
    [InlineData("2026-12-23/f 2026-12-24/f", "2026-12-24/")]
    [InlineData("2026-12-23/f 2026-12-24/", "2026-12-23/ 2026-12-24/")]
    [InlineData("2026-12-23/f 1970-01-01/f", "1970-01-01/ 2026-12-23/")]
    [InlineData("2026/12/31/f 2027/01/01/f", "2027/ 2027/01/ 2027/01/01/")]
    [InlineData("2026/12/30/f 2026/12/31/f", "2026/ 2026/12/ 2026/12/31/")]
    [InlineData("20261223/door/f 20261224/door/f 20261224/yard/f", "20261224/ 20261224/door/ 20261224/yard/")]
    [InlineData("01/f 02/f cam1/f cam2/f", "01/ 02/ cam1/ cam2/")]
    [InlineData("2026-12-23/door/hd/f 2026-12-24/f", "2026-12-24/")]
    [InlineData("2041/f 2042/f 2024/f 2025/f", "2024/ 2025/ 2041/ 2042/")]
    [InlineData("2041/01/f 2042/01/f", "2041/ 2041/01/ 2042/ 2042/01/")]
    [InlineData("2024/2026-01-01/f 2025/2026-01-01/f", "2024/ 2024/2026-01-01/ 2025/ 2025/2026-01-01/")]
    [InlineData("10.10.20.21/f 10.10.20.22/f", "10.10.20.21/ 10.10.20.22/")]
    [InlineData("20410001/f 20410002/f", "20410001/ 20410002/")]
    [InlineData("10-03-2026/f 31-03-2026/f 01-04-2026/f", "01-04-2026/")]
    [InlineData("12.31.2025/f 1.1.2026/f", "1.1.2026/")]
    [InlineData("31122025/23/f 01012026/00/f", "01012026/ 01012026/00/")]
    public void An_emptied_folder_goes_only_once_a_later_date_has_footage(string made, string left)
    {
        using var test = new RuledVolume();
        test.MakeFolders("a");
        foreach (string path in made.Split(' '))
        {
            var slashes = path.Index().Where(letter => letter.Item == '/');
            var folders = slashes.Select(slash => $"a/{path[..slash.Index]}");
            test.MakeFolders([.. folders.Where(folder => !test.List().Contains($"{folder}/"))]);
            test.Record(1, path.EndsWith('/') ? [] : [$"a/{path}"]);
        }

        test.Machine.Now += TimeSpan.FromHours(1);
        test.Set("a", Brief);
        test.Enforce();

        Assert.Equal(left.Split(' '), test.List("a"));
        test.Disk.Remount();
    }

    [Fact]
    public void The_report_gives_the_rate_and_the_history_that_it_leads_to()
    {
        using var test = new RuledVolume();
        test.MakeFolders("a", "a/door");
        test.Set("a/door", Month with { MaxBytes = 12 * Megabyte });
        for (int day = 0; day < 4; day++)
        {
            test.Machine.Now = TimeSpan.FromDays(day);
            test.Record(2 * Megabyte, $"a/door/{day}");
        }

        test.Machine.Now = TimeSpan.FromDays(3);
        test.Rename("a", "b");
        test.Enforce();

        var status = test.StatusOf("b/door");
        Assert.Equal("b/door"u8, status.Path);
        Assert.Equal(
            (8 * Megabyte, TimeSpan.FromDays(3), 2 * Megabyte, TimeSpan.FromDays(6)),
            (status.Bytes, status.OldestAge, status.BytesPerDay, status.History));
    }

    [Fact]
    public void Choosing_reads_only_around_the_next_file_and_an_idle_rule_reads_and_writes_nothing()
    {
        using var test = new RuledVolume(options: TestVolume.Deterministic with { CacheBytes = 1 });
        test.MakeFolders("a");
        test.Record(0, [.. Enumerable.Range(0, 8000).Select(number => $"a/{number}")]);
        test.Set("a", new RetentionRule { MaxBytes = Megabyte });
        test.Restart(() => { });
        test.Enforce();
        long counted = test.Disk.Memory.Requests;
        test.Machine.Now += TimeSpan.FromDays(1);
        test.Enforce();
        Assert.Equal(counted, test.Disk.Memory.Requests);

        test.Record(2 * Megabyte, "a/large");
        test.Volume.Sync();
        long reads = test.Disk.Memory.Reads;
        Assert.True(test.Volume.Rules.Reaper.DeleteOne(Need.Routine, TestContext.Current.CancellationToken));

        Assert.InRange(test.Disk.Memory.Reads - reads, 1, 10);
        Assert.Equal(0, test.Volume.Engine.Catalog.Cache.ReadsUnderLock);
        Assert.False(test.Volume.Names.TryLookup(test.Disk.Find("a"), TestVolume.Name("0"), out _));
    }

    [Fact]
    public void Format_1_is_told_to_upgrade()
    {
        using var test = Setup.Format1Extent.Create();

        var refusal = Assert.Throws<LimeFsException>(() =>
            test.Volume.Rules.Editor.Set(TestVolume.Root, Month, Credentials.Root));

        Assert.Contains("limefs upgrade", refusal.Message, StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("*.ts", "a.ts a.b.ts", "a.tsx .ts .a.ts ts A.TS")]
    [InlineData("cam?-[0-9][!a-c]*", "cam1-0d cam2-9x.mkv", "cam1-0a cam-0d cam1-xd cam1-0")]
    [InlineData("*a*a*b", "aab xaxaxaxb", "ab aaba")]
    [InlineData("[]-][", "][ -[", "a[ ]")]
    public void Patterns_fit_as_a_shells_do(string pattern, string fitting, string others)
    {
        bool Fits(string name) => NamePattern.Fits(TestVolume.Name(pattern), TestVolume.Name(name));
        Assert.Equal(fitting.Split(' '), $"{fitting} {others}".Split(' ').Where(Fits));
    }
}

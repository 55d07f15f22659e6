using LimeFs.Core.Retention;
using LimeFs.Format;
using LimeFs.Format.Control;
using LimeFs.Format.Superblocks;
using LimeFs.Testing.Volumes;
using static LimeFs.Core.Tests.Retention.RuledVolume;

namespace LimeFs.Core.Tests.Retention;

public sealed class HoldTests : IDisposable
{
    private static readonly RetentionRule EverythingGoes = new() { MaxAge = TimeSpan.FromSeconds(1) };

    private readonly RuledVolume _test = new();
    private readonly DateTimeOffset _start;

    public HoldTests()
    {
        _start = _test.Machine.GetUtcNow();
        _test.MakeFolders("cameras", "cameras/door", "other");
    }

    private HoldEditor Editor => _test.Volume.Rules.HoldEditor;

    public void Dispose() => _test.Dispose();

    [Fact]
    public void It_keeps_the_clips_at_both_ends_and_those_yet_to_come_through_a_power_cut()
    {
        Film("cameras/door/0", "cameras/door/1");
        Hold("cameras", fromSecond: 15, toSecond: 35);
        _test.Restart(() => { }, losesPower: true);
        Film("cameras/door/2", "cameras/door/3", "cameras/door/4");

        Sweep();

        Assert.Equal(["1", "2", "3"], _test.List("cameras/door"));
        Assert.Equal(Protections.Held, _test.StatusOf("").Protections & Protections.Held);
    }

    [Fact]
    public void A_copy_is_kept_by_its_date_and_the_margin()
    {
        _test.Machine.Now += TimeSpan.FromDays(1);
        foreach (int second in new[] { 10, 20, 30, 40, 50 })
        {
            _test.Record(100, $"cameras/{second}");
            _test.SetTime($"cameras/{second}", _start.AddSeconds(second));
        }

        Editor.Set(_test.Disk.Find("cameras"), Span(15, 35) with { CopyMargin = 5000 }, Credentials.Root);
        Sweep();

        Assert.Equal(["20", "30", "40", "door/"], _test.List("cameras"));
    }

    [Fact]
    public void A_release_deletes_what_its_preview_says_and_leaves_what_another_hold_keeps()
    {
        Film("cameras/door/0", "cameras/door/1", "cameras/door/2");
        Hold("cameras", 0, 30);
        Hold("cameras/door", 25, 26, id: 2);
        Sweep();

        var preview = Editor.PreviewRelease(_test.Disk.Find("cameras"), 1, Credentials.Root);
        Assert.Equal((2, 3), (preview.Files, _test.List("cameras/door").Count));
        Editor.Release(_test.Disk.Find("cameras"), 1, Credentials.Root);
        _test.Enforce();

        Assert.Equal(["2"], _test.List("cameras/door"));
    }

    [Fact]
    public void It_runs_out_by_the_time_that_has_passed_whatever_the_clock_says()
    {
        Film("cameras/door/0");
        Editor.Set(_test.Disk.Find("cameras"), Span(0, 10) with { Length = TimeSpan.FromHours(1) }, Credentials.Root);
        _test.Machine.Error = TimeSpan.FromDays(400);
        Sweep();
        Assert.Equal(["0"], _test.List("cameras/door"));

        _test.Machine.Now += TimeSpan.FromHours(1);
        _test.Enforce();

        Assert.Empty(_test.List("cameras/door"));
        Assert.Null(_test.Volume.Rules.HoldReporter.FindNext(TestVolume.Root, default, Credentials.Root));
    }

    [Fact]
    public void It_follows_its_folder_and_lets_go_of_what_leaves_the_tree()
    {
        Film("cameras/door/0", "cameras/1");
        Hold("cameras", 0, 20);
        Sweep();

        _test.Rename("cameras", "other/moved");
        _test.Rename("other/moved/door", "door");
        _test.Enforce();

        Assert.Equal(["door/", "other/", "other/moved/", "other/moved/1"], _test.List());
        var found = _test.Volume.Rules.HoldReporter.FindNext(TestVolume.Root, default, Credentials.Root);
        Assert.Equal("other/moved"u8, found?.Status.Path ?? []);
    }

    [Fact]
    public void A_full_volume_takes_a_hold_and_refuses_writes_rather_than_delete_held_files()
    {
        _test.Set("cameras", new RetentionRule { KeepFree = new(0, 0.05) });
        _test.Record(Megabyte, "cameras/evidence");
        Hold("cameras", 0, 1_000_000);
        int clips = 0;
        void Record() => _test.Volume.Files.Write(_test.Disk.Make($"cameras/door/{clips++}"), 0, new byte[Megabyte]);

        TestVolume.AssertFails(Errno.NoSpace, () => Enumerable.Range(0, 1000).ToList().ForEach(_ => Record()));
        Assert.Contains("0", _test.List("cameras/door"));
        Hold("cameras", 0, 0, id: 2);
        Editor.Release(_test.Disk.Find("cameras"), 1, Credentials.Root);
        Enumerable.Range(0, 100).ToList().ForEach(_ => Record());

        Assert.Contains("evidence", _test.List("cameras"));
    }

    [Fact]
    public void Only_root_or_the_owner_may_hold_and_only_root_ends_its_own()
    {
        long folder = _test.Disk.Find("cameras");
        var (owner, stranger) = (new Credentials(1000, []), new Credentials(1001, []));
        _test.Volume.Inodes.Change(folder, new InodeChange(Uid: 1000));
        Hold("cameras", 0, 1);
        Editor.Set(folder, Span(0, 1, id: 2), owner);

        Assert.Throws<LimeFsException>(() => Editor.Set(folder, Span(0, 1, id: 3), stranger));
        Assert.Throws<LimeFsException>(() => Editor.Release(folder, 2, stranger));
        Assert.Throws<LimeFsException>(() => Editor.Release(folder, 1, owner));
        Assert.Throws<LimeFsException>(() => Editor.Set(folder, Span(5, 6), owner));
        Editor.Release(folder, 2, owner);
    }

    [Fact]
    public void Holds_that_cannot_be_read_keep_everything_until_root_says_otherwise()
    {
        Film("other/0");
        _test.SetTime("other/0", DateTimeOffset.UnixEpoch.AddDays(-1));
        Hold("cameras", 0, 1);
        _test.Volume.Attributes.Set(TestVolume.Root, TestVolume.Name("limefs.holds"), [1, 1, 0, 7]);
        _test.Restart(() => { });
        Hold("cameras", 0, 1);
        _test.Restart(() => { });

        Sweep();
        Assert.Equal(["0"], _test.List("other"));
        Editor.Release(TestVolume.Root, 0, Credentials.Root);
        _test.Enforce();

        Assert.Empty(_test.List("other"));
    }

    [Fact]
    public void An_older_volume_gains_the_feature_with_its_first_hold()
    {
        _test.Volume.Engine.Scheduler.CheckpointFully(next => next with { ReadOnlyFeatures = 0 });
        _test.Restart(() => { });

        Assert.True(Editor.Preview(TestVolume.Root, Span(0, 1), Credentials.Root));
        Assert.Equal(0ul, _test.Volume.Superblock.ReadOnlyFeatures);
        Hold("cameras", 0, 1);
        _test.Restart(() => { }, losesPower: true);

        Assert.Equal(FeatureBits.Holds, _test.Volume.Superblock.ReadOnlyFeatures);
    }

    [Fact]
    public void The_most_holds_with_the_longest_notes_can_be_read_again()
    {
        string note = new('n', Format.Control.Hold.MostNoteBytes);
        void Set(int id) => Editor.Set(TestVolume.Root, Span(0, 1, (uint)id) with { Note = note }, Credentials.Root);

        Assert.Throws<LimeFsException>(() => Enumerable.Range(1, 1000).ToList().ForEach(Set));
        _test.Restart(() => { });

        var last = _test.Volume.Rules.HoldReporter.FindNext(TestVolume.Root, (TestVolume.Root, 229), Credentials.Root);
        Assert.Equal(note, last?.Status.Terms.Note);
    }

    [Fact]
    public void The_preview_of_a_release_ends_the_hold_on_all_its_folders()
    {
        Film("cameras/door/0");
        Hold("cameras", 0, 10);
        Hold("cameras/door", 0, 10);
        Sweep();

        Assert.Equal(1, Editor.PreviewRelease(_test.Disk.Find("cameras"), 1, Credentials.Root).Files);
    }

    [Fact]
    public void A_rule_that_is_refused_for_want_of_room_among_the_attributes_deletes_nothing()
    {
        Film("cameras/door/0");
        _test.Volume.Attributes.Set(TestVolume.Root, TestVolume.Name("user.a"), new byte[65_536]);
        _test.Volume.Attributes.Set(TestVolume.Root, TestVolume.Name("user.b"), new byte[65_536 - 62]);

        Assert.ThrowsAny<LimeFsException>(() => _test.Set("cameras", EverythingGoes));
        _test.Machine.Now += TimeSpan.FromHours(1);
        _test.Enforce();

        Assert.Equal(["0"], _test.List("cameras/door"));
    }

    /// <summary>Each takes ten seconds.</summary>
    private void Film(params string[] paths)
    {
        foreach (string path in paths)
        {
            long inode = _test.Disk.Make(path);
            _test.Machine.Now += TimeSpan.FromSeconds(10);
            _test.Volume.Files.Write(inode, 0, "footage"u8);
        }
    }

    private Hold Span(int fromSecond, int toSecond, uint id = 1) => new(
        id,
        _start.AddSeconds(fromSecond).ToUnixTimeMilliseconds(),
        _start.AddSeconds(toSecond).ToUnixTimeMilliseconds());

    private void Hold(string folder, int fromSecond, int toSecond, uint id = 1) =>
        Editor.Set(_test.Disk.Find(folder), Span(fromSecond, toSecond, id), Credentials.Root);

    private void Sweep()
    {
        _test.Set("", EverythingGoes);
        _test.Machine.Now += TimeSpan.FromMinutes(1);
        _test.Enforce();
    }
}

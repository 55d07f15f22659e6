using LimeFs.Core.Retention;
using LimeFs.Format.Control;
using LimeFs.Format.Items;
using static LimeFs.Core.Tests.Retention.RuledVolume;

namespace LimeFs.Core.Tests.Retention;

public sealed class NamesakeTests : IDisposable
{
    private static readonly RetentionRule Clips = new()
    {
        MaxAge = TimeSpan.FromMinutes(1),
        Patterns = [[.. "*.ts"u8]],
        Namesakes = [[.. "json"u8], [.. "en.srt"u8]],
    };

    private static readonly RetentionRule ForRoom =
        Clips with { MaxAge = null, KeepFree = new(Megabyte, null), MinAge = TimeSpan.FromMinutes(1) };

    private readonly RuledVolume _test = new();

    public void Dispose() => _test.Dispose();

    [Fact]
    public void They_go_with_their_clip_as_the_preview_says_and_its_dated_folder_goes_too()
    {
        _test.MakeFolders("door", "door/2026-01-01", "door/2026-01-02");
        _test.Record(100, "door/2026-01-01/a.json", "door/2026-01-01/a.ts", "door/2026-01-01/a.ts.json");
        _test.Record(100, "door/b.ts", "door/b.en.srt", "door/b.jpg", "door/bb.json", "door/notes.json");
        _test.Machine.Now += TimeSpan.FromHours(1);
        _test.Record(100, "door/2026-01-02/c.ts", "door/2026-01-02/c.json");

        var preview = _test.Volume.Rules.Editor.Preview(_test.Disk.Find("door"), Clips, Credentials.Root);
        _test.Set("door", Clips);
        _test.Restart(() => { });
        _test.Enforce();

        Assert.Equal(
            ["2026-01-02/", "2026-01-02/c.json", "2026-01-02/c.ts", "b.jpg", "bb.json", "notes.json"],
            _test.List("door"));
        Assert.Equal((5, 5), (preview.Files, _test.StatusOf("door").DeletedFiles));
    }

    [Fact]
    public void A_clip_waits_for_a_namesake_that_is_too_young()
    {
        _test.Set("", Clips with { MinAge = Clips.MaxAge });
        _test.Record(100, "a.ts");
        _test.Machine.Now += TimeSpan.FromSeconds(30);
        _test.Record(100, "a.json");

        _test.Machine.Now += TimeSpan.FromSeconds(45);
        _test.Enforce();
        Assert.Equal(["a.json", "a.ts"], _test.List());
        _test.Machine.Now += TimeSpan.FromSeconds(15);
        _test.Enforce();

        Assert.Empty(_test.List());
    }

    [Fact]
    public void An_empty_one_holds_nothing_up()
    {
        _test.Set("", Clips with { MaxAge = TimeSpan.FromSeconds(1) });
        _test.Record(100, "a.ts");
        _test.Record(0, "a.json");

        _test.Enforce();

        Assert.Empty(_test.List());
    }

    [Fact]
    public void What_protects_any_file_protects_a_namesake()
    {
        _test.MakeFolders("strict");
        _test.Record(100, "a.ts", "a.json", "b.ts", "b.json", "c.ts", "c.json", "strict/d.ts", "strict/d.json");
        _test.Volume.Inodes.SetFlags(_test.Disk.Find("a.json"), InodeFlags.Immutable);
        _test.Link("b.json", "kept");
        _test.Volume.Files.Open(_test.Disk.Find("c.json"), writable: false);
        _test.Set("strict", new RetentionRule { Patterns = Clips.Patterns });
        _test.Set("", Clips);

        _test.Machine.Now += TimeSpan.FromHours(1);
        _test.Enforce();

        Assert.Equal(["a.json", "b.json", "c.json", "c.ts", "kept", "strict/", "strict/d.json"], _test.List());
        _test.Volume.Files.Close(_test.Disk.Find("c.json"), writable: false);
        _test.Enforce();
        Assert.DoesNotContain(_test.List(), name => name.StartsWith('c'));
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void A_clip_goes_once_its_held_namesake_has_left(bool isMoved)
    {
        _test.MakeFolders("door");
        _test.Record(100, "door/a.ts");
        long now = _test.Machine.GetUtcNow().ToUnixTimeMilliseconds();
        _test.Volume.Rules.HoldEditor.Set(_test.Disk.Find("door"), new Hold(1, now, now), Credentials.Root);
        _test.Record(100, "door/a.json");
        _test.Set("door", Clips);
        _test.Machine.Now += TimeSpan.FromHours(1);
        _test.Enforce();
        Assert.Equal(["a.json", "a.ts"], _test.List("door"));

        (isMoved ? () => _test.Rename("door/a.json", "a.json") : (Action)(() => _test.Disk.Delete("door/a.json")))();
        _test.Enforce();

        Assert.Empty(_test.List("door"));
    }

    [Fact]
    public void A_power_cut_between_the_two_leaves_no_stray()
    {
        _test.Record(100, "a.ts", "a.json");
        _test.Set("", Clips);
        _test.Machine.Now += TimeSpan.FromHours(1);
        _test.Deleted = (_, _) =>
        {
            _test.Deleted = null;
            _test.Volume.Sync();
            throw new OperationCanceledException();
        };

        Assert.Throws<OperationCanceledException>(_test.Enforce);
        _test.Restart(() => { }, losesPower: true);
        _test.Enforce();

        Assert.Empty(_test.List());
    }

    [Fact]
    public void A_new_clip_of_the_same_name_stays_with_its_namesake()
    {
        _test.Record(100, "a.ts", "a.json");
        _test.Set("", Clips);
        _test.Machine.Now += TimeSpan.FromHours(1);
        _test.Deleted = (_, _) =>
        {
            _test.Deleted = null;
            _test.Disk.MakeFile("new.ts", "new"u8);
            _test.Rename("new.ts", "a.ts");
            _test.Disk.MakeFile("a.json", "new"u8);
        };

        _test.Enforce();

        Assert.Equal(["a.json", "a.ts"], _test.List());
    }

    [Fact]
    public void A_reservation_counts_on_their_room()
    {
        foreach (int clip in Enumerable.Range(0, 12))
        {
            _test.Record(100, $"{clip}.ts");
            _test.Record(2 * Megabyte, $"{clip}.json");
        }

        Reserve(4 * Megabyte);

        Assert.InRange(_test.List().Count, 17, 21);
    }

    [Fact]
    public void One_that_appears_during_a_reservation_does_not_make_it_fail()
    {
        var clips = Enumerable.Range(10, 24).ToList();
        clips.ForEach(clip => _test.Record(Megabyte, $"{clip}.ts"));
        _test.Deleted = (_, _) =>
        {
            _test.Deleted = null;
            clips.ForEach(clip => _test.Disk.Make($"{clip}.json"));
        };

        Reserve(12 * Megabyte);

        Assert.Contains("33.ts", _test.List());
    }

    private void Reserve(int bytesBeyondFree)
    {
        _test.Set("", ForRoom);
        _test.Machine.Now += TimeSpan.FromHours(1);
        _test.Enforce();
        long bytes = (_test.Volume.GetSpace().AvailableBlocks << 12) + bytesBeyondFree;
        _test.Volume.Files.Allocate(_test.Disk.Make("large"), 0, bytes, keepSize: false);
    }
}

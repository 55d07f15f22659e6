using LimeFs.Core.Retention;
using LimeFs.Format.Control;
using LimeFs.Format.Items;

namespace LimeFs.Core.Tests.Retention;

public sealed class NamesakeTests : IDisposable
{
    private static readonly RetentionRule Clips = new()
    {
        MaxAge = TimeSpan.FromMinutes(1),
        Patterns = [[.. "*.ts"u8]],
        Namesakes = [[.. "json"u8], [.. "en.srt"u8]],
    };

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

        Assert.Equal(["a.json", "b.json", "c.json", "kept", "strict/", "strict/d.json"], _test.List());
        _test.Volume.Files.Close(_test.Disk.Find("c.json"), writable: false);
    }
}

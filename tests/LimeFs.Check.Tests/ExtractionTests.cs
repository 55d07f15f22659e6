using LimeFs.Check.Extraction;
using LimeFs.Check.Tests.Support;
using LimeFs.Format;
using LimeFs.Format.Devices;
using LimeFs.Format.Items;
using LimeFs.Format.Text;
using LimeFs.Layout.Extents;
using LimeFs.Testing.Processes;
using static LimeFs.Check.Tests.Support.VolumeDraft;

namespace LimeFs.Check.Tests;

public sealed class ExtractionTests : IDisposable
{
    private readonly SmallVolume _volume = new();
    private readonly TempFolder _folder = new();

    private VolumeDraft Draft => _volume.Draft;

    public void Dispose() => _folder.Dispose();

    [Fact]
    public void Everything_is_saved_with_its_mode_time_and_links()
    {
        var report = Extract(Draft.Checkpoint());

        Assert.True(report.IsComplete);
        Assert.Equal((6, SmallVolume.NewsBytes + SmallVolume.FilmBytes + 100), (report.Files, report.Bytes));
        Assert.Equal(DataOf(_volume.Film, SmallVolume.FilmBytes), Saved("shows/old/film.ts"));
        Assert.Equal(
            """
            latest l 777 1 shows/news.ts
            notes f 644 2
            pipe p 644 1
            shows d 755
            shows/news.ts f 644 1
            shows/notes too f 644 2
            shows/old d 755
            shows/old/film.ts f 644 1
            1700000000.123456789

            """,
            Shell(
                @"find out -mindepth 1 -type d -printf '%P %y %m\n' -o -printf '%P %y %m %n %l\n' | " +
                "sed 's/ $//' | LC_ALL=C sort; stat -c %.9Y out/shows"));
    }

    [Fact]
    public void Named_paths_keep_their_place_and_may_overlap()
    {
        var report = Extract(Draft.Checkpoint(), "/shows/old/film.ts", "shows/old/", "notes");

        Assert.True(report.IsComplete);
        Assert.Equal("notes\nshows/old/film.ts\n", Shell(@"find out ! -type d -printf '%P\n' | sort"));
    }

    [Fact]
    public void A_missing_path_is_refused_before_anything_is_made()
    {
        var refusal = Assert.Throws<LimeFsException>(() => Extract(Draft.Checkpoint(), "notes", "/shows/nwes.ts"));
        Assert.Contains("no /shows/nwes.ts", refusal.Message, StringComparison.Ordinal);
        Assert.False(Directory.Exists(_folder["out"]));
    }

    [Fact]
    public void A_bad_sector_costs_one_block_and_is_listed()
    {
        using var failing = WatchedDevice.WithBadBlocks(Draft.Checkpoint(), Draft.ExtentOf(_volume.News).Physical + 2);

        var report = Extract(failing);

        byte[] expected = DataOf(_volume.News, SmallVolume.NewsBytes);
        expected.AsSpan(2 * Blocks.Size, Blocks.Size).Clear();
        Assert.Equal(expected, Saved("shows/news.ts"));
        Assert.Equal(["/shows/news.ts: bytes 8192 to 12287 cannot be read, and are zeros in the copy"], Lines(report));
    }

    [Fact]
    public void A_truncated_image_gives_all_that_lies_before_its_end()
    {
        var device = Draft.Checkpoint();
        long late = Draft.AddFile(Root, "late.ts", 20_000);
        Draft.Commit();
        device.SizeBytes = Blocks.ToBytes(Draft.ExtentOf(late).Physical + 3) + 100;

        var report = Extract(device);

        Assert.Equal(DataOf(_volume.News, SmallVolume.NewsBytes), Saved("shows/news.ts"));
        Assert.Equal([.. DataOf(late, 3 * Blocks.Size), .. new byte[20_000 - (3 * Blocks.Size)]], Saved("late.ts"));
        Assert.Equal(["image-truncated"], report.Problems.Summaries());
        Assert.Equal(["/late.ts: bytes 12288 to 19999 cannot be read, and are zeros in the copy"], Lines(report));
    }

    [Fact]
    public void A_file_with_no_name_is_saved_and_only_damage_that_concerns_the_paths_is_listed()
    {
        Draft.RemoveEntry(_volume.Shows, "news.ts");
        Draft.Update(_volume.Film, record => record with { Links = 7 });
        var device = Draft.Checkpoint();

        Assert.True(Extract(device, "shows").IsComplete);
        Assert.Equal(["unreachable /lost+found/#4"], Extract(device, "lost+found").Problems.Summaries());
        Assert.Equal(DataOf(_volume.News, SmallVolume.NewsBytes), Saved("lost+found/#4"));
    }

    [Fact]
    public void No_name_or_link_in_the_image_leads_outside()
    {
        _folder.CreateFolder("outside");
        Draft.AddSymbolicLink(Root, "trap", _folder["outside"]);
        Draft.AddFile(Draft.Add(Root, "trap", FileType.Directory), "planted", 1);
        Draft.AddFile(Root, "../outside/climbed", 1);
        Draft.AddFile(Draft.Add(Root, "..", FileType.Directory), "above", 1);
        Draft.AddFile(Root, _folder["outside/absolute"], 1);
        Draft.Add(Root, "disk", FileType.BlockDevice);
        uint setIdMode = InodeRecord.ModeOf(FileType.Regular, 0b110_111_101_101);
        Draft.Update(_volume.News, record => record with { Mode = setIdMode });

        var report = Extract(Draft.Checkpoint());

        string found = Shell("find . -mindepth 1 ! -path './out/*' | sort; find out -perm /6000 -o -type b");
        Assert.Equal("./out\n./outside\n", found);
        Assert.Equal(["/disk: not saved: a device node would lead out of the destination"], Lines(report));
        Assert.Equal("2\n", Shell("find out/lost+found -name planted -o -name above | wc -l"));
    }

    [Fact]
    public void Nothing_in_the_destination_is_followed_or_replaced()
    {
        Shell(
            "mkdir out outside; echo mine > outside/file; ln -s ../outside out/shows; " +
            "ln -s ../outside/file out/notes; echo mine > out/pipe");

        var report = Extract(Draft.Checkpoint());

        var omitted = report.Omissions.Select(omission => NameText.ForTerminal(omission.Path));
        Assert.Equal(["/shows", "/pipe", "/notes"], omitted);
        Assert.Equal("file\nmine\nmine\n", Shell("ls outside; cat outside/file out/pipe"));
    }

    [Fact]
    public void Nesting_beyond_the_longest_path_is_saved_and_what_is_left_out_there_has_a_short_name()
    {
        long bottom = Enumerable.Range(0, 5000).Aggregate(Root, (up, _) => Draft.Add(up, "d", FileType.Directory));
        Draft.AddFile(bottom, "clip", 100);
        Draft.Add(bottom, "disk", FileType.BlockDevice);

        var report = Extract(Draft.Checkpoint());

        Assert.Equal(7, report.Files);
        Assert.Matches(@"^\.\.\.(/d){2045}/disk$", NameText.ForTerminal(Assert.Single(report.Omissions).Path));
    }

    [Fact]
    public void Extents_that_all_claim_the_same_blocks_cannot_fill_the_destination()
    {
        long greedy = Draft.AddFile(Root, "greedy", 4 << 20);
        var extent = Draft.ExtentOf(greedy);
        for (int index = 1; index <= 1000; index++)
        {
            Draft.AddExtent(greedy, extent with { Logical = index * extent.Length });
        }

        Draft.Update(greedy, record => record with { Size = 1001L << 22 });
        var extents = Draft.Read(KeyRange.Of(greedy, ItemKind.Extent, firstOffset: 1));
        Draft.Remove(KeyRange.Of(greedy, ItemKind.Extent, firstOffset: 1));
        var device = Draft.Checkpoint();
        Draft.Put(extents);
        Draft.Commit();

        var report = Extract(device);

        Assert.InRange(report.Bytes, 4 << 20, 2 * device.SizeBytes);
        Assert.Contains("blocks-not-copied /greedy", report.Problems.Summaries());
    }

    private static IEnumerable<string> Lines(ExtractionReport report) =>
        report.Omissions.Select(omission => $"{NameText.ForTerminal(omission.Path)}: {omission.Reason}");

    private ExtractionReport Extract(IBlockDevice device, params string[] paths) =>
        VolumeExtractor.Extract(device, _folder["out"], [.. paths.Select(Bytes)], Watcher.None);

    private byte[] Saved(string path) => File.ReadAllBytes(_folder[$"out/{path}"]);

    private string Shell(string script) => ChildProcess.Shell(script, _folder.Path).EnsureSuccess().Output;
}

using System.Text.Json;
using LimeFs.Format.Devices;
using LimeFs.Layout.Extents;
using LimeFs.Testing.Processes;
using LimeFs.Testing.Volumes;
using static LimeFs.Testing.Volumes.LaidOutVolume;

namespace LimeFs.Cli.Tests.Analysis;

public sealed class AnalyzeImageTests : IDisposable
{
    private static readonly byte[][] HostileNames =
    [
        "=cmd|' C calc'!A0"u8.ToArray(), "a\",\"b"u8.ToArray(), "two\nlines\r"u8.ToArray(),
        "\e[2J\u009b\u202e"u8.ToArray(), [0xFF, 0xC3], @"\xff\xc3"u8.ToArray(),
    ];

    private readonly TempFolder _folder = new();

    [Fact]
    public void The_worst_files_come_first_and_the_summary_covers_all()
    {
        var image = ThreeFiles();

        var report = LimeFsProgram.Run("analyze", image, "--json", "--top", "2").EnsureSuccess().Json;

        Assert.Equal(["/far", "/near"], Paths(report));
        var summary = report.GetProperty("summary");
        int Count(string key) => summary.GetProperty(key).GetInt32();
        Assert.Equal((3, 6, 1), (Count("files"), Count("fragments"), Count("seeks")));
        Assert.Equal(126.0 / 129, summary.GetProperty("layout_score").GetDouble(), 1e-12);
        var large = LimeFsProgram.Run("analyze", image, "--json", "--min-size", "100K").Json;
        Assert.Equal(["/near", "/whole"], Paths(large));
    }

    [Fact]
    public void The_first_screen_has_the_advice_and_the_files_and_the_scores_follow()
    {
        var volume = new LaidOutVolume();
        for (var file = 0; file < 30; file++)
        {
            var extents = Enumerable.Range(0, 8).Select(extent => new BlockRange(1000 + (extent * 1000) + file, 1));
            volume.AddFile(Root, $"f{file}", [.. extents]);
        }

        volume.WriteTo(_folder.CreateSparseFile("v.img", 64 << 20));
        var report = ChildProcess.Shell("\"$LIMEFS\" analyze v.img", _folder.Path).EnsureSuccess();
        var lines = report.Output.TrimEnd().Split('\n');

        Assert.All(lines, line => Assert.InRange(line.Length, 0, 80));
        Assert.Contains("Run: limefs clean --strategy defragment v.img", lines[..23]);
        Assert.Equal(10, lines[..23].Count(line => line.Contains("%* ", StringComparison.Ordinal)));
        Assert.DoesNotMatch("Layout|e4defrag|Jumps", string.Concat(lines[..23]));
        Assert.Contains(lines, line => line.StartsWith("Modelled     210 seeks", StringComparison.Ordinal));
    }

    [Fact]
    public void Hostile_names_stay_text_and_come_back_from_the_json()
    {
        var volume = new LaidOutVolume();
        Array.ForEach(HostileNames, name => volume.AddFile(Root, name));
        var image = volume.WriteTo(_folder.CreateSparseFile("v.img", 64 << 20));

        var json = LimeFsProgram.Run("analyze", image, "--json").EnsureSuccess().Json;
        var terminal = LimeFsProgram.Run("analyze", image).EnsureSuccess().Output;
        var asCsv = LimeFsProgram.Run("analyze", image, "--csv", "--extents").EnsureSuccess();
        var csv = asCsv.Output.TrimEnd().Split('\n');

        var names = json.GetProperty("files").EnumerateArray().Select(file => file.GetName("path")[1..]);
        Assert.Equal(HostileNames, names);
        Assert.DoesNotMatch("[\r\e\u009b\u202e\ufffd]|\nlines", terminal + string.Join('\n', csv));
        Assert.Equal(HostileNames.Length + 1, csv.Length);
        Assert.Equal("\"/a\"\",\"\"b\",0,0,0,1,1,0,0,,,,", csv[2]);
        Assert.All(csv[1..], row => Assert.Matches("^\"?/", row));
    }

    [Fact]
    public void Csv_has_a_row_for_each_extent_in_bytes()
    {
        var report = LimeFsProgram.Run("analyze", ThreeFiles(), "--csv", "--extents", "--top", "1").EnsureSuccess();
        var rows = report.Output.TrimEnd().Split('\n');

        var lastCells = rows.Select(row => string.Join(',', row.Split(',')[^4..]));
        Assert.Equal(["logical,physical,length,flags", "0,4096000,4096,", "4096,40960000,4096,"], lastCells);
    }

    [Fact]
    public void An_image_whose_name_is_not_utf8_is_read()
    {
        ThreeFiles();

        var report = ChildProcess.Shell("mv v.img $'\\xff.img'; \"$LIMEFS\" analyze $'\\xff.img' --json", _folder.Path)
            .EnsureSuccess().Json;

        Assert.Equal(3, Paths(report).Count);
    }

    [Fact]
    public void The_page_never_replaces_a_volume_or_the_measured_file()
    {
        var image = ThreeFiles();

        LimeFsProgram.Run("analyze", _folder.Path, "--html", image).EnsureRefusal("would overwrite");
        ChildProcess.Shell("echo data >file; \"$LIMEFS\" analyze file --html ./file", _folder.Path)
            .EnsureRefusal("would overwrite");
        LimeFsProgram.Run("analyze", image, "--html", _folder["no/page.html"]).EnsureRefusal("no/page.html");

        Assert.Equal(3, Paths(LimeFsProgram.Run("analyze", image, "--json").Json).Count);
    }

    [Fact]
    public void An_image_that_a_writer_holds_is_refused()
    {
        using var writer = FileBlockDevice.Open(ThreeFiles(), DeviceAccess.Write);

        LimeFsProgram.Run("analyze", writer.Path).EnsureRefusal("in use");
    }

    [Theory]
    [InlineData("truncate -s 32M v.img; \"$LIMEFS\" analyze v.img", "truncated")]
    [InlineData(
        "dd if=/dev/zero of=v.img bs=4K seek=320 count=4 conv=notrunc status=none; \"$LIMEFS\" analyze v.img",
        "limefs fsck")]
    [InlineData("\"$LIMEFS\" analyze missing", "No such file")]
    [InlineData("mkfifo pipe; \"$LIMEFS\" analyze pipe", "is a pipe")]
    [InlineData("\"$LIMEFS\" analyze /proc/sys/kernel", "no FIEMAP")]
    [InlineData("\"$LIMEFS\" analyze v.img --disk floppy", "microdrive")]
    [InlineData("\"$LIMEFS\" analyze v.img --json --csv", "not both")]
    [InlineData("\"$LIMEFS\" analyze v.img --top 1 --all", "not both")]
    [InlineData("\"$LIMEFS\" analyze v.img --top -1", "from 0")]
    public void Bad_input_gets_one_line(string script, string phrase)
    {
        ThreeFiles();

        ChildProcess.Shell(script, _folder.Path).EnsureRefusal(phrase);
    }

    public void Dispose() => _folder.Dispose();

    private static List<string?> Paths(JsonElement report) =>
        [.. report.GetProperty("files").EnumerateArray().Select(file => file.GetProperty("path").GetString())];

    private string ThreeFiles()
    {
        var volume = new LaidOutVolume();
        volume.AddFile(Root, "whole", new BlockRange(3000, 50), new BlockRange(3050, 50));
        volume.AddFile(Root, "near", new BlockRange(2000, 10), new BlockRange(2011, 10), new BlockRange(2022, 10));
        volume.AddFile(Root, "far", new BlockRange(1000, 1), new BlockRange(10000, 1));
        return volume.WriteTo(_folder.CreateSparseFile("v.img", 64 << 20));
    }
}

using System.Text;
using LimeFs.Analyzer.Model;
using LimeFs.Analyzer.Reports;
using LimeFs.Layout.Extents;
using LimeFs.Testing.Processes;

namespace LimeFs.Analyzer.Tests.Reports;

public sealed class ReportTests
{
    [Fact]
    public void Compressed_extents_that_start_inside_each_other_touch()
    {
        const ExtentTraits Compressed = ExtentTraits.Compressed;
        var report = SampleReport.Empty();

        FileExtent[] extents =
        [
            new(0, 1 << 20, 1 << 17, Compressed),
            new(1 << 17, (1 << 20) + 8192, 1 << 17, Compressed),
            new(2 << 17, 9 << 20, 1 << 17, Compressed),
        ];
        report.AddFile("/f"u8, 3 << 17, extents);

        Assert.Equal((3, 2, 1), (report.Files.First().Extents.Length, report.Totals.Fragments, report.Totals.Seeks));
    }

    [Fact]
    public void Inline_and_delayed_extents_are_listed_but_not_measured()
    {
        var report = SampleReport.Empty();

        FileExtent[] extents =
        [
            new(0, 1 << 20, 4096),
            new(4096, 0, 4096, ExtentTraits.Delayed),
            new(8192, (1 << 20) + 4096, 4096),
            new(12288, 333, 50, ExtentTraits.Inline),
        ];
        report.AddFile("/f"u8, 16384, extents);

        Assert.Equal((4, 1, 2), (report.Files.First().Extents.Length, report.Totals.Fragments, report.Totals.Blocks));
        Assert.Contains(ReportNotes.For(report), note => note.Contains("no known place", StringComparison.Ordinal));
    }

    [Fact]
    public void The_equilibrium_is_given_only_for_a_volume_of_large_files()
    {
        var recorder = SampleReport.Empty(freeBytes: 100 << 20);
        for (var file = 0; file < 40; file++)
        {
            recorder.With(file * (25 << 20), fragments: 2, fragmentBytes: 10 << 20);
        }

        Assert.Equal(1 / (0.2 - 0.02), recorder.FindEquilibrium()!.PredictedFragments, 1e-9);
        Assert.Equal(2, recorder.FindEquilibrium()!.ObservedFragments);
        Assert.Null(SampleReport.Empty(freeBytes: 100 << 20).With(0, 2, 10 << 20).FindEquilibrium());
    }

    [Fact]
    public void Scores_by_size_leave_out_files_of_one_block()
    {
        var report = SampleReport.Empty().With(0, 1, 4096).With(0, 1, 8192).With(0, 2, 4096);
        Assert.Equal([new SizeClassScore(8192, 2, 0.5)], report.ScoresBySize());
    }

    [Theory]
    [InlineData("ext4", "e4defrag t")]
    [InlineData("xfs", "find -H t -xdev -type f -exec xfs_fsr {} +")]
    [InlineData("btrfs", "btrfs filesystem defragment -r t")]
    [InlineData("f2fs", "cp -a --reflink=never t NEW_PLACE")]
    public void Slow_files_get_their_filesystems_command(string filesystem, string command)
    {
        var report = SampleReport.Empty(filesystem).With(0, fragments: 50, fragmentBytes: 65536);
        Assert.Equal(command, Advice.For(report).Command);
    }

    [Theory]
    [InlineData(1, 500, "limefs clean t --file /f")]
    [InlineData(5, 500, "limefs clean t --worst 5")]
    [InlineData(5, 1, "limefs clean --strategy defragment t")]
    public void The_whole_volume_is_moved_only_if_most_of_it_is_slow(int slowFiles, int wholeMebibytes, string command)
    {
        var report = SampleReport.Empty("limefs", freeRanges: [new BlockRange(200_000, 50_000)])
            .With(100 << 20, 1, wholeMebibytes << 20);

        var withSlowFiles = Enumerable.Range(0, slowFiles)
            .Aggregate(report, (sum, file) => sum.With(file << 24, 8, 65536));
        Assert.Equal(command, Advice.For(withSlowFiles).Command);
    }

    [Fact]
    public void Advice_also_covers_a_scattered_tree_scattered_free_space_and_a_full_volume()
    {
        var tree = Enumerable.Range(0, 200)
            .Aggregate(SampleReport.Empty("limefs"), (report, file) => report.With(file << 20, 1, 4096));
        BlockRange[] holes = [.. Enumerable.Range(0, 10).Select(hole => new BlockRange(hole * 2000, 1000))];

        Assert.Equal("limefs clean --strategy defragment t", Advice.For(tree).Command);
        var roomy = SampleReport.Empty("limefs", freeRanges: holes).With(0, 1, 50 << 20);
        Assert.Equal("limefs clean t", Advice.For(roomy).Command);
        Assert.Null(Advice.For(SampleReport.Empty("limefs", freeRanges: holes).With(0, 1, 900 << 20)).Command);
        var fullLog = SampleReport.Empty("limefs", freeBytes: 66 << 20, isLogMode: true);
        Assert.StartsWith("The volume is full", Advice.For(fullLog).Finding, StringComparison.Ordinal);
        var nearlyFull = SampleReport.Empty(freeBytes: 10 << 20);
        Assert.Contains("keep 5% free", Advice.For(nearlyFull).Finding, StringComparison.Ordinal);
        Assert.Null(Advice.For(SampleReport.Empty().With(0, fragments: 5, fragmentBytes: 100 << 20)).Command);
    }

    [Fact]
    public void Any_path_in_advice_comes_back_from_bash_unchanged()
    {
        byte[] everyByte = [.. Enumerable.Range(1, 255).Select(value => (byte)value)];
        byte[][] paths = [everyByte, "a b;$(touch x)`y`!"u8.ToArray(), "it's\n1"u8.ToArray(), "é"u8.ToArray()];

        Assert.All(paths, path =>
            Assert.Equal(path, ChildProcess.Run("bash", "-c", $"printf %s {ShellWord.ForPath(path)}").OutputBytes));
        Assert.Equal("./-f", ShellWord.ForPath("-f"u8));
    }

    [Theory]
    [InlineData("plain", "plain")]
    [InlineData("=1+1", "'=1+1")]
    [InlineData(" @x", "' @x")]
    [InlineData("a;=1", "\"a;=1\"")]
    [InlineData("say \"a,b\"", "\"say \"\"a,b\"\"\"")]
    public void Csv_text_stays_text(string text, string cell)
    {
        using var output = new MemoryStream();
        using (var csv = new CsvWriter(output))
        {
            csv.Text(text).Number(-1).EndRow();
        }

        Assert.Equal($"{cell},-1\n", Encoding.UTF8.GetString(output.ToArray()));
    }

    [Fact]
    public void Only_a_perfect_score_is_printed_as_one()
    {
        using var text = new StringWriter();

        var report = SampleReport.Empty().With(0, fragments: 2, fragmentBytes: 400 << 20);
        TerminalReport.Write(text, report, new FileSelection(Top: 1));

        Assert.Matches("Layout +0.9999 .*\nTree layout +0.9999 ", text.ToString());
    }

    [Fact]
    public void The_text_map_shades_by_fill_and_marks_slow_files()
    {
        var report = SampleReport.Empty().With(0, 1, 100 << 20).With(500 << 20, 20, 65536);
        var map = string.Concat(TextBlockMap.Draw(report, columns: 78));

        Assert.Matches("^█{15}▓·{62}x{4}·{74}$", map);
    }
}

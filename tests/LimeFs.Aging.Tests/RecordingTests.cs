using System.Text;
using CsCheck;
using LimeFs.Aging.Operations;
using LimeFs.Aging.Workloads.Pvr;
using LimeFs.Aging.Workloads.Replay;
using LimeFs.Format;
using LimeFs.Testing.Processes;

namespace LimeFs.Aging.Tests;

public sealed class RecordingTests : IDisposable
{
    private readonly TempFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Theory]
    [InlineData("mythtv")]
    [InlineData("tvheadend")]
    [InlineData("vdr")]
    [InlineData("moonfire")]
    public void A_recording_replays_as_the_same_operations(string preset)
    {
        var recorder = Recorder.All.Single(recorder => recorder.Name == preset) with
        {
            FileSizes = new(100_000, 1_200_000),
        };
        var workload = new PvrWorkload
        {
            CapacityBytes = 12_000_000,
            Steps = 30,
            Recorder = recorder,
            Readers = 1,
            Verifies = true,
        };
        using var text = new StringWriter();
        RecordedWorkload.Record(workload, text, TestContext.Current.CancellationToken);

        var replayed = Load(text.ToString());

        Assert.Equal(workload.Operations(), replayed.Operations());
        Assert.Equal(30, replayed.Steps);
    }

    [Fact]
    public void Any_name_survives_as_one_word() =>
        Gen.Byte[1, 255].Where(value => value != '/').Array[3, 255].ForAll(
            name =>
            {
                string word = TreePath.Of(name).ToString();
                Assert.True(!word.Any(char.IsWhiteSpace) && TreePath.Parse(word).Bytes.SequenceEqual(name));
            },
            samples: 200);

    [Theory]
    [InlineData("create 1 ../x", "inside the folder")]
    [InlineData("create 1 /x", "inside the folder")]
    [InlineData(@"create 1 \x2e\x2e\x2fx", "inside the folder")]
    [InlineData(@"create 1 a\x00b", "inside the folder")]
    [InlineData("mkdir a\nrename a a/../../b", "inside the folder")]
    [InlineData("unlink .limefs-age", "marker")]
    [InlineData("unlink theirs", "has made no file")]
    [InlineData("update 1 theirs", "has made no file")]
    [InlineData("create 1 a/b", "has made no folder")]
    [InlineData("create 1 a\ncreate 2 a", "exists already")]
    [InlineData("create 1 a\ncreate 1 b", "open already")]
    [InlineData("mkdir a\nmkdir a/b\nrmdir a", "not empty")]
    [InlineData("mkdir a\nrename a a/b", "into itself")]
    [InlineData("create 1 a\nopen 2 a\nwrite 2 0 1 1", "only to read")]
    [InlineData("write 7 0 1 1", "not open")]
    [InlineData("write 1 0 1 0", "from 1 to")]
    [InlineData("write 1 -5 1 1", "whole number")]
    [InlineData("write 1 0", "write HANDLE OFFSET LENGTH PIECE")]
    [InlineData(@"mkdir a\q", "backslash")]
    [InlineData("symlink a b", "is none of")]
    public void A_bad_line_is_named_before_anything_runs(string lines, string cause)
    {
        var error = Assert.Throws<LimeFsException>(() => Load($"{OperationText.Header}\n{lines}"));

        Assert.Contains($"line {lines.Split('\n').Length + 1}:", error.Message, StringComparison.Ordinal);
        Assert.Contains(cause, error.Message, StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("")]
    [InlineData("mkdir a")]
    [InlineData("limefs-workload 2")]
    public void Another_kind_of_file_is_refused(string text) => Assert.Throws<LimeFsException>(() => Load(text));

    [Fact]
    public void A_file_edited_on_Windows_reads_the_same()
    {
        string text =
            "# mine\r\nlimefs-workload 1\r\n\r\nmkdir a \r\n CREATE\t1  a/café\r\nwrite 1 0 5 5\r\nrename a b";
        Assert.Equal(
            new Dictionary<string, long> { [@"b/caf\xc3\xa9"] = 5 },
            Scripted.FilesLeftBy(Load(text, Encoding.Unicode)));
    }

    private RecordedWorkload Load(string text, Encoding? encoding = null)
    {
        File.WriteAllText(_folder["workload.txt"], text, encoding ?? Encoding.UTF8);
        return new RecordedWorkload(_folder["workload.txt"]);
    }
}

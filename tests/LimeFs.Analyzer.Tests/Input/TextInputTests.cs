using System.Text;
using LimeFs.Analyzer.Input;
using LimeFs.Format;

namespace LimeFs.Analyzer.Tests.Input;

public sealed class TextInputTests
{
    public static MatrixTheoryData<string, bool, string> Forms =>
        new(["utf-8", "utf-16le", "utf-16be"], [true, false], ["\n", "\r\n", "\r"]);

    [Theory]
    [MemberData(nameof(Forms))]
    public void Every_encoding_and_line_ending_reads_alike(string encodingName, bool withMark, string ending)
    {
        var encoding = Encoding.GetEncoding(encodingName);

        byte[] text = encoding.GetBytes($"one{ending}{ending}dré €{ending}");
        var lines = Read([.. withMark ? encoding.Preamble : [], .. text]);

        Assert.Equal([(1, "one"), (2, ""), (3, "dré €")], lines.Select(line => (line.Number, line.Text)));
    }

    [Fact]
    public void Bytes_that_do_not_decode_get_their_line_unless_allowed()
    {
        byte[] latin1 = [.. "one\ncaf"u8, 0xE9];

        var refusal = Assert.Throws<LimeFsException>(() => Read(latin1));
        Assert.StartsWith("f, line 2: this is neither UTF-8", refusal.Message, StringComparison.Ordinal);
        Assert.Equal("caf\uFFFD", Read(latin1, allowBadBytes: true)[1].Text);
    }

    [Theory]
    [InlineData("/dev/zero", "it is binary data")]
    [InlineData("/", "it is a folder")]
    [InlineData("/no/such", "there is no such file")]
    [InlineData("", "there is no such file")]
    public void What_is_no_text_file_is_refused(string path, string cause)
    {
        var refusal = Assert.Throws<LimeFsException>(() => TextInput.ReadLines(path, "a list").ToList());
        Assert.Equal($"Cannot read {path}: {cause}. Give a list.", refusal.Message);
    }

    private static List<TextLine> Read(byte[] bytes, bool allowBadBytes = false) =>
        [.. TextInput.ReadLines(new MemoryStream(bytes), "f", "text", allowBadBytes)];
}

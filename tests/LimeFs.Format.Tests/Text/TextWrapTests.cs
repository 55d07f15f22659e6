using LimeFs.Format.Text;

namespace LimeFs.Format.Tests.Text;

public sealed class TextWrapTests
{
    [Theory]
    [InlineData("", "> ")]
    [InlineData("one two three", "> one two|  three")]
    [InlineData("/a/long/path", "> /a/long|  /path")]
    [InlineData("録画録画録", "> 録画録|  画録")]
    public void Lines_break_at_spaces_where_they_can(string text, string lines) =>
        Assert.Equal(lines, string.Join('|', TextWrap.Lines("> ", text, columns: 9)));
}

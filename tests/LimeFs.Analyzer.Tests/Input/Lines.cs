using LimeFs.Analyzer.Input;

namespace LimeFs.Analyzer.Tests.Input;

internal static class Lines
{
    /// <summary>The text as the lines of a file named f.</summary>
    public static IEnumerable<TextLine> Of(string text) =>
        text.Split('\n').Select((line, index) => new TextLine("f", index + 1, line));
}

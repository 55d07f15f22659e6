using LimeFs.Format;

namespace LimeFs.Analyzer.Input;

/// <summary>One line of a user's file, without its line ending. Numbers start at 1.</summary>
internal readonly record struct TextLine(string Source, long Number, string Text)
{
    /// <summary>An error that points at this line.</summary>
    public LimeFsException Error(string causeAndNextStep) => new($"{Source}, line {Number}: {causeAndNextStep}");
}

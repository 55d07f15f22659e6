using System.Text.Json;

namespace LimeFs.Cli.Status;

/// <summary>The values are the exit codes of monitoring plugins.</summary>
internal enum Verdict
{
    Well = 0,
    Warning = 1,
    Failing = 2,
    Unknown = 3,
}

/// <summary>One thing that the owner should know. One that is <see cref="Verdict.Well"/> is only a note.</summary>
/// <param name="Verdict">How bad it is.</param>
/// <param name="Code">What scripts know it by. It never changes.</param>
/// <param name="Summary">A sentence that can stand on the first line.</param>
/// <param name="Advice">More about it, and what to do.</param>
/// <param name="Command">What to run, ready to be pasted.</param>
internal sealed record Finding(
    Verdict Verdict, string Code, string Summary, string? Advice = null, string? Command = null);

/// <summary>One subject of <c>limefs status</c>, in its three forms. <see cref="StatusProbe"/> lists them.</summary>
internal interface IStatusSection
{
    IEnumerable<Finding> Findings { get; }

    /// <summary>Its lines on the screen. One with no name goes on from the line before.</summary>
    IEnumerable<(string Name, string Value)> Fields { get; }

    /// <summary>Writes properties of the report's object.</summary>
    void WriteJson(Utf8JsonWriter json);

    void WriteMetrics(Metrics metrics);
}

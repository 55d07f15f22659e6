using System.Globalization;

namespace LimeFs.Aging.Runs;

/// <summary>One figure that is followed over a run.</summary>
/// <param name="Key">Its name in JSON and CSV.</param>
/// <param name="Title">Its name for people.</param>
/// <param name="NumberFormat">How people are shown its values.</param>
public sealed record Measure(string Key, string Title, string NumberFormat)
{
    internal static Measure Files { get; } = new("files", "Files", "0");

    internal static Measure AllocatedBytes { get; } = new("allocated_bytes", "Allocated bytes", "0");

    internal static Measure FragmentsPerFile { get; } = new("fragments_per_file", "Fragments per file", "0.00");

    internal static Measure SeeksPerFile { get; } = new("seeks_per_file", "Seeks per file", "0.00");

    internal static Measure RelativeSpeed { get; } =
        new("relative_speed", "Relative speed", "0.0000") { IsShare = true };

    internal static Measure LayoutScore { get; } = new("layout_score", "Layout score", "0.0000") { IsShare = true };

    internal static Measure TreeLayoutScore { get; } =
        new("tree_layout_score", "Tree layout score", "0.0000") { IsShare = true };

    internal static Measure TreeSeeks { get; } = new("tree_seeks_per_1000_files", "Tree seeks per 1,000 files", "0");

    internal static Measure ReadSeconds { get; } = new("read_seconds_per_gib", "Cold read, s/GiB", "0.0");

    internal static Measure FreshTreeSeeks { get; } =
        new("fresh_tree_seeks_per_1000_files", "Fresh copy: tree seeks", "0");

    internal static Measure FreshReadSeconds { get; } = new("fresh_read_seconds_per_gib", "Fresh copy: s/GiB", "0.0");

    /// <summary>Those that tell how well files lie, rather than how many there are.</summary>
    internal static IReadOnlyList<Measure> OfLayout { get; } =
    [
        FragmentsPerFile, SeeksPerFile, RelativeSpeed, LayoutScore, TreeLayoutScore, TreeSeeks, ReadSeconds,
        FreshTreeSeeks, FreshReadSeconds,
    ];

    internal static IReadOnlyList<Measure> All { get; } = [Files, AllocatedBytes, .. OfLayout];

    /// <summary>Whether it runs from 0 to a best value of 1.</summary>
    internal bool IsShare { get; private init; }

    public string Format(double? value) => value?.ToString(NumberFormat, CultureInfo.InvariantCulture) ?? "-";
}

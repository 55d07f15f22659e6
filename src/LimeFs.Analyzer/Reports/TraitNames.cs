using LimeFs.Analyzer.Model;

namespace LimeFs.Analyzer.Reports;

/// <summary>What every format calls an extent's traits.</summary>
internal static class TraitNames
{
    private static readonly (ExtentTraits Trait, string Name)[] All =
    [
        (ExtentTraits.Unwritten, "unwritten"),
        (ExtentTraits.Shared, "shared"),
        (ExtentTraits.Compressed, "compressed"),
        (ExtentTraits.Inline, "inline"),
        (ExtentTraits.Delayed, "delayed"),
    ];

    public static IEnumerable<string> Of(ExtentTraits traits) =>
        traits == ExtentTraits.None ? [] : All.Where(entry => traits.HasFlag(entry.Trait)).Select(entry => entry.Name);
}

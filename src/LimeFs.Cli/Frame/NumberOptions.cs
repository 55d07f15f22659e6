using System.CommandLine;
using LimeFs.Format;
using LimeFs.Format.Text;

namespace LimeFs.Cli.Frame;

/// <summary>Options that take a number within bounds. Each is null when it is not given.</summary>
internal static class NumberOptions
{
    private const int MostCount = 1_000_000_000;

    public static Option<int?> Count(string name, string description, int least = 1, int most = MostCount) =>
        CommonOptions.Read(name, "N", description, text => ReadCount(text, least, most));

    /// <summary>Takes <c>5</c> or <c>5%</c>, and gives 0.05.</summary>
    public static Option<double?> Share(string name, string description) =>
        CommonOptions.Read(name, "PERCENT", description, ReadShare);

    /// <summary>Takes <c>0.01</c>, <c>1/100</c> or <c>1%</c>.</summary>
    public static Option<double?> Factor(string name, string description) =>
        CommonOptions.Read(name, "FACTOR", description, ReadFactor);

    private static int ReadCount(string text, int least, int most) =>
        TypedNumber.ReadWhole(text) is { } count && count >= least && count <= most
            ? count
            : throw Refusal(text, $"a whole number from {least} to {most}");

    private static double ReadShare(string text) =>
        Percentage.Parse(text) is <= 0.99 and var share ? share : throw Refusal(text, "a percentage from 0 to 99");

    private static double ReadFactor(string text) => ReadRatio(text) is >= 1e-6 and <= 1e6 and var factor
        ? factor
        : throw Refusal(text, "a factor from 1/1000000 to 1000000, such as 0.01 or 1/100");

    private static double? ReadRatio(string text) =>
        text.EndsWith('%') ? Percentage.Parse(text)
        : text.Split('/') is [var above, var below]
            ? (double?)TypedNumber.Read(above) / (double?)TypedNumber.Read(below)
        : (double?)TypedNumber.Read(text);

    private static LimeFsException Refusal(string text, string expected) => new($"'{text}' is not {expected}.");
}

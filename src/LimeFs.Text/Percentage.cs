namespace LimeFs.Format.Text;

/// <summary>Shares as people type and read them.</summary>
internal static class Percentage
{
    /// <summary>Reads <c>5</c>, <c>5%</c>, <c>2,5 %</c> or <c>5 percent</c> as a share from 0 to 1.</summary>
    /// <exception cref="LimeFsException">The text is not a percentage, or may be read in two ways.</exception>
    public static double Parse(string text)
    {
        ReadOnlySpan<char> rest = text;
        return TypedNumber.Take(ref rest) is <= 100 and var percent && (rest.IsEmpty || IsUnit(rest.TrimEnd()))
            ? (double)(percent / 100)
            : throw new LimeFsException(
                $"'{NameText.ForTerminal(text)}' is not a percentage. Write one from 0% to 100%, such as 5%.");
    }

    public static bool IsUnit(ReadOnlySpan<char> word) =>
        word is "%" || word.Equals("percent", StringComparison.OrdinalIgnoreCase);

    /// <summary>With one decimal. Only the whole reads as 100%.</summary>
    public static string Format(double share) => $"{(share < 1 ? Math.Min(share, 0.999) : 1) * 100:0.0}%";
}

namespace LimeFs.Format.Text;

/// <summary>Durations as people type them: <c>30s</c>, <c>30 days</c>, <c>1h30m</c>, <c>1,5 H</c>.</summary>
internal static class DurationText
{
    /// <summary>The rule for units, as help texts state it.</summary>
    public const string Help = "A DURATION is one or more numbers with a unit each: " +
        "ms, s, m or min, h, d, w, y (365 days), as in 1h30m or 30 days.";

    private const decimal DaySeconds = 86_400;

    /// <summary>For a span that may be long, such as an age. A number needs its unit.</summary>
    /// <exception cref="LimeFsException">The text is not a duration, or may be read in two ways.</exception>
    public static TimeSpan Parse(string text)
    {
        ReadOnlySpan<char> rest = text;
        return TypedNumber.Take(ref rest) is { } number && rest.TrimEnd() is "M"
            ? throw Refusal(text, $"may be minutes or months. Write {number}min, or a number of days.")
            : TypedNumber.Read(text) == 0 ? TimeSpan.Zero : Sum(text);
    }

    /// <summary>For a wait of at most days. A bare number is seconds, and M can only be minutes.</summary>
    /// <exception cref="LimeFsException">The text is not a duration, or may be read in two ways.</exception>
    public static TimeSpan ParseInterval(string text) =>
        TypedNumber.Read(text) is { } seconds ? Add(TimeSpan.Zero, seconds, 1, text) : Sum(text);

    public static bool IsUnit(string word) => UnitSeconds(word) is not null || IsMonths(word);

    private static TimeSpan Sum(string text)
    {
        TimeSpan total = TimeSpan.Zero;
        decimal previousSeconds = decimal.MaxValue;
        ReadOnlySpan<char> rest = text;
        do
        {
            decimal number = TypedNumber.Take(ref rest) ?? throw NotADuration(text);
            string unit = TakeWord(ref rest);
            decimal unitSeconds = UnitSeconds(unit) ?? throw WrongUnit(text, number, unit, rest);

            // "1y6m" means months, and would be taken for minutes.
            if (unitSeconds >= previousSeconds || (unit is "m" or "M" && previousSeconds == UnitSeconds("y")))
            {
                throw Refusal(text, "is unclear. Write each unit once, the largest first, and minutes as min.");
            }

            (total, previousSeconds) = (Add(total, number, unitSeconds, text), unitSeconds);
            rest = rest.TrimStart(',').TrimStart();
            rest = rest.StartsWith("and ", StringComparison.OrdinalIgnoreCase) ? rest["and ".Length..] : rest;
        }
        while (!rest.IsEmpty);
        return total;
    }

    private static string TakeWord(ref ReadOnlySpan<char> text)
    {
        int length = 0;
        while (length < text.Length && char.IsLetter(text[length]))
        {
            length++;
        }

        string word = text[..length].ToString();
        text = text[length..];
        return word;
    }

    private static TimeSpan Add(TimeSpan total, decimal number, decimal unitSeconds, string text) =>
        number <= (TimeSpan.MaxValue - total).Ticks / TimeSpan.TicksPerSecond / unitSeconds
            ? total + TimeSpan.FromTicks((long)(number * unitSeconds * TimeSpan.TicksPerSecond))
            : throw Refusal(text, "is too long. Give less than 29,000 years.");

    private static decimal? UnitSeconds(string unit) => unit.ToLowerInvariant() switch
    {
        "ms" or "msec" or "millisecond" or "milliseconds" => 0.001m,
        "s" or "sec" or "secs" or "second" or "seconds" => 1,
        "m" or "min" or "mins" or "minute" or "minutes" => 60,
        "h" or "hr" or "hrs" or "hour" or "hours" => 3600,
        "d" or "day" or "days" => DaySeconds,
        "w" or "wk" or "week" or "weeks" => 7 * DaySeconds,
        "y" or "yr" or "year" or "years" => 365 * DaySeconds,
        _ => null,
    };

    private static bool IsMonths(string unit) => unit.ToLowerInvariant() is "mo" or "mon" or "month" or "months";

    private static LimeFsException WrongUnit(string text, decimal number, string unit, ReadOnlySpan<char> rest) =>
        IsMonths(unit) ? Refusal(text, "is unclear, for months differ in length. Write days, such as 30d.")
        : unit is "" && rest is [':', ..] ? Refusal(text, "may be hours or minutes. Write the units, such as 1h30m.")
        : unit is "" && rest.IsEmpty ? Refusal(
            text, $"gives no unit for {number}. Write one, such as {number}s, {number}min, {number}h or {number}d.")
        : NotADuration(text);

    private static LimeFsException NotADuration(string text) =>
        Refusal(text, "is not a duration. Write one such as 30s, 1h30m or 30 days.");

    private static LimeFsException Refusal(string text, string reason) =>
        new($"'{NameText.ForTerminal(text)}' {reason}");
}

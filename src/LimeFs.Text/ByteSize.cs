using System.Globalization;

namespace LimeFs.Format.Text;

/// <summary>Sizes as people type and read them.</summary>
public static class ByteSize
{
    /// <summary>The rule for units, as help texts state it.</summary>
    public const string Help = "K, M, G, T, P and KiB to PiB are powers of two; KB to PB are powers of ten.";

    private const string Prefixes = "KMGTPE";

    private static readonly string[] DecimalNames = ["KILO", "MEGA", "GIGA", "TERA", "PETA", "EXA"];

    /// <summary>Reads <c>4096</c>, <c>250G</c>, <c>250 GB</c>, <c>1.5t</c> or <c>1,5T</c>, in whole bytes.</summary>
    /// <exception cref="LimeFsException">The text is not a size, or may be read in two ways.</exception>
    public static long Parse(string text)
    {
        ReadOnlySpan<char> unit = text;
        LimeFsException Refusal(string reason) =>
            new($"'{NameText.ForTerminal(text)}' {reason} Write a number and a unit, such as 250G, 250GB or 1.5T.");
        if (TypedNumber.Take(ref unit) is not { } number || UnitBytes(unit.TrimEnd().ToString()) is not { } unitBytes)
        {
            bool isPercentage = Percentage.IsUnit(unit.TrimEnd());
            throw Refusal(isPercentage ? "is a percentage, and only a size will do here." : "is not a size.");
        }

        return number > long.MaxValue / (decimal)unitBytes ? throw Refusal("is not a size below 8 EiB.")
            : unitBytes == 1 && !decimal.IsInteger(number) ? throw Refusal("is not a whole number of bytes.")
            : (long)(number * unitBytes);
    }

    /// <summary>As <see cref="Parse"/>, without the reason for a refusal.</summary>
    public static bool TryParse(ReadOnlySpan<char> text, out long bytes)
    {
        try
        {
            bytes = Parse(text.ToString());
            return true;
        }
        catch (LimeFsException)
        {
            bytes = 0;
            return false;
        }
    }

    /// <summary>About three digits and a power-of-two unit: <c>512 B</c>, <c>1.5 GiB</c>, <c>233 GiB</c>.</summary>
    public static string Format(long bytes)
    {
        double value = bytes;
        int power = 0;
        for (; Math.Abs(value) >= 1023.5; power++)
        {
            value /= 1024;
        }

        string digits = Math.Abs(value) switch { < 10 => "0.##", < 100 => "0.#", _ => "0" };
        return value.ToString(digits, CultureInfo.InvariantCulture) + (power == 0 ? " B" : $" {Prefixes[power - 1]}iB");
    }

    internal static bool IsUnit(string word) => word.Length > 0 && UnitBytes(word) is not null;

    private static long? UnitBytes(string typed)
    {
        string unit = typed.ToUpperInvariant()
            .Replace("BYTES", "B", StringComparison.Ordinal)
            .Replace("BYTE", "B", StringComparison.Ordinal);
        if (unit is "" or "B")
        {
            return 1;
        }

        unit = DecimalNames.Contains(unit[..^1]) && unit[^1] == 'B' ? $"{unit[0]}B" : unit;
        int power = Prefixes.IndexOf(unit[0], StringComparison.Ordinal) + 1;
        return (power, unit[1..]) switch
        {
            ( > 0, "" or "I" or "IB") => 1L << (10 * power),
            ( > 0, "B") => (long)Math.Pow(1000, power),
            _ => null,
        };
    }
}

using System.Buffers;
using System.Globalization;

namespace LimeFs.Format.Text;

/// <summary>The number in a size, a duration or a percentage, with a point or a comma for its fraction.</summary>
internal static class TypedNumber
{
    private const int GroupDigits = 3;

    private static readonly SearchValues<char> Characters = SearchValues.Create("0123456789.,");

    /// <summary>Takes the number off the text's front, with the spaces around it. Null if there is none.</summary>
    /// <exception cref="LimeFsException">Its comma may be read in two ways.</exception>
    public static decimal? Take(ref ReadOnlySpan<char> text)
    {
        text = text.TrimStart();
        int length = text.IndexOfAnyExcept(Characters) is >= 0 and int end ? end : text.Length;
        string number = text[..length].ToString();
        text = text[length..].TrimStart();
        if (number.Split(',') is [var whole, var fraction] && IsGrouped(number, ','))
        {
            throw new LimeFsException(
                $"The comma in '{number}' may mark thousands or a fraction. " +
                $"Write {whole}{fraction} or {whole}.{fraction}.");
        }

        bool isNumber = decimal.TryParse(
            WithPointAlone(number), NumberStyles.AllowDecimalPoint, CultureInfo.InvariantCulture, out decimal value);
        return isNumber ? value : null;
    }

    /// <summary>A number with nothing after it, or null.</summary>
    /// <exception cref="LimeFsException">Its comma may be read in two ways.</exception>
    public static decimal? Read(ReadOnlySpan<char> text) =>
        Take(ref text) is { } number && text.IsEmpty ? number : null;

    /// <summary>A count, or null. It has no fraction, so a comma can only mark thousands.</summary>
    public static int? ReadWhole(string text)
    {
        text = text.Trim();
        var digits = IsGrouped(text, ',') ? Without(text, ',') : text;
        return int.TryParse(digits, NumberStyles.None, CultureInfo.InvariantCulture, out int count) ? count : null;
    }

    // The last mark starts the fraction, unless it stands more than once. Any before it mark thousands.
    private static string? WithPointAlone(string number)
    {
        int last = number.LastIndexOfAny(['.', ',']);
        if (last < 0)
        {
            return number;
        }

        char mark = number[last], other = mark == '.' ? ',' : '.';
        string whole = number[..last];
        return whole.Contains(mark) ? (IsGrouped(number, mark) ? Without(number, mark) : null)
            : !whole.Contains(other) || IsGrouped(whole, other) ? $"{Without(whole, other)}.{number[(last + 1)..]}"
            : null;
    }

    private static bool IsGrouped(string number, char mark) =>
        number.Split(mark) is [[not '0', ..] and { Length: <= GroupDigits }, .. var groups]
        && groups.All(group => group.Length == GroupDigits)
        && Without(number, mark).All(char.IsAsciiDigit);

    private static string Without(string number, char mark) => string.Concat(number.Split(mark));
}

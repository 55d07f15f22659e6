using System.Buffers;
using System.Text;

namespace LimeFs.Core.Retention;

/// <summary>A folder's name that is a date, or a part of one. Day and month may stand either way round.</summary>
internal sealed class DatedName
{
    // Times that a clock without a battery starts from are dates too.
    private const int FirstYear = 1970;

    private static readonly SearchValues<byte> DateBytes = SearchValues.Create("0123456789-_.: T"u8);
    private static readonly char[] Separators = [.. "-_.: T"];

    private readonly Func<byte[], string?[]> _read;
    private readonly string?[] _readings;

    private DatedName(Func<byte[], string?[]> read, byte[] name) => (_read, _readings) = (read, read(name));

    /// <summary>Null if it is none.</summary>
    /// <param name="name">The folder's.</param>
    /// <param name="below">That of a folder in it. Four digits are a year only above a month.</param>
    /// <param name="isInsideDate">Whether its parent is dated. Then two digits are a month, a day or an hour.</param>
    /// <param name="lastYear">The latest that is believable.</param>
    public static DatedName? Read(byte[] name, byte[] below, bool isInsideDate, int lastYear)
    {
        string?[] AsYear(byte[] other) => [Digits(other, 4) is { } year && IsYear(year, lastYear) ? year : null];
        Func<byte[], string?[]> read = name.Length switch
        {
            2 when isInsideDate => other => [Digits(other, 2)],
            4 when IsMonthOf(name, below, lastYear) => AsYear,
            _ => other => AsDates(other, lastYear),
        };
        return new DatedName(read, name) is var dated && dated._readings.Any(one => one is not null) ? dated : null;
    }

    public bool IsBefore(byte[] other) => _readings.Zip(_read(other)).Any(pair =>
        pair is ({ } own, { } theirs) && own.Length == theirs.Length && string.CompareOrdinal(own, theirs) < 0);

    private static bool IsMonthOf(byte[] year, byte[] below, int lastYear) =>
        IsBetween(Digits(below, 2), 1, 12)
        || AsDates(below, lastYear).Any(date => date is not null && date[..4] == Digits(year, 4));

    /// <summary>Its digits from the year down, if it starts with the year, the day or the month.</summary>
    private static string?[] AsDates(byte[] name, int lastYear)
    {
        string[] parts = name.AsSpan().ContainsAnyExcept(DateBytes) ? []
            : Encoding.ASCII.GetString(name).Split(Separators, StringSplitOptions.RemoveEmptyEntries);
        string digits = string.Concat(parts.Select(part => parts.Length >= 3 ? part.PadLeft(2, '0') : part));
        string? Checked(string date) =>
            IsYear(date[..4], lastYear) && IsBetween(date[4..6], 1, 12)
            && (date.Length < 8 || IsBetween(date[6..8], 1, 31)) ? date : null;
        bool startsWithYear = digits.Length >= 6 && parts[0].Length >= 4;

        // The year is one part: 10.10.20.21 is a camera's address.
        bool endsWithYear =
            parts is [{ Length: >= 8 }, ..] or [{ Length: <= 2 }, { Length: <= 2 }, { Length: >= 4 }, ..];
        return
        [
            startsWithYear ? Checked(digits) : null,
            endsWithYear ? Checked(digits[4..8] + digits[2..4] + digits[..2] + digits[8..]) : null,
            endsWithYear ? Checked(digits[4..8] + digits[..4] + digits[8..]) : null,
        ];
    }

    private static string? Digits(byte[] name, int length) =>
        name.Length == length && !name.AsSpan().ContainsAnyExceptInRange((byte)'0', (byte)'9')
            ? Encoding.ASCII.GetString(name)
            : null;

    private static bool IsYear(string digits, int lastYear) => IsBetween(digits, FirstYear, lastYear);

    private static bool IsBetween(string? digits, int least, int most) =>
        int.TryParse(digits, out int number) && number >= least && number <= most;
}

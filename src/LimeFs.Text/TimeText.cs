using System.Globalization;
using System.Text.RegularExpressions;

namespace LimeFs.Format.Text;

/// <summary>Moments as people type them: <c>03:10</c>, <c>yesterday 22:00</c>, <c>2h ago</c>, ISO 8601.</summary>
internal static partial class TimeText
{
    /// <summary>The rule, as help texts state it.</summary>
    public const string Help = "A TIME is 03:10 (today), 'yesterday 22:00', '2h ago', now, or ISO 8601, as in " +
        "2026-03-14 or 2026-03-14T03:10+01:00. Without a zone it is the machine's local time.";

    private const string Examples = "Write one such as 03:10, 'yesterday 22:00', '2h ago' or 2026-03-14T03:10.";
    private const int FirstYear = 1970;
    private const int LastYear = 2200;

    public static DateTimeOffset Parse(string text)
    {
        var (now, zone) = (DateTimeOffset.UtcNow, TimeZoneInfo.Local);
        var moment = Parse(text, now, zone);

        // .NET takes a TZ that spells out its offset for UTC. That matters if the zone does.
        bool isMisread = zone.Id == TimeZoneInfo.Utc.Id
            && Environment.GetEnvironmentVariable("TZ").AsSpan().ContainsAnyInRange('1', '9');
        var otherZone = TimeZoneInfo.CreateCustomTimeZone("other", TimeSpan.FromHours(1), null, null);
        return isMisread && Parse(text, now, otherZone) != moment
            ? throw Refusal(text, "cannot be read under this TZ. Add its offset, or name a zone: TZ=Europe/Berlin.")
            : moment;
    }

    /// <param name="text">What was typed.</param>
    /// <param name="now">Says which day is today.</param>
    /// <param name="zone">For a text that names none.</param>
    /// <exception cref="LimeFsException">The text is no time, or may be read in two ways.</exception>
    public static DateTimeOffset Parse(string text, DateTimeOffset now, TimeZoneInfo zone)
    {
        string words = string.Join(' ', text.Split((char[]?)null, StringSplitOptions.RemoveEmptyEntries));
        if (words.Equals("now", StringComparison.OrdinalIgnoreCase))
        {
            return now;
        }

        if (words.EndsWith(" ago", StringComparison.OrdinalIgnoreCase))
        {
            var span = DurationText.Parse(words[..^" ago".Length]);
            return span <= now - DateTimeOffset.UnixEpoch ? now - span : throw OutOfRange(text);
        }

        var parts = Moment().Match(words) is { Success: true, Length: > 0 } match
            ? match.Groups
            : throw NotATime(text);
        var local = DayOf(text, parts, TimeZoneInfo.ConvertTime(now, zone).Date) + TimeOfDay(text, parts);
        return parts["zone"].Success ? new DateTimeOffset(local, OffsetOf(text, parts))
            : parts["hour"].Success ? InZone(text, local, zone)
            : StartOfDay(local, zone);
    }

    /// <summary>In the machine's zone, which it names, so that it can be typed back.</summary>
    public static string Format(DateTimeOffset moment) =>
        moment.ToLocalTime().ToString("yyyy-MM-dd HH:mm:ss zzz", CultureInfo.InvariantCulture);

    /// <summary>The first moment of a day. In some zones the clocks change at midnight.</summary>
    public static DateTimeOffset StartOfDay(DateTime day, TimeZoneInfo zone) => Readings(day, zone) is [var first, ..]
        ? first
        : new DateTimeOffset(day, OffsetNear(day, days: -1, zone));

    /// <summary>When a zone's clocks show a time: once, or where they change, twice or never.</summary>
    public static List<DateTimeOffset> Readings(DateTime local, TimeZoneInfo zone) =>
    [
        .. new[] { OffsetNear(local, days: -1, zone), OffsetNear(local, days: 1, zone) }.Distinct()
            .Select(offset => new DateTimeOffset(local, offset))
            .Where(moment => zone.GetUtcOffset(moment) == moment.Offset),
    ];

    private static TimeSpan OffsetNear(DateTime local, int days, TimeZoneInfo zone) =>
        zone.GetUtcOffset(new DateTimeOffset(local.AddDays(days), TimeSpan.Zero));

    private static DateTimeOffset InZone(string text, DateTime local, TimeZoneInfo zone) => Readings(local, zone) switch
    {
        [var only] => only,
        [var first, var second] => throw Refusal(text, string.Create(
            CultureInfo.InvariantCulture,
            $"occurs twice, since the clocks go back then. Write {first:yyyy-MM-ddTHH:mm:sszzz} for the first, " +
            $"or {second:yyyy-MM-ddTHH:mm:sszzz} for the second.")),
        _ => throw Refusal(text, "does not occur, since the clocks go forward then. Give a time before or after."),
    };

    private static DateTime DayOf(string text, GroupCollection parts, DateTime today)
    {
        if (!parts["year"].Success)
        {
            return today.AddDays(
                parts["word"].Value.ToLowerInvariant() switch { "yesterday" => -1, "tomorrow" => 1, _ => 0 });
        }

        var (year, month, day) = (Number(parts["year"]), Number(parts["month"]), Number(parts["day"]));
        return year is < FirstYear or > LastYear ? throw OutOfRange(text)
            : month is >= 1 and <= 12 && day >= 1 && day <= DateTime.DaysInMonth(year, month) ? new(year, month, day)
            : throw Refusal(text, "is not in the calendar. Write the year, then the month, then the day.");
    }

    private static TimeSpan TimeOfDay(string text, GroupCollection parts)
    {
        var (hour, minute, second) = (Number(parts["hour"]), Number(parts["minute"]), Number(parts["second"]));
        bool hasHalf = parts["half"].Success;
        long ticks = long.Parse(parts["fraction"].Value.PadRight(7, '0')[..7], CultureInfo.InvariantCulture);
        int wholeHour = hasHalf ? (hour % 12) + (parts["half"].Value is "p" or "P" ? 12 : 0) : hour;
        var time = new TimeSpan(wholeHour, minute, second) + TimeSpan.FromTicks(ticks);
        return minute < 60 && second < 60 && time.TotalDays <= 1 && !(hasHalf && hour is 0 or > 12)
            ? time
            : throw Refusal(text, "is not a time of day. Write one from 00:00 to 24:00.");
    }

    private static TimeSpan OffsetOf(string text, GroupCollection parts)
    {
        var offset = new TimeSpan(Number(parts["zoneHour"]), Number(parts["zoneMinute"]), 0);
        return offset.TotalHours > 14 || Number(parts["zoneMinute"]) >= 60
            ? throw Refusal(text, "has no zone that exists. Write one such as Z, +01:00 or -05:00.")
            : parts["sign"].Value is "-" ? -offset : offset;
    }

    private static int Number(Group digits) =>
        digits.Success ? int.Parse(digits.ValueSpan, CultureInfo.InvariantCulture) : 0;

    private static LimeFsException NotATime(string text) => Refusal(text, YearLast().IsMatch(text)
        ? "is unclear, for day and month stand either way round. Write the year first, as in 2026-03-14."
        : $"is not a time. {Examples}");

    private static LimeFsException OutOfRange(string text) =>
        Refusal(text, $"is too far off. Give a time from {FirstYear} to {LastYear}.");

    private static LimeFsException Refusal(string text, string reason) =>
        new($"'{NameText.ForTerminal(text)}' {reason}");

    // An hour stands alone only before am or pm, and runs into its minutes only after a T.
    [GeneratedRegex(
        """
        ^(?: (?: (?<word>today|yesterday|tomorrow)
               | (?<year>[0-9]{4}) (?<dash>[-/.]) (?<month>[0-9]{1,2}) \k<dash> (?<day>[0-9]{1,2})
               | (?<year>[0-9]{4}) (?<month>[0-9]{2}) (?<day>[0-9]{2}) )
             (?: $ | (?:[T_]|,?\ (?:at\ )?) (?!$) ) )?
        (?: (?: (?<hour>[0-9]{1,2}) : (?<minute>[0-9]{2}) (?: : (?<second>[0-9]{2}) )?
              | (?<=T) (?<hour>[0-9]{2}) (?: (?<minute>[0-9]{2}) (?<second>[0-9]{2})? )?
              | (?<hour>[0-9]{1,2}) (?=\ ?[ap]m) )
            (?(second) (?: [.,] (?<fraction>[0-9]+) )? )
            (?: \ ? (?<half>[ap]) m )?
            (?: \ ? (?<zone> Z | UTC | (?<sign>[-+]) (?<zoneHour>[0-9]{2}) (?: :? (?<zoneMinute>[0-9]{2}) )? ) )? )?$
        """,
        RegexOptions.IgnoreCase | RegexOptions.IgnorePatternWhitespace | RegexOptions.CultureInvariant)]
    private static partial Regex Moment();

    [GeneratedRegex(@"^\s*[0-9]{1,2}[-/.][0-9]{1,2}[-/.][0-9]{2,4}\b")]
    private static partial Regex YearLast();
}

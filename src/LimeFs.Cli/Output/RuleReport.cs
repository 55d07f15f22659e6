using System.Text.Json;
using LimeFs.Format.Control;
using LimeFs.Format.Text;

namespace LimeFs.Cli.Output;

/// <summary>The rules at and under a folder, as <c>retain</c> and <c>status</c> show them.</summary>
internal sealed class RuleReport(byte[] folder, IReadOnlyList<RuleStatus> rules)
{
    private static readonly (Holds Reason, string Key, string Words)[] Reasons =
    [
        (Holds.Young, "young", "younger than --min-age"),
        (Holds.Open, "open", "open"),
        (Holds.Unmatched, "unmatched", "not named by --match"),
        (Holds.Linked, "linked", "hard-linked"),
        (Holds.Flagged, "flagged", "marked with chattr"),
        (Holds.Forbidden, "forbidden", "not its setter's to delete"),
        (Holds.BadRule, "bad_rule", "under a rule that cannot be read"),
        (Holds.Unreadable, "unreadable", "unreadable"),
    ];

    public IReadOnlyList<RuleStatus> Rules => rules;

    /// <summary>The options that would set it.</summary>
    public static string Describe(RetentionRule? rule) => rule is null ? "cannot be read" : string.Join(' ', new[]
    {
        rule.MaxBytes is { } bytes ? $"--max-size {ByteSize.Format(bytes)}" : null,
        rule.MaxAge is { } most ? $"--max-age {Exactly(most)}" : null,
        rule.KeepFree is { } free ? $"--keep-free {(free.Share is { } share ? $"{share * 100:0.####}%" : ByteSize.Format(free.Bytes))}" : null,
        rule.MinAge is { } least ? $"--min-age {Exactly(least)}" : null,
    }.OfType<string>().Concat(rule.Patterns.Select(pattern => $"--match '{NameText.ForTerminal(pattern).Replace("'", @"'\''", StringComparison.Ordinal)}'")));

    public static string Date(long nanoseconds) => $"{TimeOf(nanoseconds).ToLocalTime():yyyy-MM-dd HH:mm}";

    /// <summary>What the owner has to see to, or null.</summary>
    public static string? ProblemOf(RuleStatus status) =>
        status.Rule is null ? "The rule cannot be read, so nothing in its folder is deleted. Set it again, or remove it with --off."
        : !status.IsStuck ? null
        : HoldsOf(status).Select(reason => reason.Words).ToList() is [_, ..] words
            ? $"It is past its limit, and all that is left is {string.Join(", or ", words)}. Release or move some files, or change the rule."
            : "It is past its limit, and has no file left to delete. Delete files elsewhere on the volume, or change the rule.";

    public static void WriteTerms(Utf8JsonWriter json, RetentionRule? rule)
    {
        WriteNumber(json, "max_size", rule?.MaxBytes);
        WriteNumber(json, "max_age_seconds", rule?.MaxAge?.TotalSeconds);
        WriteNumber(json, "keep_free", rule?.KeepFree is { Share: null } free ? free.Bytes : null);
        WriteNumber(json, "keep_free_share", rule?.KeepFree?.Share);
        WriteNumber(json, "min_age_seconds", rule?.MinAge?.TotalSeconds);
        json.WriteStartArray("match");
        foreach (byte[] pattern in rule?.Patterns ?? [])
        {
            json.WriteStringValue(NameText.ForTerminal(pattern));
        }

        json.WriteEndArray();
    }

    public byte[] PathOf(RuleStatus status) => status.Path is [] ? folder : [.. folder.AsSpan().TrimEnd((byte)'/'), (byte)'/', .. status.Path];

    /// <summary>A block of lines for each, with an empty line between.</summary>
    public void Print()
    {
        foreach (var (index, status) in rules.Index())
        {
            Console.Write(index > 0 ? "\n" : "");
            (string Name, string? Value)[] fields =
            [
                ("Folder", NameText.ForTerminal(PathOf(status))),
                ("Rule", Describe(status.Rule) + (status.Rule is { HasLimit: false } ? " (it only protects)" : "")),
                ("Used", status.IsCounted ? $"{ByteSize.Format(status.Bytes)} in {Plural.Of(status.Files, "file")}" : "still being counted"),
                ("Oldest", status is { OldestNanoseconds: { } time, OldestAge: { } age } ? $"{Date(time)}, at least {Roughly(age)} old" : null),
                ("Rate", status.BytesPerDay is { } rate ? $"{ByteSize.Format(rate)} a day" : null),
                ("History", status.History is { } history ? $"about {Roughly(history)}" : null),
                ("Deleted", $"{Plural.Of(status.DeletedFiles, "file")}, {ByteSize.Format(status.DeletedBytes)}, since the mount"),
                ("Note", status.DoubtsAges ? "Some time without a mount does not count toward ages, since no time server vouched for the clock. Files are kept that much longer." : null),
                ("Problem", ProblemOf(status)),
            ];
            FieldList.Print([.. fields.Where(field => field.Value is not null).Select(field => (field.Name, field.Value!))]);
        }
    }

    public void WriteJson(Utf8JsonWriter json)
    {
        json.WriteStartArray("rules");
        foreach (var status in rules)
        {
            json.WriteStartObject();
            json.WriteName("folder", PathOf(status));
            json.WriteBoolean("readable", status.Rule is not null);
            WriteTerms(json, status.Rule);
            json.WriteNumber("set_by", status.SetterUid);
            WriteNumber(json, "used", status.IsCounted ? status.Bytes : null);
            WriteNumber(json, "files", status.IsCounted ? status.Files : null);
            json.WriteString("oldest", status.OldestNanoseconds is { } time ? $"{TimeOf(time):yyyy-MM-ddTHH:mm:ssZ}" : null);
            WriteNumber(json, "oldest_age_seconds", status.OldestAge?.TotalSeconds);
            WriteNumber(json, "daily_size", status.BytesPerDay);
            WriteNumber(json, "history_days", status.History?.TotalDays);
            json.WriteNumber("deleted_files", status.DeletedFiles);
            json.WriteNumber("deleted_size", status.DeletedBytes);
            json.WriteBoolean("stuck", status.IsStuck);
            json.WriteStartArray("kept_for");
            foreach (var reason in HoldsOf(status))
            {
                json.WriteStringValue(reason.Key);
            }

            json.WriteEndArray();
            json.WriteBoolean("ages_in_doubt", status.DoubtsAges);
            json.WriteEndObject();
        }

        json.WriteEndArray();
    }

    private static IEnumerable<(Holds Reason, string Key, string Words)> HoldsOf(RuleStatus status) => Reasons.Where(reason => status.Holds.HasFlag(reason.Reason));

    private static DateTimeOffset TimeOf(long nanoseconds) => DateTimeOffset.UnixEpoch.AddTicks(nanoseconds / TimeSpan.NanosecondsPerTick);

    private static string Exactly(TimeSpan span) => span == TimeSpan.Zero ? "0" : string.Concat(
        new[] { (span.Days, "d"), (span.Hours, "h"), (span.Minutes, "min"), (span.Seconds, "s"), (span.Milliseconds, "ms") }.Where(part => part.Item1 > 0).Select(part => $"{part.Item1}{part.Item2}"));

    private static string Roughly(TimeSpan span) =>
        span.TotalDays >= 2 ? $"{span.Days:N0} days" : span.TotalHours >= 2 ? $"{(int)span.TotalHours} hours" : span.TotalMinutes >= 2 ? $"{(int)span.TotalMinutes} minutes" : Plural.Of((int)span.TotalSeconds, "second");

    private static void WriteNumber(Utf8JsonWriter json, string key, long? number)
    {
        if (number is { } value)
        {
            json.WriteNumber(key, value);
        }
        else
        {
            json.WriteNull(key);
        }
    }

    private static void WriteNumber(Utf8JsonWriter json, string key, double? number)
    {
        if (number is { } value)
        {
            json.WriteNumber(key, value);
        }
        else
        {
            json.WriteNull(key);
        }
    }
}

using System.Text.Json;
using LimeFs.Cli.Folders;
using LimeFs.Cli.Status;
using LimeFs.Format.Control;
using LimeFs.Format.Text;

namespace LimeFs.Cli.Output;

/// <summary>The rules at and under a folder, as <c>retain</c> and <c>status</c> show them.</summary>
internal sealed class RuleReport(byte[] folder, IReadOnlyList<RuleStatus> rules)
{
    public const string Doubt =
        "Some time without a mount does not count toward ages, since no time server vouched for the clock.";

    private static readonly (Protections Reason, string Key, string Words)[] Reasons =
    [
        (Protections.Young, "young", "younger than --min-age"),
        (Protections.Held, "held", "kept by 'limefs hold'"),
        (Protections.Open, "open", "open"),
        (Protections.Unmatched, "unmatched", "not named by --match"),
        (Protections.Hidden, "hidden", "named with a leading dot"),
        (Protections.Linked, "linked", "hard-linked"),
        (Protections.Flagged, "flagged", "marked with chattr"),
        (Protections.Forbidden, "forbidden", "not its setter's to delete"),
        (Protections.BadRule, "bad_rule", "under a rule that cannot be read"),
        (Protections.Unreadable, "unreadable", "unreadable"),
    ];

    public IReadOnlyList<RuleStatus> Rules => rules;

    /// <summary>The options that would set it.</summary>
    public static string Describe(RetentionRule? rule) => rule is null ? "cannot be read" : string.Join(' ', new[]
    {
        rule.MaxBytes is { } bytes ? $"--max-size {ByteSize.Format(bytes)}" : null,
        rule.MaxAge is { } most ? $"--max-age {Exactly(most)}" : null,
        rule.KeepFree is { } free ? $"--keep-free {Describe(free)}" : null,
        rule.MinAge is { } least ? $"--min-age {Exactly(least)}" : null,
        rule.Namesakes is [] ? null : $"--namesakes {string.Join(',', TextsOf(rule.Namesakes))}",
        rule is { Order: RuleOrder.Made, LimitsSpace: true } ? "--order made" : null,
    }.OfType<string>().Concat(rule.Patterns.Select(DescribePattern)));

    public static string Date(long nanoseconds) => $"{Times.Of(nanoseconds).ToLocalTime():yyyy-MM-dd HH:mm}";

    /// <summary>What the owner has to see to, or null.</summary>
    public static string? ProblemOf(RuleStatus status) =>
        status.Rule is null
            ? "Nothing in its folder is deleted until 'limefs retain' sets the rule again, or removes it."
        : !status.IsStuck ? null
        : ProtectionsOf(status).Select(reason => reason.Words).ToList() is [_, ..] words
            ? $"It is past its limit, and all that is left is {string.Join(", or ", words)}. "
                + "Release or move some files, or change the rule."
            : "It is past its limit, and has no file left to delete. "
                + "Delete files elsewhere on the volume, or change the rule.";

    /// <summary>Those that are known.</summary>
    public static IEnumerable<(string Name, string Value)> FiguresOf(RuleStatus status) => Known(
        ("Used", status.IsCounted
            ? $"{ByteSize.Format(status.Bytes)} in {Plural.Of(status.Files, "file")}"
            : "not yet counted"),
        ("Oldest", status is { OldestNanoseconds: { } time, OldestAge: { } age }
            ? $"{Date(time)}, at least {Times.Format(age)} old"
            : null),
        ("Rate", status.BytesPerDay is { } rate ? $"{ByteSize.Format(rate)} a day" : null),
        ("History", status.History is { } history ? $"about {Times.Format(history)}" : null));

    public static void WriteTerms(Utf8JsonWriter json, RetentionRule? rule)
    {
        json.WriteNumberOrNull("max_size", rule?.MaxBytes);
        json.WriteNumberOrNull("max_age_seconds", rule?.MaxAge?.TotalSeconds);
        json.WriteNumberOrNull("keep_free", rule?.KeepFree is { Share: null } free ? free.Bytes : null);
        json.WriteNumberOrNull("keep_free_share", rule?.KeepFree?.Share);
        json.WriteNumberOrNull("min_age_seconds", rule?.MinAge?.TotalSeconds);
        json.WriteString("order", rule is null ? null : rule.Order == RuleOrder.Made ? "made" : "recorded");
        json.WriteStrings("match", TextsOf(rule?.Patterns ?? []));
        json.WriteStrings("namesakes", TextsOf(rule?.Namesakes ?? []));
    }

    public byte[] PathOf(RuleStatus status) => FolderPaths.Join(folder, status.Path);

    /// <summary>A block of lines for each, with an empty line between.</summary>
    public void Print()
    {
        foreach (var (index, status) in rules.Index())
        {
            Console.Write(index > 0 ? "\n" : "");
            FieldList.Print(
            [
                ("Folder", NameText.ForTerminal(PathOf(status))),
                ("Rule", Describe(status.Rule) + (status.Rule is { HasLimit: false } ? " (it only protects)" : "")),
                .. FiguresOf(status),
                ("Deleted", $"{Plural.Of(status.DeletedFiles, "file")}, "
                    + $"{ByteSize.Format(status.DeletedBytes)}, since the mount"),
                .. Known(("Note", status.DoubtsAges ? Doubt : null), ("Problem", ProblemOf(status))),
                .. RuleCaution.Of(status.Cautions).Select(caution => ("Warning", caution.Text)),
            ]);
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
            json.WriteNumber("set_by", status.OwnerUid);
            json.WriteNumberOrNull("used", status.IsCounted ? status.Bytes : null);
            json.WriteNumberOrNull("files", status.IsCounted ? status.Files : null);
            json.WriteTime("oldest", status.OldestNanoseconds ?? 0);
            json.WriteNumberOrNull("oldest_age_seconds", status.OldestAge?.TotalSeconds);
            json.WriteNumberOrNull("daily_size", status.BytesPerDay);
            json.WriteNumberOrNull("history_days", status.History?.TotalDays);
            json.WriteNumber("deleted_files", status.DeletedFiles);
            json.WriteNumber("deleted_size", status.DeletedBytes);
            json.WriteBoolean("stuck", status.IsStuck);
            json.WriteStartArray("kept_for");
            foreach (var reason in ProtectionsOf(status))
            {
                json.WriteStringValue(reason.Key);
            }

            json.WriteEndArray();
            json.WriteBoolean("ages_in_doubt", status.DoubtsAges);
            RuleCaution.WriteJson(json, RuleCaution.Of(status.Cautions));
            json.WriteEndObject();
        }

        json.WriteEndArray();
    }

    private static IEnumerable<(Protections Reason, string Key, string Words)> ProtectionsOf(RuleStatus status) =>
        Reasons.Where(reason => status.Protections.HasFlag(reason.Reason));

    private static IEnumerable<(string Name, string Value)> Known(params (string Name, string? Value)[] fields) =>
        fields.Where(field => field.Value is not null).Select(field => (field.Name, field.Value!));

    private static IEnumerable<string> TextsOf(IEnumerable<byte[]> names) =>
        names.Select(name => NameText.ForTerminal(name));

    private static string Describe(SizeOrShare amount) =>
        amount.Share is { } share ? $"{share * 100:0.####}%" : ByteSize.Format(amount.Bytes);

    private static string DescribePattern(byte[] pattern) =>
        $"--match '{NameText.ForTerminal(pattern).Replace("'", @"'\''", StringComparison.Ordinal)}'";

    private static string Exactly(TimeSpan span)
    {
        (int Count, string Unit)[] parts =
        [
            (span.Days, "d"), (span.Hours, "h"), (span.Minutes, "min"), (span.Seconds, "s"),
            (span.Milliseconds, "ms"),
        ];
        var shown = parts.Where(part => part.Count > 0).Select(part => $"{part.Count}{part.Unit}");
        return span == TimeSpan.Zero ? "0" : string.Concat(shown);
    }
}

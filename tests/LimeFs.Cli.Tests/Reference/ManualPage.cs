namespace LimeFs.Cli.Tests.Reference;

/// <summary>Writes a command's manual page, in man(7) markup.</summary>
internal static class ManualPage
{
    public static IEnumerable<string> Lines(CommandPage page) =>
    [
        @".\"" Written by scripts/dev/update-reference from the command's own help.",
        $".TH {page.Slug.ToUpperInvariant()} 8 \"\" LimeFs \"System Administration\"",
        ".SH NAME",
        $@"{page.Slug} \- {Text(char.ToLowerInvariant(page.Summary[0]) + page.Summary[1..].TrimEnd('.'))}",
        ".SH SYNOPSIS",
        $@"\fB{Text(page.Name)}\fR{Text(page.Usage[page.Name.Length..])}",
        ".SH DESCRIPTION",
        Text(page.Summary),
        .. page.Name == "limefs"
            ? Conventions.Paragraphs.SelectMany(paragraph => new[] { ".PP", Text(paragraph) })
            : [],
        .. page.Command.Details is { } details ? [".PP", .. Verbatim(details.Split('\n'))] : Array.Empty<string>(),
        .. List("COMMANDS", [.. page.Subcommands.Select(sub => (sub.Command.Name, sub.Summary))]),
        .. List("OPTIONS", page.Parameters),
        .. page.Options.Any(option => option.HelpName?.Contains("SIZE", StringComparison.Ordinal) == true)
            ? [".PP", "limefs(8) says how sizes are written."]
            : Array.Empty<string>(),
        ".SH EXIT STATUS",
        $"0 on success, {page.ExitStatus}",
        ".SH EXAMPLES",
        .. Verbatim(page.Command.Examples),
        ".SH SEE ALSO",
        string.Join(",\n", Related(page).Select(name => $".BR {name} (8)")),
    ];

    private static IEnumerable<string> Related(CommandPage page) => page.Name == "limefs"
        ? page.Subcommands.Concat(CommandPage.Helpers).Select(other => other.Slug)
        : page.Subcommands.Select(sub => sub.Slug).Prepend("limefs");

    private static string[] List(string title, IReadOnlyList<(string Term, string Meaning)> rows) =>
        rows.Count == 0 ? [] : [$".SH {title}", .. rows.SelectMany(Item)];

    private static string[] Item((string Term, string Meaning) row) =>
        [".TP", $@"\fB{Text(row.Term)}\fR", Text(row.Meaning)];

    private static string[] Verbatim(IEnumerable<string> lines) => [".nf", .. lines.Select(Text), ".fi"];

    private static string Text(string plain) =>
        (plain.StartsWith('.') ? @"\&" : "") + string.Concat(plain.Select(Escape));

    private static string Escape(char character) => character switch
    {
        '\\' => @"\e",
        '-' => @"\-",
        '\'' => @"\(aq",
        '\n' => " ",
        > '~' => $@"\[u{(int)character:X4}]",
        _ => $"{character}",
    };
}

namespace LimeFs.Cli.Tests.Reference;

/// <summary>Writes docs/reference.md.</summary>
internal static class ReferenceMarkdown
{
    private static readonly List<CommandPage> Pages = [.. CommandPage.All.Skip(1)];

    public static IEnumerable<string> Lines() =>
    [
        "# Command reference",
        "",
        "<!-- Written by scripts/dev/update-reference from the commands' own help. -->",
        "",
        .. Conventions.Paragraphs.SelectMany(paragraph => new[] { Text(paragraph), "" }),
        "The commands are " + string.Join(", ", CommandPage.Root.Subcommands.Concat(CommandPage.Helpers)
            .Select(page => $"[`{page.Command.Name}`](#{Anchor(page)})")) + ".",
        .. Pages.SelectMany(Section),
    ];

    private static IEnumerable<string> Section(CommandPage page) =>
    [
        "",
        $"{(page.Name.Count(' ') > 1 ? "###" : "##")} {page.Name}",
        "",
        .. FindOriginal(page) is { } original ? [$"The same as [`{original.Name}`](#{Anchor(original)})."] : Body(page),
        .. Block("console", page.Command.Examples.Select(example => $"$ {example}")),
    ];

    // mkfs.limefs and fsck.limefs.
    private static CommandPage? FindOriginal(CommandPage page) =>
        CommandPage.Root.Subcommands.FirstOrDefault(command =>
            page.Name == $"{command.Command.Name}.limefs" && page.Parameters.SequenceEqual(command.Parameters));

    private static IEnumerable<string> Body(CommandPage page) =>
    [
        Text(page.Summary),
        .. Block("text", [page.Usage]),
        .. Table([.. page.Parameters.Where(row => FirstWith(row) == page.Name)]),
        .. Repeats(page),
        .. page.Command.Details is { } details ? Details(page, details) : [],
        .. page.Command.ExitCodes != Frame.ExitCodes.Standard
            ? ["", $"It exits with {page.ExitStatus}"]
            : Array.Empty<string>(),
    ];

    private static string[] Table(List<(string Term, string Meaning)> rows) => rows is [] ? [] :
    [
        "",
        "| Operand or option | Meaning |",
        "|---|---|",
        .. rows.Select(row => $"| `{Cell(row.Term)}` | {Text(row.Meaning)} |"),
    ];

    // What several commands share is explained once.
    private static string[] Repeats(CommandPage page)
    {
        var clauses = page.Parameters.Where(row => row.Term.StartsWith('-') && FirstWith(row) != page.Name)
            .GroupBy(row => row.Term == "--json" ? null : FirstWith(row), row => $"`{row.Term.Split(' ', ',')[0]}`")
            .OrderBy(same => same.Key is not null)
            .Select(same => string.Join(", ", same) + (same.Key is null ? "" : $" as for {LinkTo(same.Key)}"))
            .ToList();
        return clauses is [] ? [] : ["", $"It takes {string.Join("; ", clauses)}."];
    }

    private static string[] Details(CommandPage page, string details)
    {
        var earlier = Pages.TakeWhile(other => other.Name != page.Name)
            .FirstOrDefault(other => other.Command.Details is { } text && details.Contains(text));
        string own = earlier is null ? details : details.Replace(earlier.Command.Details!, $"See '{earlier.Name}'.");
        return Block("text", own.Split('\n'));
    }

    private static string FirstWith((string Term, string Meaning) row) =>
        Pages.First(page => page.Parameters.Contains(row)).Name;

    private static string LinkTo(string name) => $"[`{name["limefs ".Length..]}`](#{name.Replace(' ', '-')})";

    private static string[] Block(string language, IEnumerable<string> lines) =>
        ["", $"```{language}", .. lines, "```"];

    private static string Anchor(CommandPage page) => page.Slug.Replace(".", "", StringComparison.Ordinal);

    private static string Cell(string code) => code.Replace("|", @"\|", StringComparison.Ordinal);

    private static string Text(string plain) => string.Concat(plain.Select(character => character switch
    {
        '|' or '<' or '*' or '\\' => $"\\{character}",
        '\n' => " ",
        _ => $"{character}",
    }));
}

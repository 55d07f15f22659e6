namespace LimeFs.Cli.Tests.Reference;

/// <summary>Writes docs/reference.md.</summary>
internal static class ReferenceMarkdown
{
    public static IEnumerable<string> Lines() =>
    [
        "# Command reference",
        "",
        "<!-- Written by scripts/dev/update-reference from the commands' own help. -->",
        "",
        .. Conventions.Paragraphs.SelectMany(paragraph => new[] { Text(paragraph), "" }),
        "| Command | What it does |",
        "|---|---|",
        .. CommandPage.Root.Subcommands.Concat(CommandPage.Helpers)
            .Select(page => $"| [`{page.Name}`](#{Anchor(page)}) | {Text(page.Summary)} |"),
        .. CommandPage.All.Skip(1).SelectMany(Section),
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
        .. page.Parameters.Count > 0 ? ["", "| Operand or option | Meaning |", "|---|---|"] : Array.Empty<string>(),
        .. page.Parameters.Select(row => $"| `{Cell(row.Term)}` | {Text(row.Meaning)} |"),
        .. page.Command.Details is { } details ? Block("text", details.Split('\n')) : [],
        .. page.Command.ExitCodes != Frame.ExitCodes.Standard
            ? ["", $"It exits with {page.ExitStatus}"]
            : Array.Empty<string>(),
    ];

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

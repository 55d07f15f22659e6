using System.CommandLine;

namespace LimeFs.Cli.Tests.Reference;

/// <summary>Writes completions for commands, options and choices. Paths are left to the shell.</summary>
internal static class ShellCompletion
{
    private const string Notice = "# Written by scripts/dev/update-reference from the commands' own help.";

    public static IEnumerable<string> Bash() =>
    [
        "# shellcheck shell=bash",
        Notice,
        "",
        "_limefs() {",
        "    local current=$2 previous=$3 command=limefs word subcommands='' options=''",
        "    for word in \"${COMP_WORDS[@]:1:COMP_CWORD-1}\"; do",
        "        case \"$command $word\" in",
        .. CommandPage.Root.WithDescendants.Skip(1)
            .Select(page => $"            '{page.Name}') command+=\" $word\" ;;"),
        "        esac",
        "    done",
        "    case $command in",
        .. CommandPage.Root.WithDescendants.Select(page =>
            $"        '{page.Name}') subcommands='{SubcommandNames(page)}' " +
            $"options='{string.Join(' ', page.Options.SelectMany(CommandPage.Spellings).Append("--help"))}' ;;"),
        "    esac",
        "",
        "    local words=$subcommands",
        "    [[ $current == -* ]] && words=$options",
        "    case \"$command $previous\" in",
        .. from page in CommandPage.Root.WithDescendants
           from option in page.Options
           where CommandPage.Choices(option).Any()
           select $"        '{page.Name} {option.Name}') words='{string.Join(' ', CommandPage.Choices(option))}' ;;",
        "    esac",
        "    mapfile -t COMPREPLY < <(compgen -W \"$words\" -- \"$current\")",
        "}",
        "",
        "complete -o default -F _limefs limefs",
    ];

    public static IEnumerable<string> Fish() =>
    [
        Notice,
        .. from page in CommandPage.Root.WithDescendants
           from sub in page.Subcommands
           select $"complete -c limefs -f -n '{Condition(page)}' -a {sub.Command.Name} -d {Quoted(sub.Summary)}",
        .. from page in CommandPage.Root.WithDescendants
           from option in page.Options
           let description = Quoted(option.Description ?? "")
           select $"complete -c limefs -n '{Condition(page)}' {FishOption(option)} -d {description}",
    ];

    private static string SubcommandNames(CommandPage page) =>
        string.Join(' ', page.Subcommands.Select(sub => sub.Command.Name));

    private static string Condition(CommandPage page) => page.Name == "limefs"
        ? "__fish_use_subcommand"
        : string.Join("; and ", page.Name.Split(' ').Skip(1).Select(word => $"__fish_seen_subcommand_from {word}"))
            + (page.Subcommands.Count > 0 ? $"; and not __fish_seen_subcommand_from {SubcommandNames(page)}" : "");

    private static string FishOption(Option option)
    {
        var spellings = CommandPage.Spellings(option)
            .Select(name => name.StartsWith("--", StringComparison.Ordinal) ? $"-l {name[2..]}" : $"-s {name[1..]}");
        string[] choices = [.. CommandPage.Choices(option)];
        string value = choices.Length > 0 ? $" -x -a '{string.Join(' ', choices)}'"
            : CommandPage.TakesValue(option) ? " -r"
            : "";
        return string.Join(' ', spellings) + value;
    }

    private static string Quoted(string description)
    {
        string firstSentence = description.Split(". ")[0].TrimEnd('.');
        string escaped = firstSentence
            .Replace(@"\", @"\\", StringComparison.Ordinal)
            .Replace("'", @"\'", StringComparison.Ordinal);
        return $"'{escaped}'";
    }
}

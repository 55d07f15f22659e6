using System.CommandLine;
using LimeFs.Format.Text;

namespace LimeFs.Cli.Frame;

/// <summary>Parses what people type and the parser lacks: <c>help mkfs</c>, and a unit as a word of its own.</summary>
internal static class TypedLine
{
    public static ParseResult Parse(Command root, IReadOnlyList<string> words)
    {
        ParseResult asTyped = ParseWords(root, words);
        Command command = asTyped.CommandResult.Command;
        string[] before = [.. words.TakeWhile(word => word != "help")];
        if (before.Length < words.Count && ParseWords(root, before).CommandResult.Command.Subcommands.Count > 0)
        {
            string[] topic = [.. before, .. words.Skip(before.Length + 1)];
            ParseResult named = ParseWords(root, topic);
            var isUnknownTopic = named.CommandResult.Command.Subcommands.Count > 0 && named.UnmatchedTokens.Count > 0;
            return isUnknownTopic ? named : ParseWords(root, [.. topic, "--help"]);
        }

        // A file may be called G or days, and stays an operand where the line needs it as one.
        bool isValid = asTyped.Errors.Count == 0;
        ParseResult joined = ParseWords(root, JoinUnits(command, words, word => isValid && Path.Exists(word)));
        return isValid && joined.Errors.Count > 0 ? asTyped : joined;
    }

    // Response files are off: an argument that starts with @ is a file name like any other.
    private static ParseResult ParseWords(Command root, IReadOnlyList<string> words) =>
        root.Parse(words, new() { ResponseFileTokenReplacer = null });

    private static List<string> JoinUnits(Command command, IReadOnlyList<string> words, Func<string, bool> isOperand)
    {
        var optionsWithUnits = command.Options.Where(TakesUnits);
        HashSet<string> names = [.. optionsWithUnits.SelectMany(option => option.Aliases.Append(option.Name))];
        List<string> joined = [];
        foreach (string word in words)
        {
            bool followsNumber = joined is [.., [.., >= '0' and <= '9'] value]
                && (names.Contains(value.Split('=')[0]) || (joined is [.., var name, _] && names.Contains(name)));

            // More mount options may follow the unit.
            if (followsNumber && IsUnit(word.Split(',')[0]) && !joined.Contains("--") && !isOperand(word))
            {
                joined[^1] += $" {word}";
            }
            else
            {
                joined.Add(word);
            }
        }

        return joined;
    }

    private static bool TakesUnits(Option option) =>
        option.HelpName?.Split('|').Any(kind => kind is "SIZE" or "DURATION" or "PERCENT" or "OPTIONS") == true;

    private static bool IsUnit(string word) =>
        ByteSize.IsUnit(word) || DurationText.IsUnit(word) || Percentage.IsUnit(word);
}

using System.CommandLine;
using System.CommandLine.Invocation;
using System.CommandLine.Parsing;

namespace LimeFs.Cli.Frame;

/// <summary>Finds the one mistake in a command line that is most worth telling.</summary>
internal static class UsageCheck
{
    /// <exception cref="UsageException">The command line is wrong.</exception>
    public static void Verify(ParseResult parsed)
    {
        if (parsed.Action is { ClearsParseErrors: true } and not ParseErrorAction)
        {
            return;
        }

        Command command = parsed.CommandResult.Command;
        if (UnknownOption(parsed) is { } option)
        {
            var shown = command.Options.Where(candidate => !candidate.Hidden);
            IEnumerable<string> known = shown.Select(candidate => candidate.Name);
            throw new UsageException($"Unknown option '{option}'.{Suggestion(option.Split('=')[0], known)}");
        }

        if (command.Subcommands.Count > 0 && command.Action is null)
        {
            var shown = command.Subcommands.Where(candidate => !candidate.Hidden);
            string[] known = [.. shown.Select(candidate => candidate.Name)];
            throw new UsageException(parsed.UnmatchedTokens is [string word, ..]
                ? $"Unknown command '{word}'.{Suggestion(word, known)}"
                : $"Name a command: {string.Join(", ", known)}.");
        }

        if (parsed.Errors is [ParseError error, ..])
        {
            if (error.SymbolResult is ArgumentResult { Tokens.Count: 0, Parent: CommandResult } missing)
            {
                throw new UsageException($"{missing.Argument.Name} is missing.");
            }

            string[] lines = error.Message.Split(['\n', '\t'], StringSplitOptions.RemoveEmptyEntries);
            throw new UsageException(string.Join(' ', lines).TrimEnd('.') + ".");
        }
    }

    // The parser takes an unknown option for an operand: "mkfs --size 1G --forse" would make a file of that name.
    private static string? UnknownOption(ParseResult parsed)
    {
        var arguments = parsed.CommandResult.Children.OfType<ArgumentResult>();
        HashSet<string> operands =
        [
            .. parsed.UnmatchedTokens,
            .. arguments.SelectMany(result => result.Tokens).Select(token => token.Value),
        ];
        return parsed.Tokens
            .TakeWhile(token => token.Type != TokenType.DoubleDash)
            .Where(token => token.Type == TokenType.Argument)
            .Select(token => token.Value)
            .FirstOrDefault(word => word is ['-', _, ..] && operands.Contains(word));
    }

    private static string Suggestion(string typed, IEnumerable<string> known) =>
        Spelling.Closest(typed, known) is { } closest ? $" Did you mean '{closest}'?" : "";
}

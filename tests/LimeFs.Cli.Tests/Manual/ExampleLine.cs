using System.Text.RegularExpressions;
using LimeFs.Cli.Frame;

namespace LimeFs.Cli.Tests.Manual;

/// <summary>Checks an example that cannot be run, by parsing it as the program would.</summary>
internal static partial class ExampleLine
{
    /// <summary>What is wrong with the first limefs command in a line of shell, if anything.</summary>
    public static string? FindMistake(string line)
    {
        string[] words =
        [
            .. Word().Matches(line)
                .Select(word => word.Value)
                .TakeWhile(word => !Operator().IsMatch(word))
                .SkipWhile(word => word == "sudo")
                .Select(word => word.Trim('"', '\'')),
        ];
        if (words is not [string program, .. string[] arguments]
            || !(program == "limefs" || program.EndsWith(".limefs", StringComparison.Ordinal)))
        {
            return null;
        }

        try
        {
            UsageCheck.Verify(Application.Parse(program, arguments));
            return null;
        }
        catch (UsageException mistake)
        {
            return $"{line}: {mistake.Message}";
        }
    }

    [GeneratedRegex("""(?:[^\s"']|"[^"]*"|'[^']*')+""")]
    private static partial Regex Word();

    [GeneratedRegex(@"^(\d?[<>]|[|&;#\\])")]
    private static partial Regex Operator();
}

using System.CommandLine;
using System.CommandLine.Help;
using System.CommandLine.Invocation;
using LimeFs.Format.Text;

namespace LimeFs.Cli.Frame;

/// <summary>The usual help, followed by the command's details and examples.</summary>
internal sealed class HelpWithExamples(HelpAction usualHelp) : SynchronousCommandLineAction
{
    private static readonly (string Kind, string Rule)[] UnitRules =
        [("SIZE", $"In a SIZE, {ByteSize.Help}"), ("DURATION", DurationText.Help)];

    public override bool ClearsParseErrors => true;

    public override int Invoke(ParseResult parseResult)
    {
        usualHelp.Invoke(parseResult);
        var command = (CliCommand)parseResult.CommandResult.Command;
        TextWriter output = parseResult.InvocationConfiguration.Output;
        foreach (var (kind, rule) in UnitRules)
        {
            if (command.Options.Any(option => option.HelpName?.Split('|').Contains(kind) == true))
            {
                output.WriteLine(rule);
                output.WriteLine();
            }
        }

        if (command.Details is { } details)
        {
            output.WriteLine(details);
            output.WriteLine();
        }

        output.WriteLine(command.Examples.Count == 1 ? "Example:" : "Examples:");
        foreach (string example in command.Examples)
        {
            output.WriteLine($"  {example}");
        }

        return ExitCodes.Success;
    }
}

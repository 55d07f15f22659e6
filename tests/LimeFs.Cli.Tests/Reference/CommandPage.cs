using System.CommandLine;
using System.CommandLine.Help;
using LimeFs.Cli.Commands;
using LimeFs.Cli.Frame;

namespace LimeFs.Cli.Tests.Reference;

/// <summary>A command as its documentation shows it.</summary>
internal sealed record CommandPage(CliCommand Command)
{
    public static CommandPage Root => new(Application.CreateRoot("limefs"));

    public static IEnumerable<CommandPage> Helpers =>
        CommandList.CreateHelpers().Select(helper => new CommandPage(helper));

    public static IEnumerable<CommandPage> All => Root.WithDescendants.Concat(Helpers);

    public string Name => Application.FullName(Command);

    /// <summary>The name of its manual page.</summary>
    public string Slug => Name.Replace(' ', '-');

    public string Summary => Command.Description!;

    public IReadOnlyList<CommandPage> Subcommands =>
        [.. Command.Subcommands.Where(sub => !sub.Hidden).Select(sub => new CommandPage((CliCommand)sub))];

    public IEnumerable<CommandPage> WithDescendants => Subcommands.SelectMany(sub => sub.WithDescendants).Prepend(this);

    /// <summary>Its own, and those that it inherits, bar the help.</summary>
    public IReadOnlyList<Option> Options =>
    [
        .. Command.Options
            .Concat(InheritedOptions)
            .Where(option => !option.Hidden && option is not HelpOption),
    ];

    public string Usage => string.Join(' ', (string[])
    [
        Name,
        .. Subcommands.Count > 0 ? ["COMMAND"] : Array.Empty<string>(),
        "[OPTIONS]",
        .. Arguments.Select(argument =>
        {
            string term = argument.Name + (argument.Arity.MaximumNumberOfValues > 1 ? "..." : "");
            return argument.Arity.MinimumNumberOfValues == 0 || argument.HasDefaultValue ? $"[{term}]" : term;
        }),
    ]);

    /// <summary>The operands and options, each with what it means.</summary>
    public IReadOnlyList<(string Term, string Meaning)> Parameters =>
    [
        .. Arguments.Select(argument => (argument.Name, argument.Description ?? "")),
        .. Options.Select(option => (Term(option), option.Description + Default(option))),
    ];

    public string ExitStatus =>
        $"{Command.ExitCodes.Failure} after an error, {Command.ExitCodes.Usage} for a wrong command line, "
        + $"{Command.ExitCodes.Interrupted} when interrupted.";

    private IEnumerable<Argument> Arguments => Command.Arguments.Where(argument => !argument.Hidden);

    public static IEnumerable<string> Spellings(Option option) =>
        option.Aliases.Append(option.Name).OrderBy(name => name.Length);

    public static bool TakesValue(Option option) =>
        option.ValueType != typeof(bool) && option.Arity.MaximumNumberOfValues > 0;

    public static IEnumerable<string> Choices(Option option) =>
        TakesValue(option)
            ? option.GetCompletions(System.CommandLine.Completions.CompletionContext.Empty).Select(item => item.Label)
            : [];

    private IEnumerable<Option> InheritedOptions =>
        Command.Parents.OfType<Command>().SelectMany(parent => parent.Options).Where(option => option.Recursive);

    private static string Term(Option option)
    {
        string valueName = option.HelpName ?? option.Name.TrimStart('-').ToUpperInvariant();
        return string.Join(", ", Spellings(option)) + (TakesValue(option) ? $" {valueName}" : "");
    }

    private static string Default(Option option) =>
        TakesValue(option) && option.HasDefaultValue && option.GetDefaultValue() is { } value
            ? $" Default: {AsTyped(value)}."
            : "";

    private static object AsTyped(object value) =>
        value is System.Collections.IEnumerable list and not string ? string.Join(',', list.Cast<object>()) : value;
}

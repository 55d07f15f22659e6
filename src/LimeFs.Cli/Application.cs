using System.CommandLine;
using System.CommandLine.Help;
using LimeFs.Cli.Commands;
using LimeFs.Cli.Frame;
using LimeFs.Cli.Output;
using LimeFs.Format;

namespace LimeFs.Cli;

/// <summary>Parses a command line, runs the command, and turns any failure into one line and an exit code.</summary>
internal static class Application
{
    public static int Run(string executableName, IReadOnlyList<string> arguments)
    {
        ParseResult parsed = Parse(executableName, arguments);
        var command = (CliCommand)parsed.CommandResult.Command;
        try
        {
            UsageCheck.Verify(parsed);
            return parsed.Invoke(new() { EnableDefaultExceptionHandler = false });
        }
        catch (Exception failure)
        {
            (string message, int exitCode) = Explain(failure, command);
            Messages.Print($"{FullName(command)}: {message}");
            if (Environment.GetEnvironmentVariable("LIMEFS_DEBUG") is "1")
            {
                Console.Error.WriteLine(failure);
            }

            return exitCode;
        }
    }

    public static ParseResult Parse(string executableName, IReadOnlyList<string> arguments) =>
        TypedLine.Parse(CreateRoot(executableName), arguments);

    /// <summary>The command that the executable is when it is started under this name.</summary>
    public static CliCommand CreateRoot(string executableName)
    {
        // To remount, mount(8) looks for a helper named after the kernel's type: fuse.limefs or fuseblk.limefs.
        string name = executableName.StartsWith("mount.", StringComparison.Ordinal) ? "mount.limefs" : executableName;
        CliCommand root = CommandList.CreateHelpers().FirstOrDefault(helper => helper.Name == name) ?? CreateLimeFs();
        var help = new HelpOption("--help", "-h") { Description = "Show this help." };
        help.Action = new HelpWithExamples((HelpAction)help.Action!);
        root.Add(help);
        root.Add(new VersionOption { Description = "Show the version." });
        return root;
    }

    /// <summary>The words that start the command, such as <c>limefs inspect ls</c>.</summary>
    public static string FullName(Command command) =>
        command.Parents.FirstOrDefault() is Command parent ? $"{FullName(parent)} {command.Name}" : command.Name;

    private static CliCommand CreateLimeFs()
    {
        var root = new CliCommand("limefs", "A filesystem for video recorders and battery devices.")
        {
            Details = "Run 'limefs help COMMAND' for a command's options.",
            Examples = ["limefs mkfs --size 2G video.img", "limefs mount video.img /mnt/video"],
        };
        foreach (CliCommand command in CommandList.Create())
        {
            root.Add(command);
        }

        return root;
    }

    private static (string Message, int ExitCode) Explain(Exception failure, CliCommand command) => failure switch
    {
        AggregateException or TypeInitializationException when failure.InnerException is { } cause =>
            Explain(cause, command),
        UsageException => ($"{failure.Message} See '{FullName(command)} --help'.", command.ExitCodes.Usage),
        OperationCanceledException => ("Interrupted.", command.ExitCodes.Interrupted),
        LimeFsException or IOException => (failure.Message, command.ExitCodes.Failure),
        UnauthorizedAccessException =>
            ($"{failure.Message} Check the path and its permissions.", command.ExitCodes.Failure),
        OutOfMemoryException => ("Out of memory. Free some, then try again.", command.ExitCodes.Failure),
        _ => (
            $"Internal error ({failure.GetType().Name}: {failure.Message}). "
            + "Run it again with LIMEFS_DEBUG=1 and report the output.",
            command.ExitCodes.Failure),
    };
}

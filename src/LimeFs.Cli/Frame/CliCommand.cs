using System.CommandLine;
using System.Runtime.InteropServices;

namespace LimeFs.Cli.Frame;

/// <summary>A command with what its help and manual page need. Its action returns the exit code, or throws.</summary>
/// <param name="name">The word that selects it.</param>
/// <param name="summary">One sentence, for the list of commands.</param>
internal sealed class CliCommand(string name, string summary) : Command(name, summary)
{
    /// <summary>Whole command lines, such as <c>limefs mkfs --size 2G video.img</c>.</summary>
    public required IReadOnlyList<string> Examples { get; init; }

    /// <summary>Follows the options in the help, line for line: keep lines under 100 columns.</summary>
    public string? Details { get; init; }

    public ExitCodes ExitCodes { get; init; } = ExitCodes.Standard;

    /// <summary>Sets an action that Ctrl-C simply kills.</summary>
    public CliCommand Runs(Func<ParseResult, int> action)
    {
        SetAction(action);
        return this;
    }

    /// <summary>Sets an action that SIGINT and SIGTERM ask to stop. A second signal kills it.</summary>
    public CliCommand Runs(Func<ParseResult, CancellationToken, int> action) => Runs(parsed =>
    {
        // Not disposed: a signal's handler may still be running when the action returns.
        var stop = new CancellationTokenSource();
        void OnSignal(PosixSignalContext signal)
        {
            signal.Cancel = !stop.IsCancellationRequested;
            stop.Cancel();
        }

        using var interrupt = PosixSignalRegistration.Create(PosixSignal.SIGINT, OnSignal);
        using var terminate = PosixSignalRegistration.Create(PosixSignal.SIGTERM, OnSignal);
        return action(parsed, stop.Token);
    });
}

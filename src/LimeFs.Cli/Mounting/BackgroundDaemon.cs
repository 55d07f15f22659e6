using System.Diagnostics;
using System.Runtime.InteropServices;
using LimeFs.Cli.Frame;
using LimeFs.Cli.Output;
using LimeFs.Format;
using LimeFs.Fuse.Logging;
using LimeFs.Fuse.Mounts;
using Microsoft.Extensions.Logging;

namespace LimeFs.Cli.Mounting;

/// <summary>
/// A daemon, or its supervisor, is this executable started again. Its parent passes on what it writes to standard
/// error until a line says that the mount works, or until it ends.
/// </summary>
internal static class BackgroundDaemon
{
    private const string RoleVariable = "LIMEFS_IS_DAEMON";

    // No message can be taken for this, because control characters in messages are escaped.
    private const string ReadyLine = "\u0006";

    public static bool IsThisProcess => Environment.GetEnvironmentVariable(RoleVariable) is "1";

    /// <summary>The parent's side. Returns whether the mount works; if not, the daemon has said why.</summary>
    public static bool Start(IEnumerable<string> arguments, CancellationToken stop)
    {
        var start = OwnExecutable.With(arguments);
        start.Environment[RoleVariable] = "1";
        using var daemon = Process.Start(start)!;
        while (daemon.StandardError.ReadLine() is { } line)
        {
            if (line == ReadyLine)
            {
                return true;
            }

            Console.Error.WriteLine(line);
        }

        daemon.WaitForExit();
        stop.ThrowIfCancellationRequested();
        return daemon.ExitCode is > 0 and < 128
            ? false
            : throw new LimeFsException(
                $"The daemon ended with status {daemon.ExitCode} before the mount worked. "
                + "Try again with --foreground.");
    }

    /// <summary>The daemon's side.</summary>
    /// <param name="tellsParent">False under a supervisor, which does that.</param>
    /// <param name="serve">Gets its logger, and what to call once mounted.</param>
    public static bool Run(bool tellsParent, Func<ILogger, Action, bool> serve)
    {
        var isDetached = false;
        var logger = new LineLogger((level, line) =>
        {
            SystemLog.Write(level, line);
            if (!isDetached && level >= LogLevel.Warning)
            {
                Messages.Print($"limefs mount: {line}");
            }
        });

        // The terminal may close between the daemon's start and its leaving the session.
        using var hangUp = PosixSignalRegistration.Create(PosixSignal.SIGHUP, signal => signal.Cancel = true);
        try
        {
            return serve(logger, () =>
            {
                // Console keeps a copy of the descriptor, which outlasts the detaching.
                var parent = Console.Error;
                DaemonProcess.Detach();
                isDetached = true;
                parent.Write(tellsParent ? $"{ReadyLine}\n" : "");
            });
        }
        catch (Exception failure) when (isDetached)
        {
            SystemLog.Write(LogLevel.Error, failure.Message);
            throw;
        }
    }
}

using System.Diagnostics;
using System.Text;
using Tmds.Linux;

namespace LimeFs.Testing.Processes;

/// <summary>A program that a test runs. Waiting for it has a time limit, and disposing kills what is left.</summary>
public sealed class ChildProcess : IDisposable
{
    private static readonly TimeSpan DefaultTimeout = TimeSpan.FromMinutes(2);

    private readonly Process _process;
    private readonly string _commandLine;
    private readonly Task<byte[]> _output;
    private readonly Task<byte[]> _error;

    /// <summary>Starts it with an empty standard input.</summary>
    public ChildProcess(ProcessStartInfo start)
    {
        start.RedirectStandardInput = start.RedirectStandardOutput = start.RedirectStandardError = true;
        _commandLine = string.Join(' ', [start.FileName, .. start.ArgumentList]);
        _process = Process.Start(start)!;
        _process.StandardInput.Close();
        _output = Drain(_process.StandardOutput.BaseStream);
        _error = Drain(_process.StandardError.BaseStream);
    }

    public int Id => _process.Id;

    public bool HasExited => _process.HasExited;

    public static ChildProcess Start(string program, params IEnumerable<string> arguments) =>
        new(new(program, arguments));

    public static ProcessResult Run(string program, params IEnumerable<string> arguments) =>
        Run(new ProcessStartInfo(program, arguments));

    public static ProcessResult Run(ProcessStartInfo start, TimeSpan? timeout = null)
    {
        using var child = new ChildProcess(start);
        return child.Wait(timeout);
    }

    /// <summary>
    /// Runs a bash script that stops at its first failure. The arguments are $1, $2 and so on; $LIMEFS is the
    /// executable under test.
    /// </summary>
    public static ProcessResult Shell(string script, string folder, params IEnumerable<string> arguments) =>
        Run(new ProcessStartInfo("bash", ["-euo", "pipefail", "-c", script, "bash", .. arguments])
        {
            WorkingDirectory = folder,
            Environment = { ["LIMEFS"] = LimeFsProgram.Path },
        });

    /// <summary>
    /// It starts no program to do so: one would close our open files as it starts, and could wait for the very daemon
    /// that hangs.
    /// </summary>
    public void Signal(string name) => _ = LibC.kill(Id, name switch
    {
        "HUP" => LibC.SIGHUP,
        "INT" => LibC.SIGINT,
        "TERM" => LibC.SIGTERM,
        "KILL" => LibC.SIGKILL,
        "STOP" => LibC.SIGSTOP,
        "CONT" => LibC.SIGCONT,
        _ => throw new ArgumentOutOfRangeException(nameof(name), name, null),
    });

    public ProcessResult Wait(TimeSpan? timeout = null)
    {
        TimeSpan limit = timeout ?? DefaultTimeout;
        if (!_process.WaitForExit(limit))
        {
            throw new TimeoutException($"'{_commandLine}' still ran after {limit}.");
        }

        return Task.WaitAll([_output, _error], limit)
            ? new(_commandLine, _process.ExitCode, _output.Result, Encoding.UTF8.GetString(_error.Result))
            : throw new TimeoutException($"'{_commandLine}' ended, but left a child that holds its output open.");
    }

    public void Dispose()
    {
        if (!_process.HasExited)
        {
            _process.Kill(entireProcessTree: true);
            _process.WaitForExit(TimeSpan.FromSeconds(10));
        }

        _process.Dispose();
    }

    // On a thread of its own: tests that block would starve the pool.
    private static Task<byte[]> Drain(Stream stream) => Task.Factory.StartNew(
        () =>
        {
            using var bytes = new MemoryStream();
            stream.CopyTo(bytes);
            return bytes.ToArray();
        },
        CancellationToken.None,
        TaskCreationOptions.LongRunning,
        TaskScheduler.Default);
}

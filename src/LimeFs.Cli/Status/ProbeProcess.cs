using System.Diagnostics;
using LimeFs.Cli.Frame;
using LimeFs.Cli.Output;

namespace LimeFs.Cli.Status;

/// <summary>
/// Runs the same command line in a second process. A thread that waits for a hung disk or daemon cannot be ended, and
/// would keep its process and that one's output open; a process can be left behind.
/// </summary>
internal static class ProbeProcess
{
    private const string RoleVariable = "LIMEFS_IS_PROBE";

    public static bool IsThisProcess => Environment.GetEnvironmentVariable(RoleVariable) is "1";

    /// <summary>Passes on the probe's output, and returns its verdict. Null if it has not ended in time.</summary>
    public static Verdict? Run(TimeSpan patience)
    {
        var start = OwnExecutable.With(Environment.GetCommandLineArgs().Skip(1));
        start.Environment[RoleVariable] = "1";
        start.Environment["COLUMNS"] = $"{Terminal.Columns}";
        using var probe = Process.Start(start)!;
        using var report = new MemoryStream();
        var errors = probe.StandardError.ReadToEndAsync();
        var copying = probe.StandardOutput.BaseStream.CopyToAsync(report);
        if (!Task.WaitAll([copying, errors, probe.WaitForExitAsync()], patience))
        {
            probe.Kill();
            return null;
        }

        Console.Error.Write(errors.Result);
        using var output = Console.OpenStandardOutput();
        report.WriteTo(output);
        return report.Length > 0 && Enum.IsDefined((Verdict)probe.ExitCode) ? (Verdict)probe.ExitCode : null;
    }
}

using System.Diagnostics;

namespace LimeFs.Cli.Frame;

/// <summary>Starts this program again, whether it is native or runs under <c>dotnet</c>.</summary>
internal static class OwnExecutable
{
    /// <summary>The new process shares no standard stream with this one.</summary>
    public static ProcessStartInfo With(IEnumerable<string> arguments)
    {
        var executable = Environment.ProcessPath!;
        string[] assembly = Path.GetFileName(executable) == "dotnet" ? [Environment.GetCommandLineArgs()[0]] : [];
        return new ProcessStartInfo(executable, [.. assembly, .. arguments])
        {
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        };
    }
}

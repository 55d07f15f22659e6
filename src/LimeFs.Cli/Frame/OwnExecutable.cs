using System.Diagnostics;

namespace LimeFs.Cli.Frame;

/// <summary>Starts this program again, whether it is native or runs under <c>dotnet</c>.</summary>
internal static class OwnExecutable
{
    /// <summary>The new process shares no standard stream with this one.</summary>
    public static ProcessStartInfo With(IEnumerable<string> arguments)
    {
        var start = Under(Environment.ProcessPath!, arguments);
        start.RedirectStandardInput = start.RedirectStandardOutput = start.RedirectStandardError = true;
        return start;
    }

    /// <summary>Under another name, or in another release. It shares this process's standard streams.</summary>
    public static ProcessStartInfo Under(string executable, IEnumerable<string> arguments)
    {
        bool isHosted = Path.GetFileName(Environment.ProcessPath) == "dotnet";
        string[] assembly = isHosted ? [Environment.GetCommandLineArgs()[0]] : [];
        return new ProcessStartInfo(executable, [.. assembly, .. arguments]);
    }
}

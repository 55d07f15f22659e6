using System.ComponentModel;
using System.Diagnostics;
using LimeFs.Format.Devices;
using LimeFs.Fuse.Native;
using Microsoft.Win32.SafeHandles;
using Tmds.Linux;

namespace LimeFs.Fuse.Supervision;

/// <summary>The executable that is at a path now. It can still be started once an upgrade has replaced it.</summary>
internal sealed class DaemonExecutable(string path) : IDisposable
{
    /// <summary>A process that finds this set prints <see cref="Greeting"/>, and does nothing else.</summary>
    public const string ProbeVariable = "LIMEFS_SUPERVISOR_PROBE";

    private static readonly TimeSpan ProbePatience = TimeSpan.FromSeconds(20);

    private readonly SafeFileHandle? _file = SystemCalls.TryOpen(path, LibC.O_PATH, out _);

    public static string Greeting => $"limefs daemon, layout {MountState.Layout}";

    /// <summary>A name under which this process, and one that it forks, can start it.</summary>
    public string Name => _file is not null && $"/proc/self/fd/{_file.Descriptor()}" is var held
        && FileStatus.Of(held)?.Identity != FileStatus.Of(path)?.Identity
        ? held
        : path;

    /// <summary>Why it could not take over from this release's daemon; null if it can.</summary>
    /// <param name="describe">How to run an executable with some arguments.</param>
    public string? Probe(Func<string, IEnumerable<string>, ProcessStartInfo> describe)
    {
        var start = describe(Name, ["--version"]);
        start.Environment[ProbeVariable] = "1";
        start.RedirectStandardOutput = true;
        try
        {
            using var probe = Process.Start(start)!;
            using var output = probe.StandardOutput;
            if (!probe.WaitForExit(ProbePatience))
            {
                probe.Kill(entireProcessTree: true);
                return $"{path} does not answer";
            }

            var line = output.ReadLineAsync();
            return probe.ExitCode != 0 ? $"{path} ends with status {probe.ExitCode}"
                : line.Wait(ProbePatience) && line.Result == Greeting ? null
                : $"{path} is of a release that cannot take over from this one";
        }
        catch (Win32Exception error)
        {
            return $"{path} cannot be started: {SystemCalls.Describe(error.NativeErrorCode)}";
        }
    }

    public void Dispose() => _file?.Dispose();
}

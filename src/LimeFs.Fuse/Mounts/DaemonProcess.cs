using System.Globalization;
using LimeFs.Fuse.Native;
using Tmds.Linux;

namespace LimeFs.Fuse.Mounts;

/// <summary>Turns this process into a daemon, short of a fork, which a managed runtime does not survive.</summary>
public static class DaemonProcess
{
    /// <summary>Leaves the session, the working directory, and every file that the process was started with.</summary>
    public static void Detach()
    {
        LibC.setsid();
        Environment.CurrentDirectory = "/";
        using var nothing = SystemCalls.TryOpen("/dev/null", LibC.O_RDWR, out _);
        foreach (var link in Directory.GetFileSystemEntries("/proc/self/fd"))
        {
            // Our own descriptors close on exec. The rest may be a pipe that someone waits on, or their lock.
            var descriptor = int.Parse(Path.GetFileName(link), CultureInfo.InvariantCulture);
            if (nothing is not null && LibC.fcntl(descriptor, LibC.F_GETFD) == 0)
            {
                _ = LibC.dup2(nothing.Descriptor(), descriptor);
            }
        }
    }
}

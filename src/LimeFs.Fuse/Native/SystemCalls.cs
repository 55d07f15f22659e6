using System.Runtime.InteropServices;
using LimeFs.Format;
using Microsoft.Win32.SafeHandles;
using Tmds.Linux;

namespace LimeFs.Fuse.Native;

/// <summary>The few system calls that several parts make, in managed terms.</summary>
internal static class SystemCalls
{
    /// <summary>The errno of this thread's last failed call.</summary>
    public static int LastError => Marshal.GetLastPInvokeError();

    public static string Describe(int error) => Marshal.GetPInvokeErrorMessage(error);

    /// <summary>
    /// Opens with no lock, unlike <see cref="File"/>; null leaves the reason in <paramref name="error"/>.
    /// </summary>
    public static SafeFileHandle? TryOpen(string path, int flags, out int error)
    {
        var descriptor = FileCalls.Open(path, flags | LibC.O_CLOEXEC);
        error = descriptor < 0 ? LastError : 0;
        return descriptor < 0 ? null : new SafeFileHandle(descriptor, ownsHandle: true);
    }

    public static int Descriptor(this SafeFileHandle file) => (int)file.DangerousGetHandle();

    /// <summary>Whether a program that this process starts gets the file.</summary>
    public static void SetInherited(this SafeFileHandle file, bool isInherited) =>
        _ = LibC.fcntl(file.Descriptor(), LibC.F_SETFD, isInherited ? 0 : LibC.FD_CLOEXEC);

    /// <summary>
    /// The full path of something that exists, with no links in it. It asks no daemon, so a dead mount has one too.
    /// </summary>
    public static string? TryResolve(string path, out int error)
    {
        using var file = TryOpen(path, LibC.O_PATH, out error);
        return file is null ? null : new FileInfo($"/proc/self/fd/{file.Descriptor()}").LinkTarget;
    }

    /// <summary>For calls that fail only when the process or the system is out of a resource.</summary>
    public static int Require(int result, string call) => result >= 0
        ? result
        : throw new LimeFsException(
            $"{call} failed: {Describe(LastError)}. Raise the limits on open files and memory, then try again.");
}

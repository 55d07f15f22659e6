using System.Runtime.InteropServices;
using LimeFs.Format.Devices;
using Microsoft.Win32.SafeHandles;
using Tmds.Linux;

namespace LimeFs.Format.Control;

/// <summary>The system calls behind <see cref="MountClient"/>.</summary>
internal static unsafe class ControlChannel
{
    /// <summary>Opens a folder or a regular file, and never waits on a FIFO that took its place.</summary>
    public static SafeFileHandle Open(string path) =>
        DeviceOpener.TryOpen(path, LibC.O_RDONLY | LibC.O_NONBLOCK | LibC.O_NOCTTY, out int error)
            ?? throw Failure($"Cannot open '{path}'", error);

    /// <summary>Sends the message, and leaves the daemon's reply in its place.</summary>
    public static void Exchange(SafeFileHandle file, byte[] message)
    {
        fixed (byte* start = message)
        {
            if (LibC.ioctl((int)file.DangerousGetHandle(), unchecked((int)ControlServer.IoctlNumber), start) < 0)
            {
                throw Failure("The daemon did not answer", LibC.errno);
            }
        }

        GC.KeepAlive(file);
    }

    private static LimeFsException Failure(string what, int error)
    {
        string cause = $"{what}: {Marshal.GetPInvokeErrorMessage(error)}.";
        return error == LibC.ENOTCONN || error == LibC.ECONNABORTED
            ? new DaemonGoneException($"{cause} Its daemon has died: run 'limefs mount' on the folder again.")
            : new LimeFsException($"{cause} Check that the volume is mounted and that you may read the path.");
    }
}

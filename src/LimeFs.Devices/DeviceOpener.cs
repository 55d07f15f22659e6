using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;
using static Tmds.Linux.LibC;

namespace LimeFs.Format.Devices;

/// <summary>Opens images and devices, and says in the user's terms why one will not open.</summary>
/// <remarks>.NET's own File.Open takes a flock, which on a whole disk would hold up udev.</remarks>
internal static class DeviceOpener
{
    /// <summary>Refuses what is no image or block device, before opening it can block or have an effect.</summary>
    public static FileStatus Inspect(string path) => FileStatus.Of(path, out int error) switch
    {
        null => throw Explain(path, error),
        { IsFolder: true } => throw new LimeFsException($"{path} is a folder. Name an image file or a block device."),
        { IsBlockDevice: false, IsRegularFile: false } =>
            throw new LimeFsException(
                $"{path} is a pipe, socket or character device. Name an image file or a block device."),
        { } status => status,
    };

    public static SafeFileHandle Open(string path, bool writable)
    {
        if (TryOpen(path, writable ? O_RDWR : O_RDONLY, out int error) is { } file)
        {
            return file;
        }

        bool mayBeReadable = writable && (error == EROFS || error == EACCES || error == EPERM);
        using SafeFileHandle? readable = mayBeReadable ? TryOpen(path, O_RDONLY, out _) : null;
        throw readable is null ? Explain(path, error)
            : error == EROFS ? WriteProtected(path)
            : new WriteProtectedException(
                $"No permission to write to {path}. Run the command with sudo, or as its owner.");
    }

    public static SafeFileHandle? TryOpen(string path, int flags, out int error, UnixFileMode mode = UnixFileMode.None)
    {
        int descriptor;
        do
        {
            descriptor = FileCalls.Open(path, flags | O_CLOEXEC, (int)mode);
            error = descriptor < 0 ? Marshal.GetLastPInvokeError() : 0;
        }
        while (error == EINTR);
        return descriptor < 0 ? null : new SafeFileHandle(descriptor, ownsHandle: true);
    }

    public static WriteProtectedException WriteProtected(string path) =>
        new($"{path} is write-protected. Make it writable, or work on a copy.");

    private static LimeFsException Explain(string path, int error) => new(error switch
    {
        _ when path.Length == 0 => "The image's name is empty. Name an image file or a block device.",
        _ when error == ENOENT || error == ENOTDIR =>
            $"{path} does not exist. Check the path; 'lsblk' lists the block devices.",
        _ when error == EACCES || error == EPERM =>
            $"No permission to open {path}. Run the command with sudo, or as its owner.",
        _ when error == EBUSY || error == ETXTBSY =>
            $"{path} is in use by the kernel. Unmount it or turn its swap off first.",
        _ => $"Cannot open {path}: {Marshal.GetPInvokeErrorMessage(error)}. " +
            "Check the path, and that the disk is connected.",
    });
}

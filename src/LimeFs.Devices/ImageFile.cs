using System.Runtime.InteropServices;
using LimeFs.Format.Text;
using Microsoft.Win32.SafeHandles;
using static Tmds.Linux.LibC;

namespace LimeFs.Format.Devices;

/// <summary>Makes and sizes the file that holds an image.</summary>
public static class ImageFile
{
    // An image holds everybody's files, so others get no write access whatever the umask.
    private const UnixFileMode NewImageMode =
        UnixFileMode.UserRead | UnixFileMode.UserWrite | UnixFileMode.GroupRead | UnixFileMode.OtherRead;

    /// <summary>Makes an empty file whose name survives a power cut. False if the name is taken.</summary>
    public static bool TryCreate(string path) => TryCreate(path, NewImageMode);

    internal static bool TryCreate(string path, UnixFileMode mode)
    {
        using SafeFileHandle? file = DeviceOpener.TryOpen(path, O_RDWR | O_CREAT | O_EXCL, out int error, mode);
        if (file is null)
        {
            return error == EEXIST
                ? false
                : throw new LimeFsException(
                    $"Cannot create '{path}': {Marshal.GetPInvokeErrorMessage(error)}. " +
                    "Choose a folder that exists and that you may write to.");
        }

        string folderPath = Path.GetDirectoryName(Path.GetFullPath(path))!;
        using SafeFileHandle? folder = DeviceOpener.TryOpen(folderPath, O_RDONLY, out _);
        return folder is null || FileCalls.Sync(folder) == 0 || Marshal.GetLastPInvokeError() == EINVAL
            ? true
            : throw VectorTransfer.Failure($"flush the folder of {path}", Marshal.GetLastPInvokeError());
    }

    /// <summary>Sets the size and, unless it is to be sparse, reserves the blocks. A failure changes no size.</summary>
    public static void Resize(FileBlockDevice image, long sizeBytes, bool sparse)
    {
        int error = sparse ? 0 : Reserve(image.Handle, sizeBytes);
        if (error == 0 && FileCalls.Truncate(image.Handle, sizeBytes) != 0)
        {
            error = Marshal.GetLastPInvokeError();
        }

        if (error != 0)
        {
            FileCalls.Truncate(image.Handle, image.SizeBytes);
            throw new LimeFsException(
                $"Cannot make {image.Path} {ByteSize.Format(sizeBytes)} long: " +
                $"{Marshal.GetPInvokeErrorMessage(error)}. " +
                (error == EOPNOTSUPP ? "Its filesystem cannot reserve space: add --sparse."
                : error == EFBIG || sparse ? "Choose a smaller size or another filesystem."
                : "Choose a smaller size, or add --sparse."));
        }

        image.RefreshSize();
    }

    private static unsafe int Reserve(SafeFileHandle file, long sizeBytes)
    {
        // A fallocate that is bound to fail first fills the filesystem, under everyone else who writes there.
        Tmds.Linux.statvfs host;
        Tmds.Linux.stat held;
        int descriptor = (int)file.DangerousGetHandle();
        if (fstatvfs(descriptor, &host) == 0 && fstat(descriptor, &held) == 0 && (ulong)host.f_blocks > 0
            && sizeBytes - ((long)held.st_blocks * 512) > (long)((ulong)host.f_bfree * (ulong)host.f_frsize))
        {
            return ENOSPC;
        }

        int error;
        do
        {
            error = Interop.Allocate(file, 0, 0, sizeBytes) == 0 ? 0 : Marshal.GetLastPInvokeError();
        }
        while (error == EINTR);
        return error;
    }
}

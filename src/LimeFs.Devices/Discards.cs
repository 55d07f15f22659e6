using System.Runtime.InteropServices;
using static Tmds.Linux.LibC;

namespace LimeFs.Format.Devices;

/// <summary>Gives ranges back to the disk, or to the filesystem that holds an image.</summary>
internal static unsafe class Discards
{
    // From linux/fs.h and linux/falloc.h; the same on every processor.
    private const int BlockDiscard = 0x1277;
    private const int PunchHoleKeepingSize = 0x03;

    /// <summary>A fully reserved image is meant to keep its blocks, so a full host cannot stop a recording.</summary>
    public static bool IsReservedImage(FileBlockDevice device)
    {
        Tmds.Linux.stat status;
        return !device.IsBlockDevice && fstat((int)device.Handle.DangerousGetHandle(), &status) == 0
            && (long)status.st_blocks * 512 >= device.SizeBytes;
    }

    /// <summary>Returns 0 or an errno.</summary>
    public static int Discard(FileBlockDevice device, long offset, long lengthBytes)
    {
        long* range = stackalloc long[] { offset, lengthBytes };
        return device.IsBlockDevice
            ? (ioctl((int)device.Handle.DangerousGetHandle(), BlockDiscard, range) == 0 ? 0 : errno)
            : (Interop.Allocate(device.Handle, PunchHoleKeepingSize, offset, lengthBytes) == 0
                ? 0
                : Marshal.GetLastPInvokeError());
    }
}

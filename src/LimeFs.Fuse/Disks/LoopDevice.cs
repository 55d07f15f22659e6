using LimeFs.Format;
using LimeFs.Fuse.Native;
using Microsoft.Win32.SafeHandles;
using Tmds.Linux;

namespace LimeFs.Fuse.Disks;

/// <summary>
/// A block device for an image, because only a mount of type fuseblk hears of sync(2) and is waited for by umount(2).
/// No data passes through it. It detaches itself once it is disposed and no mount has it.
/// </summary>
internal sealed class LoopDevice(string path, SafeFileHandle device) : IDisposable
{
    // Another process may take the free device before it is configured.
    private const int Attempts = 64;

    public string Path => path;

    /// <summary>Null where loop devices cannot be had, as in most containers.</summary>
    public static unsafe LoopDevice? TryAttach(string image, bool isWritable)
    {
        // The image is opened anew: the loop device keeps its file open, and must not keep the daemon's lock with it.
        var access = isWritable ? LibC.O_RDWR : LibC.O_RDONLY;
        using var backing = SystemCalls.TryOpen(image, access, out _);
        using var control = SystemCalls.TryOpen("/dev/loop-control", LibC.O_RDWR, out _);
        for (var attempt = 0; attempt < Attempts && backing is not null && control is not null; attempt++)
        {
            var path = $"/dev/loop{FileCalls.Ioctl(control, LoopConfiguration.GetFreeRequest, null)}";
            if (SystemCalls.TryOpen(path, access, out _) is { } device)
            {
                var configuration = new LoopConfiguration
                {
                    BackingDescriptor = backing.Descriptor(),
                    Flags = LoopConfiguration.AutoClear,
                };
                if (FileCalls.Ioctl(device, LoopConfiguration.ConfigureRequest, &configuration) == 0)
                {
                    return new LoopDevice(path, device);
                }

                device.Dispose();
            }

            Thread.Sleep(attempt / 8);
        }

        return null;
    }

    public void Dispose() => device.Dispose();
}

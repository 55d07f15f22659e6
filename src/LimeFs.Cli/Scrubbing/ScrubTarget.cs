using LimeFs.Cli.Frame;
using LimeFs.Cli.Output;
using LimeFs.Cli.Spooling;
using LimeFs.Cli.Status;
using LimeFs.Core;
using LimeFs.Format.Control;
using LimeFs.Format.Devices;
using LimeFs.Fuse.Disks;

namespace LimeFs.Cli.Scrubbing;

/// <summary>Scrubs what a path names: a mounted volume through its daemon, or an image directly.</summary>
internal static class ScrubTarget
{
    public static VolumeState Scrub(string path, Action<double> onProgress, CancellationToken cancellation)
    {
        using var daemon = VolumeTarget.ConnectIfLive(path);
        if (daemon is null)
        {
            return ScrubImage(path, onProgress, cancellation);
        }

        if (DroppedDisk.Of(daemon.Mount) is { } dropped)
        {
            throw new Format.LimeFsException(dropped.Explanation);
        }

        ScrubJob.Request(daemon, onProgress, cancellation);
        return VolumeState.Of(daemon, daemon.GetStatus());
    }

    private static VolumeState ScrubImage(string image, Action<double> onProgress, CancellationToken cancellation)
    {
        using var disk = Open(image, out bool isWritable);
        using var device = OfflineSpool.Open(disk, isWritable, cancellation);
        using var volume = Volume.Open(device, new VolumeOptions { ReadOnly = !isWritable, BackgroundWork = false });
        try
        {
            volume.Scrub((share, _) => onProgress(share), cancellation);
        }
        catch (OperationCanceledException)
        {
            // This keeps the place at which the next one goes on.
            volume.Close();
            throw;
        }

        volume.Close();
        return VolumeState.Of(image, volume.Superblock, volume.Health);
    }

    private static FileBlockDevice Open(string image, out bool isWritable)
    {
        try
        {
            isWritable = true;
            return FileBlockDevice.Open(image, DeviceAccess.Claim);
        }
        catch (WriteProtectedException)
        {
            Messages.Print($"{image} can only be read, so nothing will be mended or recorded.");
            isWritable = false;
            return FileBlockDevice.Open(image, DeviceAccess.Read);
        }
    }
}

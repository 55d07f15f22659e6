using LimeFs.Cli.Spooling;
using LimeFs.Core;
using LimeFs.Format;
using LimeFs.Format.Control;
using LimeFs.Format.Devices;
using LimeFs.Format.Superblocks;
using LimeFs.Fuse.Mounts;
using LimeFs.Layout.Extents;

namespace LimeFs.Cli.Frame;

/// <summary>The ways to reach the volume that an IMAGE or DIR operand names.</summary>
internal static class VolumeTarget
{
    /// <summary>Reads the superblock, which needs no lock and no daemon.</summary>
    public static Superblock Peek(string image)
    {
        using var device = FileBlockDevice.Open(image, DeviceAccess.Peek);
        return ReadSuperblock(device);
    }

    public static bool IsImage(string path)
    {
        try
        {
            Peek(path);
            return true;
        }
        catch (LimeFsException)
        {
            return false;
        }
    }

    public static long SizeBytes(string imageOrFolder)
    {
        using var daemon = Directory.Exists(imageOrFolder) ? Connect(imageOrFolder) : null;
        return daemon?.Identify().SizeBytes ?? Blocks.ToBytes(Peek(imageOrFolder).TotalBlocks);
    }

    public static Superblock ReadSuperblock(IBlockDevice device)
    {
        SuperblockSet copies = SuperblockSet.Read(device);
        copies.RequireWhole(device);
        return copies.Newest;
    }

    public static MountClient Connect(string folder) => MountClient.TryOpen(folder)
        ?? throw new LimeFsException(
            $"{folder} is not on a LimeFs mount. Name a mount point, an image file or a block device.");

    /// <summary>Null for an image that is not mounted.</summary>
    public static MountClient? ConnectIfMounted(string path) =>
        Directory.Exists(path) ? Connect(path) : MountClient.TryOpenForVolume(path);

    /// <summary>Null for an image that is not mounted, or whose daemon has died.</summary>
    public static MountClient? ConnectIfLive(string path)
    {
        if (Directory.Exists(path))
        {
            return Connect(path);
        }

        bool isLive = MountClient.FindMount(path) is { } mount && !MountPoint.IsDead(mount);
        return isLive ? MountClient.TryOpenForVolume(path) : null;
    }

    /// <summary>Opens an unmounted volume for one change, and returns its superblock afterwards.</summary>
    public static Superblock Change(IBlockDevice device, Action<Volume> change)
    {
        OfflineSpool.Drain(device);
        using var volume = Volume.Open(device, new VolumeOptions { BackgroundWork = false });

        // Refuses, with the reason, a volume that opened read-only for a feature that we do not know.
        volume.SetReadOnly(false);
        change(volume);
        volume.Close();
        return volume.Superblock;
    }
}

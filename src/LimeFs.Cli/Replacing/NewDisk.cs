using LimeFs.Format;
using LimeFs.Format.Control;
using LimeFs.Format.Devices;
using LimeFs.Format.Superblocks;
using LimeFs.Format.Text;
using LimeFs.Fuse.Disks;
using LimeFs.Fuse.Native;
using LimeFs.Mkfs;

namespace LimeFs.Cli.Replacing;

/// <summary>The disk or image that a volume is to be moved to.</summary>
/// <param name="Path">Its real path.</param>
/// <param name="Uuid">The volume's.</param>
internal sealed record NewDisk(string Path, Guid Uuid)
{
    /// <summary>Whether an earlier run has begun with it.</summary>
    public bool IsPrepared =>
        UnfinishedMove.TryPeek(Path).Superblock is { IsIncoming: true } marked && marked.Uuid == Uuid;

    /// <summary>Refuses what cannot take the volume, and writes nothing.</summary>
    public static NewDisk Check(string path, Guid uuid, long volumeBytes, MountEntry? mount)
    {
        string real = SystemCalls.TryResolve(path, out _) ?? throw new LimeFsException(
            $"{path} does not exist. 'lsblk' lists the block devices, and 'fallocate -l SIZE FILE' makes an image.");
        if (mount is not null && LiesOn(mount, real))
        {
            throw new LimeFsException($"{path} lies on the volume itself. Name another disk, or an image on one.");
        }

        using var disk = FileBlockDevice.OpenAnyContent(real, DeviceAccess.Claim);
        return disk.SizeBytes >= volumeBytes
            ? new NewDisk(real, uuid)
            : throw new LimeFsException(
                $"{path} is {ByteSize.Format(volumeBytes - disk.SizeBytes)} smaller than the volume, which has "
                + $"{ByteSize.Format(volumeBytes)}. Name a disk that is at least as large.");
    }

    /// <summary>Erases it as mkfs would, and marks it as this volume's future disk.</summary>
    public void Prepare(bool force)
    {
        var blank = ImageFormatter.Format(new ImageTarget(Path, SizeBytes: null, Sparse: false, force), new());
        using var disk = FileBlockDevice.OpenAnyContent(Path, DeviceAccess.Claim);
        MoveNote.MarkIncoming(disk, blank with { Uuid = Uuid });
    }

    private static bool LiesOn(MountEntry mount, string path) => FileStatus.Of(path) is { } status
        && (status.FilesystemNumber == mount.DeviceNumber
            || (KernelDevice.Of(status) is { } device
                && (device.Disk ?? device).BackingFile is { } backing && LiesOn(mount, backing)));
}

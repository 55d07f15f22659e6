using LimeFs.Format;
using LimeFs.Format.Control;
using LimeFs.Format.Devices;
using LimeFs.Fuse.Native;

namespace LimeFs.Fuse.Mounts;

/// <summary>
/// A mount whose disk was unplugged or lost power. The mount keeps the old name taken, so the disk comes back under
/// another. Finding out reads no disk: sysfs shows what is gone, and udev's links what has come.
/// </summary>
/// <param name="Mount">The mount that is left.</param>
/// <param name="Uuid">Its volume's; null if the daemon cannot be asked.</param>
internal sealed record DroppedDisk(MountEntry Mount, Guid? Uuid)
{
    private const string LinksByUuid = "/dev/disk/by-uuid";

    /// <summary>The name that the disk has now; null if it is not back, or there is no udev.</summary>
    public string? NewDevice { get; init; } = Uuid is null ? null : SystemCalls.TryResolve($"{LinksByUuid}/{Uuid}", out _) is { } node && HasDisk(node) ? node : null;

    public string WhatHappened => $"The disk {Mount.Source} was disconnected while it was mounted on {Mount.MountPoint}"
        + (NewDevice is null ? "." : $", and is back as {NewDevice}.");

    /// <summary>What is left to do once the mount is gone.</summary>
    public string StepsAfterUnmount => NewDevice is null
        ? $"Check its cable and power, find its new name with 'lsblk -f', and mount that on {Mount.MountPoint}."
        : $"Run 'limefs mount {NewDevice} {Mount.MountPoint}', which recovers all that was synced.";

    public string Explanation => $"{WhatHappened} Stop the recorder, and run 'limefs umount {Mount.MountPoint}'. {StepsAfterUnmount}";

    /// <summary>Null while the disk is there.</summary>
    public static DroppedDisk? Of(MountEntry mount) => IsGone(mount) ? new DroppedDisk(mount, AskUuid(mount)) : null;

    /// <summary>The mount that a device has left behind, given its old name or its new one.</summary>
    public static DroppedDisk? Find(string device)
    {
        string path = SystemCalls.TryResolve(device, out _) ?? Path.GetFullPath(device is "" ? "/" : device);
        var all = MountTable.Read().Where(mount => mount.IsLimeFs).Select(Of).OfType<DroppedDisk>().ToList();
        return all.Find(dropped => dropped.Mount.Source == path || dropped.NewDevice == path || $"{LinksByUuid}/{dropped.Uuid}" == path);
    }

    private static bool IsGone(MountEntry mount) => Directory.Exists("/sys/dev/block") && (mount.Type == "fuseblk.limefs"
        ? KernelDevice.OfNumber(mount.DeviceNumber) is not { SizeBytes: > 0 }
        : mount.Source.StartsWith("/dev/", StringComparison.Ordinal) && FileStatus.Of(mount.Source, out int error) switch
        {
            // A container's /dev lacks most disks, and /dev/shm holds files.
            null => error == Tmds.Linux.LibC.ENOENT && MountTable.FindByMountPoint("/dev") is { Type: "devtmpfs" } && !mount.Source.StartsWith("/dev/shm/", StringComparison.Ordinal),
            { } node => node.IsBlockDevice && !HasDisk(mount.Source),
        });

    // A card reader keeps its node, with a size of 0.
    private static bool HasDisk(string path) => FileStatus.Of(path) is { } node && KernelDevice.Of(node) is { SizeBytes: > 0 };

    private static Guid? AskUuid(MountEntry mount)
    {
        try
        {
            using var daemon = MountClient.TryOpen(mount.MountPoint);
            return daemon?.Mount.DeviceNumber == mount.DeviceNumber ? daemon.Identify().Uuid : null;
        }
        catch (LimeFsException)
        {
            return null;
        }
    }
}

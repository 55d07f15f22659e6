using LimeFs.Format;
using LimeFs.Format.Control;
using LimeFs.Format.Devices;
using LimeFs.Fuse.Native;

namespace LimeFs.Fuse.Disks;

/// <summary>
/// A mount whose disk was unplugged or lost power, and is not waited for. The mount keeps the old name taken, so the
/// disk comes back under another. Finding out reads no disk: sysfs shows what is gone, and udev's links what has come.
/// </summary>
/// <param name="Mount">The mount that is left.</param>
/// <param name="Uuid">Its volume's; null if the daemon cannot be asked.</param>
internal sealed record DroppedDisk(MountEntry Mount, Guid? Uuid)
{
    /// <summary>The name that the disk has now; null if it is not back, or there is no udev.</summary>
    public string? NewDevice { get; init; } = Uuid is { } uuid ? FindNode(uuid) : null;

    public string WhatHappened => $"The disk {Mount.Source} was disconnected while it was mounted on {Mount.MountPoint}"
        + (NewDevice is null ? "." : $", and is back as {NewDevice}.");

    /// <summary>What is left to do once the mount is gone.</summary>
    public string StepsAfterUnmount => NewDevice is null
        ? $"Check its cable and power, find its new name with 'lsblk -f', and mount that on {Mount.MountPoint}."
        : $"Run 'limefs mount {NewDevice} {Mount.MountPoint}', which recovers all that was synced.";

    public string Explanation =>
        $"{WhatHappened} Stop the recorder, and run 'limefs umount {Mount.MountPoint}'. {StepsAfterUnmount}";

    /// <summary>Null while the disk is there, under any name, or is waited for.</summary>
    public static DroppedDisk? Of(MountEntry mount) =>
        IsGone(mount) && MountClient.TryAsk(mount, daemon => daemon.TryGetStatus()) is not { Service.HasDisk: true }
            ? new DroppedDisk(mount, MountClient.TryIdentify(mount)?.Uuid)
            : null;

    /// <summary>The mount that had a disk under this name, which is gone. It may have found the disk again.</summary>
    public static MountEntry? FindByOldName(string device) =>
        MountTable.Read().LastOrDefault(mount => mount.IsLimeFs && mount.Source == device && IsGone(mount));

    /// <summary>The mount that a device has left behind, given its old name or its new one.</summary>
    public static DroppedDisk? Find(string device)
    {
        string path = SystemCalls.TryResolve(device, out _) ?? Path.GetFullPath(device is "" ? "/" : device);
        var all = MountTable.Read().Where(mount => mount.IsLimeFs).Select(Of).OfType<DroppedDisk>().ToList();
        return all.Find(dropped =>
            dropped.Mount.Source == path || dropped.NewDevice == path || DiskSearch.LinkTo(dropped.Uuid) == path);
    }

    private static string? FindNode(Guid uuid) =>
        SystemCalls.TryResolve(DiskSearch.LinkTo(uuid), out _) is { } node && HasDisk(node) ? node : null;

    private static bool IsGone(MountEntry mount)
    {
        if (!Directory.Exists("/sys/dev/block"))
        {
            return false;
        }

        return mount.Type == "fuseblk.limefs"
            ? KernelDevice.OfNumber(mount.DeviceNumber) is not { SizeBytes: > 0 }
            : mount.Source.StartsWith("/dev/", StringComparison.Ordinal) && IsNodeGone(mount.Source);
    }

    private static bool IsNodeGone(string path)
    {
        if (FileStatus.Of(path, out int error) is { } node)
        {
            return node.IsBlockDevice && !HasDisk(path);
        }

        // A container's /dev lacks most disks, and /dev/shm holds files.
        return error == Tmds.Linux.LibC.ENOENT
            && MountTable.FindByMountPoint("/dev") is { Type: "devtmpfs" }
            && !path.StartsWith("/dev/shm/", StringComparison.Ordinal);
    }

    // A card reader keeps its node, with a size of 0.
    private static bool HasDisk(string path) =>
        FileStatus.Of(path) is { } node && KernelDevice.Of(node) is { SizeBytes: > 0 };
}

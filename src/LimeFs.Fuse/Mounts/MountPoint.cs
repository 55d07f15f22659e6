using LimeFs.Format;
using LimeFs.Format.Control;
using LimeFs.Fuse.Disks;
using LimeFs.Fuse.Native;
using Tmds.Linux;

namespace LimeFs.Fuse.Mounts;

/// <summary>Checks on the folder that a volume is, or is to be, mounted on.</summary>
internal static class MountPoint
{
    /// <summary>The folder's real path.</summary>
    public static string Resolve(string folder) =>
        SystemCalls.TryResolve(folder, out var error) ?? throw new LimeFsException(error == LibC.ENOENT
            ? $"The mount point '{folder}' does not exist. Check the path, or make it with mkdir."
            : $"Cannot reach the mount point {folder}: {SystemCalls.Describe(error)}. "
                + "Check the path and its permissions.");

    /// <summary>The LimeFs mount whose root the folder is.</summary>
    public static MountEntry RequireMounted(string folder) => MountTable.FindByMountPoint(Resolve(folder)) switch
    {
        { IsLimeFs: true } mount => mount,
        { } other => throw new LimeFsException(
            $"{folder} holds a mount of type {other.Type}, not LimeFs. Use umount(8) and mount(8) for it."),
        null => throw new LimeFsException(
            $"Nothing is mounted on {folder}. 'findmnt -t fuse.limefs,fuseblk.limefs' lists the mount points."),
    };

    /// <summary>Whether its daemon has ended. The kernel answers stat from its cache, but never statfs.</summary>
    public static unsafe bool IsDead(MountEntry mount)
    {
        statvfs space;
        return Interop.GetSpace(mount.MountPoint, &space) != 0
            && SystemCalls.LastError is var error && (error == LibC.ENOTCONN || error == LibC.ECONNABORTED);
    }

    /// <summary>Refuses a folder that is in use, and returns the dead LimeFs mount on it, if there is one.</summary>
    public static MountEntry? RequireFree(string realPath) => MountTable.FindByMountPoint(realPath) switch
    {
        // An automounter holds the folder while it waits for this very mount.
        null or { Type: "autofs" } when Directory.Exists(realPath) => null,
        null => throw new LimeFsException(
            $"The mount point {realPath} is not a folder. Name a folder, after the image."),
        { IsLimeFs: true } mount when IsDead(mount) => mount,
        { IsLimeFs: true } mount when DroppedDisk.Of(mount) is { } dropped =>
            throw new LimeFsException(dropped.Explanation),
        var mount => throw new LimeFsException(
            $"The mount point {realPath} is busy: {mount.Source} is mounted on it. "
            + "Unmount that, or choose another folder."),
    };
}

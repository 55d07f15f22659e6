using LimeFs.Format.Control;
using LimeFs.Fuse.Native;
using LimeFs.Fuse.Options;
using LimeFs.Fuse.Sessions;
using Tmds.Linux;

namespace LimeFs.Fuse.Mounts;

/// <summary>Makes the kernel's mount table say <c>ro</c> of a volume that has failed. Only root may.</summary>
internal static class ReadOnlyFlag
{
    private static readonly (string Option, MountFlags Flag)[] Kept =
    [
        ("nosuid", MountFlags.NoSuid), ("nodev", MountFlags.NoDev), ("noexec", MountFlags.NoExec),
        ("sync", MountFlags.Synchronous), ("nosymfollow", MountFlags.NoSymFollow), ("noatime", MountFlags.NoAtime),
    ];

    /// <summary>
    /// False if it is worth another try: the kernel refuses while a file is open for writing, or open and deleted.
    /// </summary>
    public static bool TrySet(FuseSession session, string deviceNumber) =>
        MountTable.Read()
            .Where(mount => mount.DeviceNumber == deviceNumber)
            .Select(mount => SelfWait.Call(session, () => Remount(mount)))
            .FirstOrDefault(error => error != LibC.ENOENT) != LibC.EBUSY;

    private static int Remount(MountEntry mount)
    {
        // By descriptor, so that it cannot be another's mount that has taken the folder.
        using var root = SystemCalls.TryOpen(mount.MountPoint, LibC.O_PATH, out _);
        string path = $"/proc/thread-self/fd/{root?.Descriptor()}";
        if (root is null || MountTable.GetDeviceNumber(path) != mount.DeviceNumber)
        {
            return LibC.ENOENT;
        }

        var flags = Kept
            .Where(kept => mount.Options.Contains(kept.Option))
            .Aggregate(MountFlags.Remount | MountFlags.ReadOnly, (all, kept) => all | kept.Flag);
        return Interop.Mount(null, path, null, (nuint)flags, null) == 0 ? 0 : SystemCalls.LastError;
    }
}

using System.ComponentModel;
using System.Diagnostics;
using LimeFs.Format;
using LimeFs.Format.Control;
using LimeFs.Fuse.Native;
using Tmds.Linux;

namespace LimeFs.Fuse.Mounts;

/// <summary>Takes a mount out of the kernel's table: by umount(2) for root, through fusermount3 for a user.</summary>
internal static class Unmounter
{
    /// <summary>Returns null, or the reason why it is still mounted.</summary>
    /// <param name="mountPoint">The real path.</param>
    /// <param name="isLazy">Whether to detach it even while it is in use.</param>
    public static string? TryUnmount(string mountPoint, bool isLazy)
    {
        if (Environment.IsPrivilegedProcess)
        {
            var flags = LibC.UMOUNT_NOFOLLOW | (isLazy ? LibC.MNT_DETACH : 0);
            return Interop.Unmount(mountPoint, flags) == 0 ? null : SystemCalls.Describe(SystemCalls.LastError);
        }

        try
        {
            string[] arguments = [isLazy ? "-uz" : "-u", "--", mountPoint];
            var command = new ProcessStartInfo("fusermount3", arguments) { RedirectStandardError = true };
            using var helper = Process.Start(command)!;
            var complaint = helper.StandardError.ReadToEnd().Trim();
            helper.WaitForExit();
            return helper.ExitCode == 0 ? null : complaint;
        }
        catch (Win32Exception)
        {
            return "fusermount3, of the fuse3 package, was not found";
        }
    }

    /// <summary>Detaches a dead mount, even if processes still have its files open.</summary>
    public static void Clear(MountEntry dead)
    {
        if (TryUnmount(dead.MountPoint, isLazy: true) is { } reason)
        {
            throw new LimeFsException(
                $"Cannot clear the dead mount on {dead.MountPoint}: {reason}. Have root run 'umount -l' on it.");
        }
    }

    /// <summary>Sends the daemon what the kernel still holds, and has it commit.</summary>
    /// <returns>
    /// Each is 0 or an errno: of any write-back that failed since the mount and was not reported, and of this commit.
    /// </returns>
    public static (int WriteBackError, int CommitError) Flush(string mountPoint)
    {
        // The kernel passes on syncfs only for fuseblk, but always a folder's fsync. Root may not open a user's mount.
        using var root = SystemCalls.TryOpen(mountPoint, LibC.O_RDONLY | LibC.O_DIRECTORY, out _);
        return root is null ? default : (ErrorOf(FileCalls.SyncFilesystem(root)), ErrorOf(FileCalls.Sync(root)));
    }

    private static int ErrorOf(int result) => result == 0 ? 0 : SystemCalls.LastError;
}

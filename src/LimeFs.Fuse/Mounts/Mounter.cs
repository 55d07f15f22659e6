using LimeFs.Format;
using LimeFs.Format.Control;
using LimeFs.Fuse.Disks;
using LimeFs.Fuse.Logging;
using LimeFs.Fuse.Native;
using LimeFs.Fuse.Options;
using LimeFs.Fuse.Sessions;
using LimeFs.Layout.Extents;
using Microsoft.Extensions.Logging;
using Microsoft.Win32.SafeHandles;
using Tmds.Linux;

namespace LimeFs.Fuse.Mounts;

/// <summary>Puts a mount in the kernel's table: by mount(2) for root, through fusermount3 for a user.</summary>
internal static class Mounter
{
    private const string FuseDevicePath = "/dev/fuse";
    private const MountFlags RootOnlyFlags = MountFlags.NoSymFollow;

    public static SafeFileHandle OpenFuseDevice() =>
        SystemCalls.TryOpen(FuseDevicePath, LibC.O_RDWR, out var error) ?? throw new LimeFsException(
            error == LibC.EACCES || error == LibC.EPERM
                ? $"No permission to use {FuseDevicePath}. Mount as root, "
                    + $"or have root run 'chmod 666 {FuseDevicePath}'; a container needs '--device {FuseDevicePath}'."
                : $"There is no FUSE device {FuseDevicePath}. "
                    + $"Run 'modprobe fuse', or start the container with '--device {FuseDevicePath}'.");

    /// <summary>Requests to the new mount wait until the session that is returned has had its handshake.</summary>
    public static FuseSession Mount(VolumeDevice volume, string mountPoint, MountOptions options, ILogger logger)
    {
        var session = new FuseSession(Environment.IsPrivilegedProcess ? "rw" : DescribeForHelper(volume.Path, options));
        try
        {
            if (Environment.IsPrivilegedProcess)
            {
                using var device = OpenFuseDevice();
                MountAsRoot(device, volume, mountPoint, options, logger);
                session.Adopt(device);
            }
            else if (session.MountThroughHelper(mountPoint) is { } complaint)
            {
                throw new LimeFsException(
                    $"{complaint}. Check that fuse3 is installed and that the folder is yours, or mount as root.");
            }

            return session;
        }
        catch
        {
            session.Dispose();
            throw;
        }
    }

    /// <summary>
    /// Mounts a block device that is mounted already. The kernel shares that mount's daemon, and ignores the connection
    /// offered.
    /// </summary>
    public static void MountAgain(MountEntry first, string mountPoint, MountOptions options)
    {
        using var unused = OpenFuseDevice();
        var data = $"{DescribeForKernel(unused, options)},blksize={Blocks.Size}";
        if (Interop.Mount(first.Source, mountPoint, first.Type, (nuint)options.Flags, data) != 0)
        {
            throw Refusal(mountPoint, SystemCalls.LastError);
        }
    }

    /// <summary>Has the kernel read further ahead than the 128 KiB that INIT can ask for. Only root may.</summary>
    public static void TrySetReadAhead(MountEntry mount, long bytes)
    {
        var suffix = mount.Type.StartsWith("fuseblk", StringComparison.Ordinal) ? "-fuseblk" : "";
        var path = $"/sys/class/bdi/{mount.DeviceNumber}{suffix}/read_ahead_kb";
        using var setting = SystemCalls.TryOpen(path, LibC.O_WRONLY, out _);
        if (setting is not null)
        {
            var kibibytes = System.Text.Encoding.ASCII.GetBytes($"{bytes >> 10}");
            Interop.Write(setting.Descriptor(), kibibytes, kibibytes.Length);
        }
    }

    private static void MountAsRoot(
        SafeFileHandle device, VolumeDevice volume, string mountPoint, MountOptions options, ILogger logger)
    {
        var data = DescribeForKernel(device, options);
        using var loop = volume.IsBlockDevice ? null : LoopDevice.TryAttach(volume.Path, volume.CanBeWritten);

        // fuseblk takes no sectors that are larger than its blocks.
        if ((volume.IsBlockDevice && !volume.HasLargeSectors) || loop is not null)
        {
            var (source, blockData) = (loop?.Path ?? NameOf(volume, options), $"{data},blksize={Blocks.Size}");
            if (Interop.Mount(source, mountPoint, "fuseblk.limefs", (nuint)options.Flags, blockData) == 0)
            {
                return;
            }

            // The root of a user namespace may not mount fuseblk. A kernel without CONFIG_BLK_DEV_WRITE_MOUNTED
            // mounts no device that is open for writing.
            if (SystemCalls.LastError is var error && error != LibC.EPERM && error != LibC.EBUSY)
            {
                throw Refusal(mountPoint, error);
            }
        }

        if (Interop.Mount(NameOf(volume, options), mountPoint, "fuse.limefs", (nuint)options.Flags, data) != 0)
        {
            throw Refusal(mountPoint, SystemCalls.LastError);
        }

        logger.MountedWithoutBlockDevice();
    }

    // systemd unmounts a device that has gone, and before release 256 no option keeps it from that.
    private static string NameOf(VolumeDevice volume, MountOptions options) =>
        volume.IsBlockDevice && options.ReconnectTime > TimeSpan.Zero
            && volume.Path.StartsWith("/dev/", StringComparison.Ordinal) && Directory.Exists("/run/systemd/system")
            ? MountTable.Detour + volume.Path
            : volume.Path;

    private static LimeFsException Refusal(string mountPoint, int error)
    {
        bool isDenied = error == LibC.EPERM || error == LibC.EACCES;
        var advice = isDenied ? "A container needs CAP_SYS_ADMIN for it." : "'dmesg' may say why.";
        return new($"The kernel refused to mount on {mountPoint}: {SystemCalls.Describe(error)}. {advice}");
    }

    private static string DescribeForKernel(SafeFileHandle device, MountOptions options)
    {
        var always = $"fd={device.Descriptor()},rootmode=40000,user_id=0,group_id=0,default_permissions,allow_other";
        return string.Join(',', [always, .. options.SecurityContexts]);
    }

    private static string DescribeForHelper(string image, MountOptions options)
    {
        if ((options.Flags & RootOnlyFlags) != 0 || !options.Flags.HasFlag(MountFlags.NoSuid | MountFlags.NoDev))
        {
            throw new LimeFsException(
                "Only root may mount with suid, dev or nosymfollow. Leave the option out, or use sudo.");
        }

        (bool IsSet, string Option)[] choices =
        [
            (options.IsReadOnly, "ro"),
            (options.Flags.HasFlag(MountFlags.NoExec), "noexec"),
            (options.Flags.HasFlag(MountFlags.Synchronous), "sync"),
            (options.Flags.HasFlag(MountFlags.DirSync), "dirsync"),
            (options.AllowsOthers, "allow_other"),
        ];
        string[] all =
        [
            $"fsname={image}", "subtype=limefs", "default_permissions", "noatime",
            .. choices.Where(choice => choice.IsSet).Select(choice => choice.Option), .. options.SecurityContexts,
        ];
        return string.Join(',', all.Select(option => option.Replace(@"\", @"\\").Replace(",", @"\,")));
    }
}

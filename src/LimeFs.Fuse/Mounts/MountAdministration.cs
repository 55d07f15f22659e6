using System.Diagnostics;
using LimeFs.Format;
using LimeFs.Format.Control;
using LimeFs.Format.Devices;
using LimeFs.Fuse.Disks;
using LimeFs.Fuse.Logging;
using LimeFs.Fuse.Native;
using LimeFs.Fuse.Options;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Logging.Abstractions;
using Tmds.Linux;

namespace LimeFs.Fuse.Mounts;

/// <summary>What another process can do to a running mount.</summary>
public static class MountAdministration
{
    // All data is committed before this wait starts, so the daemon has only a checkpoint left to write.
    private static readonly TimeSpan ClosingPatience = TimeSpan.FromSeconds(60);
    private static readonly TimeSpan SearchTime = TimeSpan.FromSeconds(2);

    /// <summary>Unmounts, and returns once the image is whole and unlocked.</summary>
    /// <param name="folder">A mount point, or an image or device, all of whose mounts then go.</param>
    /// <returns>A note for the user, or null.</returns>
    public static string? Unmount(string folder)
    {
        if (!Directory.Exists(folder)
            && (DroppedDisk.Find(folder)?.Mount ?? DroppedDisk.FindByOldName(folder)) is { } left
            && IsOnTop(left))
        {
            return Unmount(left, left.MountPoint);
        }

        if (SystemCalls.TryResolve(folder, out _) is not { } path
            || MountTable.FindByMountPoint(path) is { IsLimeFs: true }
            || Directory.Exists(path))
        {
            return Unmount(MountPoint.RequireMounted(folder), folder);
        }

        var mount = MountClient.FindMount(path) ?? throw new LimeFsException(
            $"{folder} is not mounted. 'findmnt -t fuse.limefs,fuseblk.limefs' lists the volumes that are.");
        string? note = null;
        for (; mount is not null; mount = MountClient.FindMount(path))
        {
            note = IsOnTop(mount)
                ? Unmount(mount, mount.MountPoint)
                : throw new LimeFsException(
                    $"{folder} is mounted on {mount.MountPoint}, under another mount. Unmount that one first.");
        }

        return note;
    }

    private static bool IsOnTop(MountEntry mount) =>
        MountTable.FindByMountPoint(mount.MountPoint)?.DeviceNumber == mount.DeviceNumber;

    /// <summary>Shows a volume that root has mounted on another folder too, as a second mount of a disk does.</summary>
    /// <returns>False if there is no such mount to share.</returns>
    public static bool TryShare(string image, string folder, MountOptions options, ILogger logger)
    {
        // The superblock's options come last. A read-only image may have a daemon, and so options, for each mount.
        if (!Environment.IsPrivilegedProcess
            || MountClient.FindMount(image) is not { Type: "fuseblk.limefs" } first
            || (first.Options.Last(option => option is "ro" or "rw") == "ro") != options.IsReadOnly
            || (options.IsReadOnly && SystemCalls.TryResolve(image, out _) != first.Source)
            || MountPoint.IsDead(first)
            || KernelDevice.OfNumber(first.DeviceNumber) is { SizeBytes: 0 }
            || FileStatus.Of(first.Source) is null
            || DroppedDisk.Of(first) is not null)
        {
            return false;
        }

        var mountPoint = MountPoint.Resolve(folder);
        if (MountPoint.RequireFree(mountPoint) is { } dead)
        {
            Unmounter.Clear(dead);
            logger.ClearedDeadMount(mountPoint);
        }

        Mounter.MountAgain(first, mountPoint, options);
        if (MountTable.FindByMountPoint(mountPoint) is { } second && MountPoint.IsDead(second))
        {
            // The first mount has ended meanwhile.
            Unmounter.Clear(second);
            return false;
        }

        if (options.TunesDaemon)
        {
            logger.SharedMount(image, first.MountPoint);
        }

        return true;
    }

    /// <summary>Changes the flags of a mount, and its commit interval. Going read-only commits first.</summary>
    public static void Remount(string folder, MountOptions options) => Remount(folder, options, NullLogger.Instance);

    /// <summary>The same, with a warning of the options that it cannot change.</summary>
    internal static void Remount(string folder, MountOptions options, ILogger logger)
    {
        var mount = MountPoint.RequireMounted(folder);
        if (!Environment.IsPrivilegedProcess)
        {
            throw new LimeFsException("Only root may remount. Unmount the volume and mount it again.");
        }

        using var daemon = MountClient.TryOpen(mount.MountPoint)
            ?? throw new LimeFsException($"{folder} was unmounted meanwhile. Mount it again.");
        var wasReadOnly = daemon.Identify().IsReadOnly;
        if (options.IsReadOnly)
        {
            Unmounter.Flush(mount.MountPoint);
        }
        else
        {
            daemon.SetReadOnly(false);
        }

        if (Interop.Mount(null, mount.MountPoint, null, (nuint)options.Flags, null) != 0)
        {
            var error = SystemCalls.LastError;
            daemon.SetReadOnly(wasReadOnly);
            throw new LimeFsException(error == LibC.EBUSY
                ? $"{folder} is busy: a file is open for writing, or open and deleted. "
                    + $"Stop {MountHolders.Describe(mount.DeviceNumber) ?? "what has it"}, then try again."
                : $"Cannot remount {folder}: {SystemCalls.Describe(error)}. Unmount the volume and mount it again.");
        }

        daemon.SetReadOnly(options.IsReadOnly);
        if (options.CommitInterval is { } interval)
        {
            daemon.SetCommitInterval(interval);
        }

        // No error: mount(8) adds fstab's options to every remount, also the one that precedes a shutdown.
        if (FinishRemount(daemon, options) is [_, ..] unchanged)
        {
            logger.RemountedWithout(folder, string.Join(',', unchanged));
        }
    }

    /// <summary>Returns the options that were asked for, and are not in force.</summary>
    private static List<string> FinishRemount(MountClient daemon, MountOptions options)
    {
        try
        {
            daemon.SetSynchronous(options.Flags.HasFlag(MountFlags.Synchronous));
            return [.. options.Fixed.Except(daemon.GetFixedOptions())];
        }
        catch (LimeFsException)
        {
            // A daemon of an earlier release does not say what it has.
            return [.. options.Fixed.Texts];
        }
    }

    private static string? Unmount(MountEntry mount, string folder)
    {
        if (MountPoint.IsDead(mount))
        {
            Unmounter.Clear(mount);
            return $"The daemon of {folder} had died. Its mount is cleared; the next mount recovers the volume.";
        }

        bool isAway = IsDiskAway(mount);
        var (writeBackError, commitError) = isAway ? default : Unmounter.Flush(mount.MountPoint);
        string? spoolFailure = isAway || commitError != 0 ? null : MountClient.TryAsk(mount, DrainSpool);

        // Root may unmount a user's mount, though it may not look into it.
        var image = MountClient.TryIdentify(mount)?.Image ?? mount.Source;
        var dropped = DroppedDisk.Of(mount);
        if (Unmounter.TryUnmount(mount.MountPoint, isLazy: false) is { } reason)
        {
            throw new LimeFsException(MountHolders.Describe(mount.DeviceNumber) is { } holders
                ? $"{folder} is busy: it is in use by {holders}. Stop them, then try again."
                : $"Cannot unmount {folder}: {reason}. "
                    + "Run the command as root, and check that nothing is mounted inside it.");
        }

        var sibling = MountTable.Read()
            .FirstOrDefault(other => other.DeviceNumber == mount.DeviceNumber && other.IsLimeFs);
        if (sibling is not null && (isAway || MountClient.FindMount(image)?.DeviceNumber == sibling.DeviceNumber))
        {
            return $"The volume is still mounted on {sibling.MountPoint}.";
        }

        if (dropped is not null)
        {
            throw new LimeFsException(
                $"{dropped.WhatHappened} It is unmounted now, and what was not synced is lost. "
                + dropped.StepsAfterUnmount);
        }

        if (isAway)
        {
            throw new LimeFsException(
                $"The disk {image} was disconnected. {folder} is unmounted now, and what was not synced may be lost. "
                + "Check its cable and power, find its name with 'lsblk -f', and mount it again.");
        }

        AwaitUnlock(image);
        if (spoolFailure is not null)
        {
            throw new LimeFsException($"{folder} is unmounted. {spoolFailure}");
        }

        if (commitError != 0)
        {
            throw new LimeFsException(
                $"{folder} is unmounted, but its last changes could not be written: "
                + $"{SystemCalls.Describe(commitError)}. Check the disk, then run 'limefs fsck {image}'.");
        }

        return writeBackError == 0
            ? null
            : "The volume is whole, but earlier some data written through mmap or writeback_cache was refused: "
                + $"{SystemCalls.Describe(writeBackError)}.";
    }

    // That may take longer than the daemon is waited for afterwards, when it can no longer tell how it went.
    private static string? DrainSpool(MountClient daemon) => daemon.TryGetStatus()?.Wear?.Spool is { SizeBytes: > 0 }
        ? SpoolDrain.Await(daemon, onProgress: _ => { }, CancellationToken.None)
        : null;

    // Asking starts the search for a disk that went while it was idle, and may be back already.
    private static bool IsDiskAway(MountEntry mount)
    {
        TimeSpan? Ask() => MountClient.TryAsk(mount, daemon => daemon.TryGetStatus())?.Service?.DiskAway;
        TimeSpan? away;
        while ((away = Ask()) < SearchTime)
        {
            Thread.Sleep(50);
        }

        return away is not null;
    }

    private static void AwaitUnlock(string image)
    {
        var clock = Stopwatch.StartNew();
        while (DeviceLock.IsHeld(image, byWriter: true))
        {
            if (clock.Elapsed > ClosingPatience)
            {
                throw new LimeFsException(
                    $"{image} is committed and unmounted here, but still locked. "
                    + "Unmount it in the container or mount namespace that has it too.");
            }

            Thread.Sleep(2);
        }
    }
}

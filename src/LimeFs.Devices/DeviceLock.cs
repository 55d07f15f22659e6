using System.Diagnostics;
using System.Runtime.InteropServices;
using LimeFs.Format.Control;
using Microsoft.Win32.SafeHandles;
using Tmds.Linux;
using static Tmds.Linux.LibC;

namespace LimeFs.Format.Devices;

/// <summary>
/// One writer per volume, under whatever name it is opened. Besides the path itself this locks the same bytes in
/// everything beneath it: the kernel's own node for the device, a partition's disk, a loop device's file.
/// The locks belong to open file descriptions, so they end with the process and do not hold up udev.
/// </summary>
internal sealed class DeviceLock : IDisposable
{
    private const long WholeFile = 0;

    // A daemon whose mount has just ended may still be writing its last checkpoint.
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(2);
    private static readonly TimeSpan RetryPause = TimeSpan.FromMilliseconds(10);

    private readonly Stopwatch _waited = Stopwatch.StartNew();
    private readonly List<SafeFileHandle> _files = [];
    private readonly List<(SafeFileHandle File, long Start, long Length)> _writableRanges = [];
    private readonly string _path;
    private readonly bool _startsShared;

    /// <summary>Takes the locks, or throws <see cref="VolumeInUseException"/>. Disposing closes the file.</summary>
    public DeviceLock(string path, SafeFileHandle file, FileStatus status, DeviceAccess access)
    {
        _path = path;
        _startsShared = access == DeviceAccess.Upgradable;
        _files.Add(file);
        try
        {
            if (access != DeviceAccess.Peek)
            {
                Lock(file, access != DeviceAccess.Read, 0, WholeFile);
                LockBeneath(status, access != DeviceAccess.Read, 0, KernelDevice.Of(status)?.SizeBytes ?? WholeFile);
            }

            if (access == DeviceAccess.Claim)
            {
                Claim(path, status);
            }
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    /// <summary>Whether anyone has the image open for writing, or else for reading too.</summary>
    public static unsafe bool IsHeld(string path, bool byWriter)
    {
        using var file = DeviceOpener.TryOpen(path, O_RDONLY | O_NONBLOCK, out _);
        var probe = new flock { l_type = (short)(byWriter ? F_RDLCK : F_WRLCK) };
        return file is not null && Interop.Fcntl(file, F_OFD_GETLK, (nint)(&probe)) == 0 && probe.l_type != F_UNLCK;
    }

    public void SetExclusive(bool isExclusive)
    {
        _waited.Restart();
        try
        {
            _writableRanges.ForEach(range => SetLock(range.File, isExclusive, range.Start, range.Length));
        }
        catch (VolumeInUseException) when (isExclusive)
        {
            SetExclusive(false);
            throw;
        }
    }

    public unsafe void Dispose()
    {
        foreach (SafeFileHandle file in _files)
        {
            // Closing is not enough while a child, between its fork and its exec, shares the description.
            var everything = new flock { l_type = (short)F_UNLCK };
            Interop.Fcntl(file, F_OFD_SETLK, (nint)(&everything));
            file.Dispose();
        }

        _files.Clear();
    }

    private void LockBeneath(FileStatus node, bool exclusive, long start, long length)
    {
        if (KernelDevice.Of(node) is not { } device)
        {
            return;
        }

        if (device.NodePath is { } usualPath && FileStatus.Of(usualPath)?.Identity != node.Identity)
        {
            LockAlias(usualPath, exclusive, start, length);
        }

        if (device.Disk is { } disk)
        {
            // Shared is enough to keep out a writer of the whole disk. Opening the disk for writing
            // would make udev read its partitions anew when it is closed.
            start += device.StartBytes;
            device = disk;
            LockAlias(disk.NodePath, exclusive: false, start, length);
        }

        if (device.BackingFile is { } backingPath && FileStatus.Of(backingPath) is { } backing)
        {
            start += device.StartBytes;
            LockAlias(backingPath, exclusive, start, length);
            LockBeneath(backing, exclusive, start, length);
        }
    }

    // Whoever may use a device need not be allowed to open what is beneath it: take the best lock to be had.
    private void LockAlias(string? path, bool exclusive, long start, long length)
    {
        if (path is not null && DeviceOpener.TryOpen(path, exclusive ? O_RDWR : O_RDONLY, out _) is { } file)
        {
            _files.Add(file);
            Lock(file, exclusive, start, length);
        }
        else if (exclusive)
        {
            LockAlias(path, exclusive: false, start, length);
        }
    }

    private void Lock(SafeFileHandle file, bool exclusive, long start, long length)
    {
        SetLock(file, exclusive && !_startsShared, start, length);
        if (exclusive)
        {
            _writableRanges.Add((file, start, length));
        }
    }

    private unsafe void SetLock(SafeFileHandle file, bool exclusive, long start, long length)
    {
        var range = new flock { l_type = (short)(exclusive ? F_WRLCK : F_RDLCK), l_start = start, l_len = length };
        while (Interop.Fcntl(file, F_OFD_SETLK, (nint)(&range)) != 0)
        {
            int error = Marshal.GetLastPInvokeError();
            if (error != EAGAIN && error != EACCES && error != EINTR)
            {
                throw new LimeFsException(
                    $"Cannot lock {_path}: {Marshal.GetPInvokeErrorMessage(error)}. " +
                    "Keep the image on a filesystem that has file locks.");
            }

            PauseOrGiveUp(() => MountTable.FindByVolume(_path) is { } mount
                ? $"is in use: it is mounted on {mount.MountPoint}. Unmount it first, with 'limefs umount'."
                : "is in use: it is mounted under another name, or another limefs command has it open. " +
                    "Unmount it, or let that command finish.");
        }
    }

    // The kernel refuses O_EXCL if the device or one of its partitions is mounted, swapped to or part of an array.
    private void Claim(string path, FileStatus status)
    {
        while (status.IsBlockDevice)
        {
            if (DeviceOpener.TryOpen(path, O_RDONLY | O_EXCL, out int error) is { } claimed)
            {
                _files.Add(claimed);
            }

            if (error != EBUSY)
            {
                break;
            }

            string through = path == _path ? "" : $" through {path}";
            PauseOrGiveUp(() => $"is in use{through}: it or one of its partitions is mounted, " +
                $"or holds swap, RAID or LVM. 'lsblk {path}' shows which; release it first.");
        }

        foreach (KernelDevice loop in KernelDevice.LoopsOver(status))
        {
            if (loop.NodePath is { } loopPath && FileStatus.Of(loopPath) is { } loopStatus)
            {
                Claim(loopPath, loopStatus);
            }
        }

        if (path == _path && KernelDevice.Of(status) is { StartBytes: 0, BackingFile: { } backingPath } device
            && FileStatus.Of(backingPath) is { } backing)
        {
            ClaimOtherLoops(device, backing);
        }
    }

    // A second loop device over the same bytes is one more name for the volume.
    private void ClaimOtherLoops(KernelDevice device, FileStatus backing)
    {
        foreach (var loop in KernelDevice.LoopsOver(backing).Where(other => other.StartBytes < device.SizeBytes))
        {
            if (loop.NodePath is { } path && path != device.NodePath && FileStatus.Of(path) is { } status)
            {
                Claim(path, status);
            }
        }
    }

    private void PauseOrGiveUp(Func<string> complaint)
    {
        if (_waited.Elapsed >= Patience)
        {
            throw new VolumeInUseException($"{_path} {complaint()}");
        }

        Thread.Sleep(RetryPause);
    }
}

using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;
using static Tmds.Linux.LibC;

namespace LimeFs.Format.Devices;

/// <summary>An image or a block device, locked while open. I/O bypasses the page cache where that works.</summary>
public sealed class FileBlockDevice : IBlockDevice
{
    private readonly SafeFileHandle _file;
    private readonly DeviceLock _lock;
    private readonly DirectTransfers _transfers;

    private FileBlockDevice(string path, FileStatus status, SafeFileHandle file, DeviceAccess access)
    {
        _file = file;
        _lock = new(path, file, status, access);
        _transfers = new(path, file);
        Path = path;
        IsBlockDevice = status.IsBlockDevice;
        DeviceNumber = status.DeviceNumber;
        PartitionStartBytes = KernelDevice.Of(status) is { Disk: not null } partition ? partition.StartBytes : 0;
        SizeBytes = Interop.Seek(file, 0, SEEK_END);
    }

    public string Path { get; }

    public bool IsBlockDevice { get; }

    /// <summary>A block device's number, as MAJOR:MINOR.</summary>
    public string DeviceNumber { get; }

    /// <summary>Where on its disk a partition starts; 0 for anything else.</summary>
    public long PartitionStartBytes { get; }

    public long SizeBytes { get; private set; }

    /// <summary>Whether I/O bypasses the page cache.</summary>
    public bool IsDirect => _transfers.IsDirect;

    /// <summary>A block device's logical sector size; 0 for an image.</summary>
    internal long SectorBytes => KernelDevice.OfNumber(DeviceNumber)?.SectorBytes ?? 0;

    internal SafeFileHandle Handle => _file;

    /// <summary>The kernel sets the size of a disk that has gone to 0.</summary>
    internal bool IsGone => IsBlockDevice && Interop.Seek(_file, 0, SEEK_END) <= 0;

    /// <summary>An image that still takes writes, all of which are lost when it is closed.</summary>
    internal bool IsDeleted =>
        !IsBlockDevice && FileStatus.Of($"/proc/self/fd/{_file.DangerousGetHandle()}") is { IsDeleted: true };

    /// <exception cref="VolumeInUseException">Someone else still held it after two seconds.</exception>
    /// <exception cref="WriteProtectedException">It can only be read.</exception>
    /// <exception cref="LimeFsException">It is missing, empty, of another format, or cannot be opened.</exception>
    public static FileBlockDevice Open(string path, DeviceAccess access)
    {
        FileBlockDevice device = OpenAnyContent(path, access);
        try
        {
            if (device.SizeBytes <= 0)
            {
                throw new LimeFsException(device.IsBlockDevice
                    ? $"{path} is empty: no disk is behind it. 'lsblk' lists the block devices."
                    : $"{path} is empty. Check the path, and that it was copied whole.");
            }

            Signatures.RefuseOtherFormat(device);
            return device;
        }
        catch
        {
            device.Dispose();
            throw;
        }
    }

    /// <summary>As <see cref="Open"/>, for formatting and rescue: it does not matter what the image holds.</summary>
    public static FileBlockDevice OpenAnyContent(string path, DeviceAccess access)
    {
        FileStatus status = DeviceOpener.Inspect(path);
        bool writable = access is DeviceAccess.Upgradable or DeviceAccess.Write or DeviceAccess.Claim;

        // Linux opens a read-only block device for writing, and fails only the writes.
        return writable && KernelDevice.Of(status) is { IsReadOnly: true }
            ? throw DeviceOpener.WriteProtected(path)
            : new(path, status, DeviceOpener.Open(path, writable), access);
    }

    public void Read(long offset, Span<byte> destination)
    {
        CheckRange(offset, destination.Length);
        _transfers.Read(offset, destination);
    }

    public void Write(long offset, params ReadOnlySpan<ReadOnlyMemory<byte>> parts)
    {
        CheckRange(offset, parts.TotalBytes());
        _transfers.Write(offset, parts);
    }

    // Not FileStream.Flush: that returns normally when the flush fails with EIO.
    public void Flush()
    {
        while (Interop.SyncData(_file) != 0)
        {
            if (Marshal.GetLastPInvokeError() is var error && error != EINTR)
            {
                throw VectorTransfer.Failure($"flush {Path}", error);
            }
        }
    }

    /// <summary>Makes a writable device's lock exclusive, or shared again, without ever letting it go.</summary>
    /// <exception cref="VolumeInUseException">Another reader held it for two seconds. It stays shared.</exception>
    public void SetExclusive(bool isExclusive) => _lock.SetExclusive(isExclusive);

    public void Dispose() => _lock.Dispose();

    internal void RefreshSize() => SizeBytes = Interop.Seek(_file, 0, SEEK_END);

    private void CheckRange(long offset, long length)
    {
        if (offset < 0 || offset > SizeBytes - length)
        {
            throw new IOException(
                $"{Path} has no {length} bytes at {offset}: it ends at {SizeBytes}. Check that it is whole.", EIO);
        }
    }
}

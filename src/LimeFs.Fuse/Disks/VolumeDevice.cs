using LimeFs.Core.Disk;
using LimeFs.Format;
using LimeFs.Format.Control;
using LimeFs.Format.Devices;
using LimeFs.Format.Superblocks;
using LimeFs.Format.Tracing;
using LimeFs.Fuse.Logging;
using LimeFs.Fuse.Mounts;
using LimeFs.Fuse.Native;
using LimeFs.Fuse.Options;
using Microsoft.Extensions.Logging;
using Tmds.Linux;

namespace LimeFs.Fuse.Disks;

/// <summary>The image or disk under a mount: locked, known to hold a whole volume, and not yet written to.</summary>
internal sealed class VolumeDevice : IDisposable
{
    private readonly string _deviceNumber;
    private bool _isDisposed;

    private VolumeDevice(FileBlockDevice file, DeviceAccess access)
    {
        Superblock = ReadSuperblock(file);
        Blocks = Bay = new DiskBay(file, access);
        (IsBlockDevice, _deviceNumber) = (file.IsBlockDevice, file.DeviceNumber);
        CanBeWritten = access != DeviceAccess.Read;
        HasLargeSectors = file.SectorBytes > Layout.Extents.Blocks.Size;
    }

    public DiskBay Bay { get; }

    /// <summary>What the volume reads and writes.</summary>
    public IBlockDevice Blocks { get; private set; }

    /// <summary>The real path.</summary>
    public string Path => Bay.Path;

    public bool IsBlockDevice { get; }

    /// <summary>mkfs refuses such a disk, but a volume may have been copied to one.</summary>
    public bool HasLargeSectors { get; }

    public bool CanBeWritten { get; }

    /// <summary>As it was before the mount.</summary>
    public Superblock Superblock { get; }

    public static VolumeDevice Open(string image, bool isReadOnly)
    {
        var (file, access) = OpenFile(image, isReadOnly);
        try
        {
            return new VolumeDevice(file, access);
        }
        catch
        {
            file.Dispose();
            throw;
        }
    }

    /// <summary>The options as this volume allows them.</summary>
    public MountOptions Restrict(MountOptions options, ILogger logger)
    {
        if (options.Allocator is not null && Superblock.Mode == VolumeMode.Log)
        {
            throw new LimeFsException(
                $"{Path} is in log mode, which has no choice of allocator. Leave out allocator=.");
        }

        if (HasLargeSectors)
        {
            logger.HasLargeSectors(Path);
        }

        if (options.IsReadOnly || (CanBeWritten && !Superblock.HasUnknownReadOnlyFeatures))
        {
            return options;
        }

        var reason = !CanBeWritten ? "is write-protected"
            : Superblock.IsRetired ? "has been replaced by another disk"
            : "uses features that only a newer limefs can write";
        logger.MountedReadOnly(Path, reason);
        SetExclusive(false);
        return options.AsReadOnly();
    }

    /// <summary>
    /// Refuses a disk that the kernel still has mounted. A new mount of it would only be the old one again, with its
    /// dead connection.
    /// </summary>
    public void RequireUnclaimed()
    {
        if (!IsBlockDevice)
        {
            return;
        }

        using var claim = SystemCalls.TryOpen(Path, LibC.O_RDONLY | LibC.O_EXCL, out var error);
        if (error == LibC.EBUSY && Superblock.IsRetired && MountTable.FindByVolume(Path) is { } moved)
        {
            throw new LimeFsException(
                $"The kernel holds {Path} until {moved.MountPoint} is unmounted. 'limefs extract' can read it now.");
        }

        if (error == LibC.EBUSY)
        {
            throw new LimeFsException(MountHolders.Describe(_deviceNumber) is { } holders
                ? $"{Path} is still held by an earlier mount, which is in use by {holders}. "
                    + "Stop them, then mount again."
                : $"{Path} is still held by an earlier mount, or by RAID or LVM. "
                    + $"'lsblk {Path}' shows which; release it, then mount again.");
        }
    }

    /// <summary>Null if a disk that goes is not waited for.</summary>
    public Reconnection? PrepareReconnection(TimeSpan patience)
    {
        if (patience == TimeSpan.Zero)
        {
            return null;
        }

        Bay.PrepareSearch(Superblock.Uuid);
        return new Reconnection(Bay, patience);
    }

    public void TraceTo(string path, ILogger logger) =>
        Blocks = new TracingDevice(Bay, TraceFile.Create(path), logger.TraceFailed);

    /// <summary>Keeps readers out while the volume may change, and lets them in while it may not.</summary>
    public void SetExclusive(bool isExclusive)
    {
        if (isExclusive && !CanBeWritten)
        {
            throw new LimeFsException(
                $"{Path} was write-protected when it was mounted. Unmount it, make it writable, and mount it again.");
        }

        Bay.SetExclusive(isExclusive);
    }

    public void Dispose()
    {
        if (!_isDisposed)
        {
            _isDisposed = true;
            Blocks.Dispose();
        }
    }

    private static (FileBlockDevice File, DeviceAccess Access) OpenFile(string image, bool isReadOnly)
    {
        try
        {
            try
            {
                var access = isReadOnly ? DeviceAccess.Upgradable : DeviceAccess.Write;
                return (FileBlockDevice.Open(image, access), access);
            }
            catch (WriteProtectedException)
            {
                return (FileBlockDevice.Open(image, DeviceAccess.Read), DeviceAccess.Read);
            }
        }
        catch (VolumeInUseException) when (MountClient.FindMount(image) is { } mount)
        {
            throw new VolumeInUseException(
                $"{image} is in use: it is already mounted on {mount.MountPoint}. Use it there, or unmount it first.");
        }
    }

    private static Superblock ReadSuperblock(FileBlockDevice file)
    {
        try
        {
            var copies = SuperblockSet.Read(file);
            copies.RequireWhole(file);
            return copies.Newest;
        }
        catch (LimeFsException refusal)
        {
            throw new LimeFsException($"{file.Path}: {refusal.Message}", refusal);
        }
    }
}

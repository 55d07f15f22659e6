using LimeFs.Format;
using LimeFs.Format.Control;
using LimeFs.Format.Devices;
using LimeFs.Format.Superblocks;
using LimeFs.Format.Tracing;
using LimeFs.Fuse.Logging;
using LimeFs.Fuse.Native;
using LimeFs.Fuse.Options;
using Microsoft.Extensions.Logging;
using Tmds.Linux;

namespace LimeFs.Fuse.Mounts;

/// <summary>The image or disk under a mount: locked, known to hold a whole volume, and not yet written to.</summary>
internal sealed class VolumeDevice : IDisposable
{
    private readonly FileBlockDevice _file;
    private bool _isDisposed;

    private VolumeDevice(FileBlockDevice file, bool canBeWritten)
    {
        _file = file;
        Blocks = file;
        CanBeWritten = canBeWritten;
        Path = SystemCalls.TryResolve(file.Path, out _) ?? file.Path;
        Superblock = ReadSuperblock(file);
    }

    /// <summary>What the volume reads and writes.</summary>
    public IBlockDevice Blocks { get; private set; }

    /// <summary>The real path.</summary>
    public string Path { get; }

    public bool IsBlockDevice => _file.IsBlockDevice;

    /// <summary>mkfs refuses such a disk, but a volume may have been copied to one.</summary>
    public bool HasLargeSectors => _file.SectorBytes > Layout.Extents.Blocks.Size;

    public bool CanBeWritten { get; }

    /// <summary>As it was before the mount.</summary>
    public Superblock Superblock { get; }

    public static VolumeDevice Open(string image, bool isReadOnly)
    {
        var (file, canBeWritten) = OpenFile(image, isReadOnly);
        try
        {
            return new VolumeDevice(file, canBeWritten);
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

        var reason = CanBeWritten ? "uses features that only a newer limefs can write" : "is write-protected";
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
        if (error == LibC.EBUSY)
        {
            throw new LimeFsException(MountHolders.Describe(_file.DeviceNumber) is { } holders
                ? $"{Path} is still held by an earlier mount, which is in use by {holders}. "
                    + "Stop them, then mount again."
                : $"{Path} is still held by an earlier mount, or by RAID or LVM. "
                    + $"'lsblk {Path}' shows which; release it, then mount again.");
        }
    }

    /// <summary>Notices that the disk or the image was enlarged.</summary>
    public void RefreshSize() => _file.RefreshSize();

    public bool MayDiscard => !Discards.IsReservedImage(_file);

    /// <summary>Returns 0 or an errno.</summary>
    public int Discard(long offset, long lengthBytes) => Discards.Discard(_file, offset, lengthBytes);

    public void TraceTo(string path, ILogger logger) =>
        Blocks = new TracingDevice(_file, TraceFile.Create(path), logger.TraceFailed);

    /// <summary>Keeps readers out while the volume may change, and lets them in while it may not.</summary>
    public void SetExclusive(bool isExclusive)
    {
        if (isExclusive && !CanBeWritten)
        {
            throw new LimeFsException(
                $"{Path} was write-protected when it was mounted. Unmount it, make it writable, and mount it again.");
        }

        _file.SetExclusive(isExclusive);
    }

    public void Dispose()
    {
        if (!_isDisposed)
        {
            _isDisposed = true;
            Blocks.Dispose();
        }
    }

    private static (FileBlockDevice File, bool CanBeWritten) OpenFile(string image, bool isReadOnly)
    {
        try
        {
            try
            {
                return (FileBlockDevice.Open(image, isReadOnly ? DeviceAccess.Upgradable : DeviceAccess.Write), true);
            }
            catch (WriteProtectedException)
            {
                return (FileBlockDevice.Open(image, DeviceAccess.Read), false);
            }
        }
        catch (VolumeInUseException) when (MountTable.FindByVolume(image) is { } mount)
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

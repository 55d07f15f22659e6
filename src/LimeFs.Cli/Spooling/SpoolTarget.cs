using LimeFs.Cli.Frame;
using LimeFs.Cli.Output;
using LimeFs.Format;
using LimeFs.Format.Control;
using LimeFs.Format.Devices;
using LimeFs.Format.Spools;
using LimeFs.Format.Superblocks;
using LimeFs.Fuse.Disks;
using LimeFs.Fuse.Mounts;
using LimeFs.Layout.Extents;

namespace LimeFs.Cli.Spooling;

/// <summary>Works on the spool of what a path names: a mount through its daemon, or an image directly.</summary>
internal static class SpoolTarget
{
    /// <summary>Null if the volume has none.</summary>
    public static SpoolStatus? Describe(string target)
    {
        using var daemon = VolumeTarget.ConnectIfLive(target);
        if (daemon is not null)
        {
            return daemon.GetStatus().Wear?.Spool;
        }

        using var disk = FileBlockDevice.Open(target, DeviceAccess.Read);
        return Describe(VolumeTarget.ReadSuperblock(disk));
    }

    /// <param name="superblock">That of an unmounted disk.</param>
    public static SpoolStatus? Describe(Superblock superblock)
    {
        if (superblock.Spool is not { } link || superblock.IsRetired)
        {
            return null;
        }

        try
        {
            using var spool = Spool.Open(SpoolFile.Open(link.Path, writable: false), superblock);
            long sizeBytes = Blocks.ToBytes(SpoolHeader.RingStart + spool.Ring.Length);
            return new(link.Path, sizeBytes, spool.HeldBytes, Problem: null) { IsInUse = superblock.IsSpoolInUse };
        }
        catch (LimeFsException refusal)
        {
            return new(link.Path, SizeBytes: 0, HeldBytes: 0, refusal.Message) { IsInUse = superblock.IsSpoolInUse };
        }
    }

    public static void Add(string target, NewSpool spool)
    {
        using var daemon = VolumeTarget.ConnectIfLive(target);
        if (daemon is not null)
        {
            spool.AddTo(new SpoolProtocol(daemon), daemon.Mount);
            return;
        }

        using var disk = FileBlockDevice.Open(target, DeviceAccess.Claim);
        VolumeTarget.Change(disk, volume => spool.AddTo(new VolumeSpools(volume, new Lock()), mount: null));
    }

    public static void Drain(string target, CancellationToken cancellation)
    {
        using var daemon = VolumeTarget.ConnectIfLive(target);
        if (daemon is not null)
        {
            Drain(daemon, cancellation);
            return;
        }

        using var disk = FileBlockDevice.Open(target, DeviceAccess.Claim);
        VolumeTarget.ReadSuperblock(disk);
        if (!OfflineSpool.Drain(disk, cancellation))
        {
            throw new LimeFsException("The disk has all that the spool could still give.");
        }
    }

    /// <summary>Returns the spool's path, and whether it has been erased there.</summary>
    /// <param name="target">An image, a device or a folder.</param>
    /// <param name="force">Whether to go on without a spool that is in use and cannot be found.</param>
    /// <param name="cancellation">Leaves the spool in place.</param>
    public static (string Path, bool IsErased) Remove(string target, bool force, CancellationToken cancellation)
    {
        using var daemon = VolumeTarget.ConnectIfLive(target);
        if (daemon is not null)
        {
            string path = daemon.GetStatus().Wear?.Spool?.Path ?? "";
            Drain(daemon, cancellation);
            var (id, generation) = new SpoolProtocol(daemon).RemoveSpool();
            return (path, TryErase(path, id, generation));
        }

        using var disk = FileBlockDevice.Open(target, DeviceAccess.Claim);
        var superblock = VolumeTarget.ReadSuperblock(disk);
        var link = superblock.HasUnknownReadOnlyFeatures
            ? throw new LimeFsException($"{target}: the volume {superblock.WhyReadOnly}.")
            : superblock.Spool ?? throw new LimeFsException("The volume has no spool.");
        try
        {
            OfflineSpool.Drain(disk, cancellation);
        }
        catch (Exception error) when (force && error is SpoolMissingException or SpoolFailedException)
        {
            SpooledDisk.NoteLoss(disk);
            SpooledDisk.Forget(disk);
            return (link.Path, IsErased: false);
        }

        SpooledDisk.Forget(disk);
        return (link.Path, TryErase(link.Path, link.Id, link.Generation));
    }

    private static void Drain(MountClient daemon, CancellationToken cancellation)
    {
        if (ProgressBar.Run("Draining", show => SpoolDrain.Await(daemon, show, cancellation)) is { } failure)
        {
            throw new LimeFsException(failure);
        }
    }

    // Whatever else lies at that path now is left alone.
    private static bool TryErase(string path, long id, long generation)
    {
        try
        {
            using var device = SpoolFile.Open(path, writable: true);
            if (SpoolHeader.Read(device) is not { } header || (header.Id, header.Generation) != (id, generation))
            {
                return false;
            }

            SpoolHeader.Erase(device);
            if (!device.IsBlockDevice)
            {
                File.Delete(path);
            }

            return true;
        }
        catch (Exception error) when (error is LimeFsException or IOException or UnauthorizedAccessException)
        {
            return false;
        }
    }
}

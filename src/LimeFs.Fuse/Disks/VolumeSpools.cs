using LimeFs.Core;
using LimeFs.Format;
using LimeFs.Format.Control;
using LimeFs.Format.Spools;
using LimeFs.Format.Superblocks;
using LimeFs.Fuse.Native;
using LimeFs.Layout.Extents;

namespace LimeFs.Fuse.Disks;

/// <summary>Does what <c>limefs spool</c> asks of an open volume.</summary>
/// <param name="volume">It stays open during each call.</param>
/// <param name="stateChange">Keeps remounts out.</param>
internal sealed class VolumeSpools(Volume volume, Lock stateChange) : ISpoolTarget
{
    /// <summary>Null if it has none. It takes no lock.</summary>
    public static SpoolStatus? Describe(Volume volume)
    {
        var (superblock, spool) = (volume.Superblock, volume.Spools.Spool);
        if (spool is { Ring: { Failure: null, Device: SpoolFile { IsDisplaced: true } } } && !volume.IsReadOnly)
        {
            spool.Ring.Fail(SpoolFile.DisplacedMessage);
            volume.Spools.Wake();
        }

        long sizeBytes = spool is null ? 0 : Blocks.ToBytes(SpoolHeader.RingStart + spool.Ring.Length);
        string? problem = spool?.Ring.Failure ?? volume.Spools.Problem;
        string? path = (problem is null ? null : volume.Spools.GivenPath) ?? superblock.Spool?.Path;
        return superblock.Spool is null ? null : new(path!, sizeBytes, spool?.HeldBytes ?? 0, problem)
        {
            IsInUse = superblock.IsSpoolInUse,
        };
    }

    /// <summary>Whether a volume's spool is where the disk says, which outranks an option of the past.</summary>
    public static bool IsInPlace(Superblock superblock)
    {
        try
        {
            using var file = superblock.Spool is null ? null : SpoolFile.Open(superblock.Spool.Path, writable: false);
            return file is not null && SpoolHeader.Read(file)?.Id == superblock.Spool!.Id;
        }
        catch (LimeFsException)
        {
            return false;
        }
    }

    /// <summary>Refuses a mount that would hide its own spool, whose daemon would then wait for itself.</summary>
    public static void RequireOutside(string? spoolPath, string mountPoint)
    {
        for (string? path = spoolPath; path is not null; path = Path.GetDirectoryName(path))
        {
            if ($"{SystemCalls.TryResolve(path, out _)}/".StartsWith($"{mountPoint}/", StringComparison.Ordinal))
            {
                throw new LimeFsException(
                    $"The mount would hide the volume's spool, {spoolPath}. "
                    + "Move that elsewhere and mount with -o spool=PATH, or choose another folder.");
            }
        }
    }

    /// <summary>Refuses a spool that has been moved onto another volume.</summary>
    public static void RequireOffLimeFs(string spoolPath)
    {
        if (MountTable.FindContaining(spoolPath) is not null)
        {
            throw new LimeFsException(
                $"The spool {spoolPath} lies on another LimeFs volume, and the two could end up waiting for each "
                + "other. Move it to an SSD, and mount with -o spool=PATH.");
        }
    }

    public long PrepareSpool()
    {
        RequireWritable();
        return volume.Superblock switch
        {
            { IsFormat2: false } => throw new LimeFsException(
                "The volume is of format 1. Unmount it, and run 'limefs upgrade' on it first."),
            { Spool.Path: var path } => throw new LimeFsException(
                $"The volume has the spool {path} already. Run 'limefs spool remove' first."),
            var superblock => superblock.Seed,
        };
    }

    public void AddSpool(string path)
    {
        lock (stateChange)
        {
            PrepareSpool();
            try
            {
                volume.Spools.Add(SpoolFile.Open(path, writable: true), path);
            }
            catch (LimeFsException refusal) when (refusal is not FileSystemException)
            {
                throw new LimeFsException(
                    $"The daemon cannot use {path}: {refusal.Message}. "
                    + "Run the command where the volume was mounted, with a path that the daemon can write.");
            }
        }
    }

    public (long Position, long LeftBytes) DrainSpool(long position)
    {
        if (position < 0 && volume is { IsReadOnly: true, Failure: null, Superblock.IsSpoolInUse: false })
        {
            return (0, 0);
        }

        if (position < 0)
        {
            RequireWritable();
            position = volume.Spools.StartDraining();
        }

        return (position, volume.Spools.BytesBefore(position));
    }

    public (long Id, long Generation) RemoveSpool()
    {
        lock (stateChange)
        {
            RequireWritable();
            var link = volume.Superblock.Spool ?? throw new LimeFsException("The volume has no spool.");
            volume.Spools.Detach(forgets: true);
            return (link.Id, link.Generation);
        }
    }

    private void RequireWritable()
    {
        if (volume.IsReadOnly)
        {
            throw new LimeFsException(
                $"The volume is {(volume.Failure is null ? "mounted read-only" : "read-only after an error")}. "
                + "Unmount it, and run the command on its image.");
        }
    }
}

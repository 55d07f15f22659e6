using LimeFs.Check;
using LimeFs.Cli.Frame;
using LimeFs.Cli.Spooling;
using LimeFs.Core;
using LimeFs.Format;
using LimeFs.Format.Control;
using LimeFs.Format.Devices;
using LogFs.Cleaner;
using LogFs.Cleaner.Jobs;
using LogFs.Cleaner.Reporting;

namespace LimeFs.Cli.Cleaning;

/// <summary>Cleans what a path names: a mount through its daemon, or an image directly.</summary>
internal static class CleaningTarget
{
    public static void RequireExists(string path)
    {
        if (!Path.Exists(path))
        {
            throw new LimeFsException($"{path} does not exist. Name a mount point, an image file or a block device.");
        }
    }

    public static CleaningReport Clean(
        string path,
        string[] files,
        CleaningOptions options,
        Action<CleaningProgress> onProgress,
        CancellationToken cancellation)
    {
        if (!Directory.Exists(path))
        {
            return CleanImage(path, files, options, onProgress, cancellation);
        }

        using var daemon = VolumeTarget.Connect(path);
        var chosen = options with { Inodes = [.. files.Select(file => ChosenFiles.OnMount(path, file))] };
        return CleaningJob.Request(daemon, chosen, onProgress, cancellation);
    }

    private static CleaningReport CleanImage(
        string image,
        string[] files,
        CleaningOptions options,
        Action<CleaningProgress> onProgress,
        CancellationToken cancellation)
    {
        using var disk = Open(image, options.DryRun ? DeviceAccess.Read : DeviceAccess.Claim);
        using var device = OfflineSpool.Open(disk, isWritable: !options.DryRun, cancellation);

        // Damage that a mount would not notice could make live blocks look free.
        var check = VolumeChecker.Check(device, new Watcher(_ => { }, cancellation));
        if (!check.IsClean)
        {
            throw new VolumeDamagedException($"a check found {Wording.Count(check.Problems.Count, "problem")}");
        }

        using var volume = Volume.Open(device, new VolumeOptions { ReadOnly = options.DryRun, BackgroundWork = false });
        var chosen = options with { Inodes = [.. files.Select(file => ChosenFiles.InImage(volume, image, file))] };
        try
        {
            return VolumeCleaner.Clean(volume, chosen, onProgress, cancellation);
        }
        finally
        {
            // Every pass ends in a commit, but the next mount would take an open journal for a power cut.
            if (volume.Failure is null)
            {
                volume.Close();
            }
        }
    }

    private static FileBlockDevice Open(string image, DeviceAccess access)
    {
        try
        {
            return FileBlockDevice.Open(image, access);
        }
        catch (VolumeInUseException) when (MountClient.FindMount(image) is { } mount)
        {
            throw new VolumeInUseException(
                $"{image} is mounted. Clean it through its mount point, {mount.MountPoint}, or unmount it.");
        }
    }
}

using LimeFs.Analyzer.Model;
using LimeFs.Analyzer.Posix;
using LimeFs.Analyzer.Sources;
using LimeFs.Format;
using LimeFs.Format.Control;
using LimeFs.Format.Devices;
using LimeFs.Format.Spools;
using LimeFs.Format.Text;
using LimeFs.Layout.Disk;
using Tmds.Linux;

namespace LimeFs.Analyzer;

/// <summary>
/// Measures a LimeFs image, or a folder or file on a mounted filesystem. It picks the source by what the target is.
/// </summary>
public static class LayoutAnalyzer
{
    /// <exception cref="LimeFsException">
    /// The target cannot be read, or its filesystem hides where files lie.
    /// </exception>
    public static LayoutReport Analyze(byte[] target, DiskProfile disk)
    {
        try
        {
            using var opened = new Target(target);
            return opened.LooksLikeLimeFs() ? ReadVolume(opened, disk) : ReadMounted(opened, disk);
        }
        catch (IOException failure)
        {
            var nextStep =
                failure.HResult == LibC.ENOTCONN ? "Its daemon has died: run 'limefs mount' on the folder again."
                : failure.HResult == LibC.EACCES ? "Run the command with sudo, or as its owner."
                : "Check the path, and that the disk is connected.";
            var cause = failure.Message.TrimEnd('.');
            throw new LimeFsException($"Cannot read '{NameText.ForTerminal(target)}': {cause}. {nextStep}", failure);
        }
    }

    private static LayoutReport ReadVolume(Target target, DiskProfile disk)
    {
        using var daemon = FindLiveDaemon(target.StringPath);
        if (daemon is not null)
        {
            return new MountSource(daemon).Read(target, targetIsImage: true, disk);
        }

        using var image = FileBlockDevice.Open(target.StringPath, DeviceAccess.Read);
        using var device = SpooledDisk.Over(image);
        return ImageSource.Read(device, target.Path, disk);
    }

    private static LayoutReport ReadMounted(Target target, DiskProfile disk)
    {
        if (target.Status.IsBlockDevice)
        {
            throw new LimeFsException(
                $"{target} is not a LimeFs volume. To measure another filesystem, mount it and name the folder.");
        }

        using var daemon = MountClient.TryOpen(target.StringPath);
        return daemon is null
            ? FiemapSource.Read(target, disk)
            : new MountSource(daemon).Read(target, targetIsImage: false, disk);
    }

    /// <summary>Null also for a mount that is dead or closed to us. The image's lock then decides.</summary>
    private static MountClient? FindLiveDaemon(string image)
    {
        MountClient? daemon = null;
        try
        {
            daemon = MountClient.TryOpenForVolume(image);
            daemon?.Identify();
            return daemon;
        }
        catch (LimeFsException)
        {
            daemon?.Dispose();
            return null;
        }
    }
}

using LimeFs.Check;
using LimeFs.Cli.Output;
using LimeFs.Core;
using LimeFs.Format.Devices;
using LimeFs.Format.Spools;

namespace LimeFs.Cli.Spooling;

/// <summary>What a command on an unmounted volume does about commits that a crash has left in its spool.</summary>
internal static class OfflineSpool
{
    /// <summary>The volume with those commits, to be read. If the spool is missing, it warns.</summary>
    public static SpooledDisk View(IBlockDevice disk)
    {
        var view = SpooledDisk.Over(disk);
        if (view.Missing is { } missing)
        {
            Messages.Print($"Warning: {missing.Warning}");
        }

        return view;
    }

    /// <summary>The one or the other.</summary>
    public static SpooledDisk Open(IBlockDevice disk, bool isWritable, CancellationToken cancellation)
    {
        if (isWritable)
        {
            Drain(disk, cancellation);
        }

        return View(disk);
    }

    /// <summary>Call before anything is written to the disk. If the spool is missing, it throws.</summary>
    /// <returns>False if the spool had lost something, of which it has warned.</returns>
    public static bool Drain(IBlockDevice disk, CancellationToken cancellation = default) =>
        Drain(disk, movedTo: null, cancellation);

    /// <inheritdoc cref="Drain(IBlockDevice, CancellationToken)"/>
    public static bool Drain(IBlockDevice disk, string? movedTo, CancellationToken cancellation)
    {
        bool isWhole = CrashedSpool.Drain(
            disk, path => SpoolFile.Open(movedTo ?? path, writable: true), VolumeChecker.LooksClean, cancellation);
        if (!isWhole)
        {
            Messages.Print("Warning: the spool had lost some of what it held. 'limefs status' names the files.");
        }

        return isWhole;
    }
}

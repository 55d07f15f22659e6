using LimeFs.Format;
using LimeFs.Format.Devices;
using LimeFs.Format.Spools;

namespace LimeFs.Core;

/// <summary>Drains the spool of a volume that is not mounted.</summary>
internal static class CrashedSpool
{
    /// <summary>False if the spool had lost something. The files that it has hit then know of it.</summary>
    /// <param name="disk">It may be written afterwards.</param>
    /// <param name="open">Opens the spool by the path that the volume remembers.</param>
    /// <param name="looksClean">Whether a volume may be written without a repair.</param>
    /// <param name="cancellation">Leaves the spool in use.</param>
    public static bool Drain(
        IBlockDevice disk, Func<string, IBlockDevice> open, Func<IBlockDevice, bool> looksClean,
        CancellationToken cancellation)
    {
        using var spooled = SpooledDisk.Over(disk, open);
        if (spooled.Drain(cancellation))
        {
            return true;
        }

        try
        {
            if (spooled.Spool!.Lost is { IsEmpty: false } lost && looksClean(disk))
            {
                using var volume = Volume.Open(disk, new VolumeOptions { BackgroundWork = false });
                volume.Spools.NoteLost(lost);
                volume.Close();
            }
        }
        catch (VolumeDamagedException)
        {
            // fsck comes next, and the checksums still refuse those bytes.
        }

        return false;
    }
}

using LimeFs.Format.Devices;
using LimeFs.Format.Superblocks;

namespace LimeFs.Mkfs;

/// <summary>Makes volumes.</summary>
public static class Formatter
{
    /// <summary>
    /// Makes a volume that fills the device, whatever it holds. A power cut leaves the old volume,
    /// the new one, or none: never a mixture. Bad options are refused before anything is written.
    /// </summary>
    public static Superblock Format(IBlockDevice device, FormatOptions options) =>
        new VolumePlan(device.SizeBytes, options).WriteTo(device);
}

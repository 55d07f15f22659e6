using LimeFs.Layout.Disk;

namespace LimeFs.Layout.Measures;

/// <summary>From de Nijs et al., "The Effects of Filesystem Fragmentation".</summary>
public static class DeNijs
{
    /// <summary>The rotations that the data alone would take, over those with gaps and seeks (4.3.1).</summary>
    internal static double RelativeSpeed(long dataBytes, long skippedBytes, long seeks, DiskProfile disk)
    {
        var bytesPerSecond = disk.RotationSeconds > 0
            ? disk.TrackBytes / disk.RotationSeconds
            : disk.TransferBytesPerSecond;
        var lostBytes = skippedBytes + (seeks * disk.AccessSeconds * bytesPerSecond);
        return dataBytes == 0 ? 1 : dataBytes / (dataBytes + lostBytes);
    }

    /// <summary>
    /// The mean fragments per file at which a recorder's volume settles, 1/(2m−s) (equation 13).
    /// Null where the free space would not hold a file, or is so large that the formula gives less than one.
    /// </summary>
    /// <param name="freeShare">m: the share of the volume that is kept free.</param>
    /// <param name="fileShare">s: the share that a mean file takes.</param>
    public static double? EquilibriumFragments(double freeShare, double fileShare)
    {
        var fragments = 1 / ((2 * freeShare) - fileShare);
        return fileShare > 0 && freeShare >= fileShare && fragments >= 1 ? fragments : null;
    }
}

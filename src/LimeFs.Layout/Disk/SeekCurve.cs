namespace LimeFs.Layout.Disk;

/// <summary>The time a + b√d to cross a distance of d blocks of 4 KiB.</summary>
/// <param name="FixedSeconds">a: what every crossing costs.</param>
/// <param name="SecondsPerRootBlock">b: what grows with the distance.</param>
public readonly record struct SeekCurve(double FixedSeconds, double SecondsPerRootBlock)
{
    public double Seconds(double distanceBlocks) => FixedSeconds + (SecondsPerRootBlock * Math.Sqrt(distanceBlocks));

    /// <summary>The mean time between two places picked at random, where √d averages 8/15 of √capacity.</summary>
    public double MeanSeconds(long capacityBlocks) => FixedSeconds + (SecondsPerRootBlock * MeanRoot(capacityBlocks));

    /// <summary>The curve through the two seek times that data sheets give.</summary>
    internal static SeekCurve Through(double shortestSeconds, double meanSeconds, long capacityBlocks) =>
        new(shortestSeconds, (meanSeconds - shortestSeconds) / MeanRoot(capacityBlocks));

    private static double MeanRoot(long capacityBlocks) => 8.0 / 15 * Math.Sqrt(capacityBlocks);
}

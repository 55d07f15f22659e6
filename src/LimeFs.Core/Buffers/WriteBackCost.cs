namespace LimeFs.Core.Buffers;

/// <summary>What it takes to write some buffered pages back.</summary>
/// <param name="Pages">How many they are.</param>
/// <param name="Seeks">The places that the disk must visit for them alone. Blocks packed with others need none.</param>
internal readonly record struct WriteBackCost(long Pages, long Seeks)
{
    // A short seek, as between the runs of one file in a sorted sweep, takes as long as 512 KiB.
    public const long SeekPages = 128;

    /// <summary>The disk's time, as the pages that it could have written instead.</summary>
    public long InPages => Pages + (Seeks * SeekPages);

    public WriteBackCost Plus(WriteBackCost other, int sign) =>
        new(Pages + (sign * other.Pages), Seeks + (sign * other.Seeks));
}

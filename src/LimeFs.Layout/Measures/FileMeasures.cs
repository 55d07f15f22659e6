using LimeFs.Layout.Disk;
using LimeFs.Layout.Extents;

namespace LimeFs.Layout.Measures;

/// <summary>What one file's layout costs a sequential read. Reaching its first block is free.</summary>
/// <param name="Blocks">Allocated blocks, unwritten ones included.</param>
/// <param name="Fragments">Runs of extents that touch on disk.</param>
/// <param name="Seeks">The gaps that go backward or past the drive's seek threshold.</param>
/// <param name="SkippedBytes">The sum of the other gaps, which the drive waits out.</param>
/// <param name="RelativeSpeed">Modelled: see <see cref="DeNijs.RelativeSpeed"/>.</param>
/// <param name="DelaySeconds">Modelled: Zhu's delay, with the correction for short extents.</param>
public readonly record struct FileMeasures(
    long Blocks, long Fragments, long Seeks, long SkippedBytes, double RelativeSpeed, double DelaySeconds)
{
    public double LayoutScore => SmithSeltzer.LayoutScore(Blocks, Fragments, files: Blocks > 0 ? 1 : 0);

    public double E4DefragScore => E4Defrag.Score(Blocks, Fragments, E4Defrag.BestFragments(Blocks));

    /// <summary>Measures extents that are in the file's order, in blocks of <paramref name="blockBytes"/>.</summary>
    public static FileMeasures Of(ReadOnlySpan<Extent> extents, DiskProfile disk, int blockBytes = Extents.Blocks.Size)
    {
        long blocks = 0, gaps = 0, seeks = 0, skippedBytes = 0;
        double rootDistanceSum = 0;
        for (var i = 0; i < extents.Length; i++)
        {
            blocks += extents[i].Length;
            var gapBytes = i == 0 ? 0 : (extents[i].Physical - extents[i - 1].PhysicalEnd) * blockBytes;
            if (gapBytes == 0)
            {
                continue;
            }

            gaps++;
            rootDistanceSum += Zhu.RootDistance(gapBytes);
            if (disk.IsSeek(gapBytes))
            {
                seeks++;
            }
            else
            {
                skippedBytes += gapBytes;
            }
        }

        var bytes = blocks * blockBytes;
        var fragments = extents.IsEmpty ? 0 : gaps + 1;
        return new FileMeasures(
            blocks,
            fragments,
            seeks,
            skippedBytes,
            DeNijs.RelativeSpeed(bytes, skippedBytes, seeks, disk),
            Zhu.DelaySeconds(gaps, rootDistanceSum, disk.GapDelay) * Zhu.ShortExtentFactor(bytes, fragments));
    }
}

using System.Numerics;
using LimeFs.Layout.Extents;

namespace LimeFs.Layout.Measures;

/// <summary>Free extents by size, in powers of two. Buckets with no extent are left out.</summary>
public sealed record FreeSpaceHistogram(IReadOnlyList<FreeSpaceBucket> Buckets, long LargestBlocks)
{
    public long Extents => Buckets.Sum(bucket => bucket.Extents);

    public long Blocks => Buckets.Sum(bucket => bucket.Blocks);

    /// <summary>Counts free ranges of which no two touch.</summary>
    public static FreeSpaceHistogram Of(IEnumerable<BlockRange> free)
    {
        var buckets = new FreeSpaceBucket[64];
        long largestBlocks = 0;
        foreach (var range in free.Where(range => !range.IsEmpty))
        {
            var power = BitOperations.Log2((ulong)range.Length);
            var bucket = buckets[power];
            buckets[power] = new FreeSpaceBucket(1L << power, bucket.Extents + 1, bucket.Blocks + range.Length);
            largestBlocks = Math.Max(largestBlocks, range.Length);
        }

        return new FreeSpaceHistogram([.. buckets.Where(bucket => bucket.Extents > 0)], largestBlocks);
    }
}

using LimeFs.Layout.Extents;

namespace LimeFs.Format.Spools;

/// <summary>Where the newest content of some blocks lies in the spool, by their address.</summary>
internal sealed class SpoolMap
{
    /// <summary>No extent crosses a multiple of this, so a change moves little. It also makes a good request.</summary>
    public const int BucketBlocks = 1024;

    private const int BytesPerExtent = 36;
    private const int BytesPerBucket = 160;

    private readonly Dictionary<long, List<SpoolExtent>> _buckets = [];
    private long _count;

    /// <summary>An estimate.</summary>
    public long MemoryBytes => (_count * BytesPerExtent) + (_buckets.Count * (long)BytesPerBucket);

    public bool IsEmpty => _count == 0;

    /// <summary>The extents of each bucket, all in the order of their addresses.</summary>
    public IEnumerable<List<SpoolExtent>> Buckets => _buckets.Keys.Order().Select(number => _buckets[number]);

    public void Put(SpoolExtent extent)
    {
        for (long number = extent.Address / BucketBlocks; number * BucketBlocks < extent.Range.End; number++)
        {
            if (!_buckets.TryGetValue(number, out var bucket))
            {
                _buckets.Add(number, bucket = []);
            }

            _count -= bucket.Count;
            Put(bucket, extent.Slice(new BlockRange(number * BucketBlocks, BucketBlocks)));
            _count += bucket.Count;
        }
    }

    public bool Contains(long address) => _buckets.GetValueOrDefault(address / BucketBlocks) is { } bucket
        && FirstEndingAfter(bucket, address) is var index && index < bucket.Count && bucket[index].Address <= address;

    /// <summary>Adds the parts of a range that it has to one list, and the other parts to the other.</summary>
    public void Find(BlockRange range, List<SpoolExtent> found, List<BlockRange> gaps)
    {
        long next = range.Start;
        for (long number = next / BucketBlocks; _count > 0 && number * BucketBlocks < range.End; number++)
        {
            var bucket = _buckets.GetValueOrDefault(number);
            int index = bucket is null ? 0 : FirstEndingAfter(bucket, next);
            for (; index < bucket?.Count && bucket[index].Address < range.End; index++)
            {
                if (bucket[index].Address > next)
                {
                    gaps.Add(BlockRange.Between(next, bucket[index].Address));
                }

                found.Add(bucket[index].Slice(range));
                next = found[^1].Range.End;
            }
        }

        if (next < range.End)
        {
            gaps.Add(BlockRange.Between(next, range.End));
        }
    }

    private static void Put(List<SpoolExtent> bucket, SpoolExtent extent)
    {
        int first = FirstEndingAfter(bucket, extent.Address);
        if (first < bucket.Count && bucket[first] is var left && left.Address < extent.Address)
        {
            bucket.Insert(first++, left.Slice(BlockRange.Between(left.Address, extent.Address)));
        }

        int end = FirstEndingAfter(bucket, extent.Range.End);
        if (end < bucket.Count && bucket[end] is var right && right.Address < extent.Range.End)
        {
            bucket[end] = right.Slice(BlockRange.Between(extent.Range.End, right.Range.End));
        }

        bucket.RemoveRange(first, end - first);
        bucket.Insert(first, extent);
    }

    private static int FirstEndingAfter(List<SpoolExtent> bucket, long address)
    {
        int low = 0;
        for (int high = bucket.Count; low < high;)
        {
            int middle = (low + high) >>> 1;
            (low, high) = bucket[middle].Range.End <= address ? (middle + 1, high) : (low, middle);
        }

        return low;
    }
}

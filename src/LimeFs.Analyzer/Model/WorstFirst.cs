namespace LimeFs.Analyzer.Model;

/// <summary>
/// Orders files by falling delay, then falling fragments, then as they come. It holds one batch of them at a time,
/// and goes through all again for the next.
/// </summary>
internal static class WorstFirst
{
    private const int LargestBatch = 1 << 15;

    /// <summary>The <paramref name="most"/> worst.</summary>
    public static IEnumerable<AnalyzedFile> Of(IEnumerable<AnalyzedFile> files, int most) =>
        SortInBatches(files.Where(file => file.Measures.Fragments > 1), Math.Clamp(most, 1, LargestBatch))
            .Concat(files.Where(file => file.Measures.Fragments == 1))
            .Concat(files.Where(file => file.Measures.Fragments == 0))
            .Take(most);

    // Only these have a delay, and on most volumes they are few.
    private static IEnumerable<AnalyzedFile> SortInBatches(IEnumerable<AnalyzedFile> fragmented, int batchFiles)
    {
        var given = (Delay: double.PositiveInfinity, Fragments: 0L, Earliness: 0);
        var batch = new PriorityQueue<AnalyzedFile, (double, long, int)>();
        for (bool hasMore = true; hasMore; batch.Clear())
        {
            hasMore = false;
            foreach (var (index, file) in fragmented.Index())
            {
                var badness = (file.Measures.DelaySeconds, file.Measures.Fragments, -index);
                if (badness.CompareTo(given) >= 0)
                {
                    continue;
                }

                batch.Enqueue(file, badness);
                if (batch.Count > batchFiles)
                {
                    batch.Dequeue();
                    hasMore = true;
                }
            }

            foreach (var (file, badness) in batch.UnorderedItems.OrderByDescending(entry => entry.Priority))
            {
                given = badness;
                yield return file;
            }
        }
    }
}

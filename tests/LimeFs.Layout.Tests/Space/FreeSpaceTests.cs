using LimeFs.Layout.Extents;
using LimeFs.Layout.Space;

namespace LimeFs.Layout.Tests.Space;

public class FreeSpaceTests
{
    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(3)]
    public void Every_change_and_query_agrees_with_a_bitmap(int seed)
    {
        var random = new Random(seed);
        var bitmap = new bool[400];
        var free = new FreeSpace();
        for (var step = 0; step < 4000; step++)
        {
            var range = new BlockRange(random.Next(390), random.Next(1, 9));
            var bits = bitmap.AsSpan((int)range.Start, (int)range.Length);
            Assert.Equal(!bits.Contains(false), free.IsFree(range));
            Assert.Equal(bits.Contains(true), free.Overlaps(range));

            var releases = random.Next(2) == 0;
            Action change = releases ? () => free.Release(range) : () => free.Take(range);
            if (bits.Contains(releases))
            {
                Assert.Throws<InvalidOperationException>(change);
            }
            else
            {
                change();
                bits.Fill(releases);
            }

            AssertQueriesAgree(free, bitmap, range);
        }
    }

    [Fact]
    public void Many_extents_of_a_pebibyte_change_without_allocating()
    {
        const int Extents = 200_000;
        const long Stride = (1L << 38) / Extents;
        var free = new FreeSpace();
        for (long index = 0; index < Extents; index++)
        {
            free.Release(new BlockRange(index * Stride, 10 + (index % 1000)));
        }

        Churn(0);
        var before = GC.GetAllocatedBytesForCurrentThread();
        for (long index = 0; index < Extents; index += 17)
        {
            Churn(index);
        }

        Assert.Equal(before, GC.GetAllocatedBytesForCurrentThread());
        Assert.Equal(Extents, free.Count);

        void Churn(long index)
        {
            free.Take(new BlockRange((index * Stride) + 2, 3));
            free.Release(new BlockRange((index * Stride) + 2, 3));
        }
    }

    [Theory]
    [InlineData(-1, 4)]
    [InlineData(4, -1)]
    [InlineData(long.MaxValue, 2)]
    public void A_range_outside_any_volume_is_refused(long start, long length) =>
        Assert.Throws<InvalidOperationException>(() => new FreeSpace().Release(new BlockRange(start, length)));

    private static void AssertQueriesAgree(FreeSpace free, bool[] bitmap, BlockRange probe)
    {
        var blocks = Enumerable.Range(0, bitmap.Length).Where(block => bitmap[block]).ToList();
        var extents = blocks.Select((block, rank) => (block, rank)).GroupBy(pair => pair.block - pair.rank)
            .Select(run => new BlockRange(run.First().block, run.Count())).ToList();
        var bySize = extents.OrderBy(extent => extent.Length).ToList();

        Assert.True(extents.SequenceEqual(free.Extents));
        Assert.Equal(extents.Count, free.Count);
        Assert.Equal(blocks.Count, free.TotalBlocks);
        Assert.Equal(bySize.LastOrDefault(), free.Largest);
        Assert.Equal(bySize.Find(extent => extent.Length >= probe.Length), free.TightestFit(probe.Length));
        var fits = extents.FindAll(extent => extent.Length >= probe.Length);
        Assert.Equal(fits.Find(extent => extent.Start >= probe.Start), free.FirstFit(probe.Start, probe.Length));
        Assert.Equal(fits.FindLast(extent => extent.Start < probe.Start), free.LastFit(probe.Start, probe.Length));
        var address = probe.Start < blocks.Count ? blocks[(int)probe.Start] : long.MaxValue;
        Assert.Equal(address, free.AddressAfter(probe.Start));
    }
}

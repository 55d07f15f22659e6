using LimeFs.Format.Spools;
using LimeFs.Layout.Extents;

namespace LimeFs.Crash.Tests.Spools;

public sealed class SpoolMapTests
{
    [Fact]
    public void It_has_the_newest_place_of_each_block()
    {
        const int Blocks = 3 * SpoolMap.BucketBlocks;
        var (random, map) = (new Random(1), new SpoolMap());
        var expected = new SpoolExtent?[Blocks];
        static IEnumerable<SpoolExtent> Each(SpoolExtent extent) =>
            Enumerable.Range(0, extent.Length).Select(index => extent.Slice(new BlockRange(extent.Address + index, 1)));
        for (int step = 0; step < 2000; step++)
        {
            int length = random.Next(1, random.Next(2) == 0 ? 4 : SpoolExtent.MostBlocks);
            var extent = new SpoolExtent(
                random.Next(Blocks - length), step * 2_000_000L, (ushort)length, (ushort)random.Next(4097), default);
            map.Put(extent);
            Each(extent).ToList().ForEach(block => expected[block.Address] = block);

            int start = random.Next(Blocks - 1500);
            var range = new BlockRange(start, random.Next(1, 1500));
            List<SpoolExtent> found = [];
            List<BlockRange> gaps = [];
            map.Find(range, found, gaps);
            var wanted = expected[start..(int)range.End];
            Assert.Equal(wanted.OfType<SpoolExtent>(), found.SelectMany(Each));
            Assert.Equal(wanted.Count(block => block is null), gaps.Sum(gap => gap.Length));
            Assert.Equal(expected[start] is not null, map.Contains(start));
        }
    }
}

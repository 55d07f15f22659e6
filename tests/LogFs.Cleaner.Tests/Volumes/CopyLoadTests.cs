using LimeFs.Core.Relocation;
using LimeFs.Layout.Extents;
using LogFs.Cleaner.Planning;
using LogFs.Cleaner.Tests.Support;

namespace LogFs.Cleaner.Tests.Volumes;

public sealed class CopyLoadTests
{
    [Fact]
    public void A_batch_reads_in_address_order_and_writes_once()
    {
        BlockMove[] moves =
        [
            new(2, 0, From: 900, To: 10, 2),
            new(3, 0, From: 100, To: 12, 1),
            new(4, 0, From: 104, To: 13, 3),
            new(5, 0, 500, 16, 9, Unwritten: true),
        ];

        var batch = Assert.Single(CopyLoad.Gather(moves, bufferBlocks: 16));

        Assert.Equal([new(100, 7), new(900, 2)], batch.Reads);
        var write = Assert.Single(batch.Writes);
        Assert.Equal(new BlockRange(10, 6), write.Target);
        Assert.Equal([new(7, 2), new(0, 1), new(4, 3)], write.Parts);
    }

    [Theory]
    [InlineData(1)]
    [InlineData(37)]
    [InlineData(4096)]
    public void Batches_fit_the_buffer_and_copy_every_block_to_its_target(int bufferBlocks)
    {
        var (layout, order) = Layouts.Random(seed: bufferBlocks);
        var moves = DefragmentPlanner.Make(new LayoutSurvey(layout), order).Moves;
        Dictionary<long, long> copied = [];

        foreach (var batch in CopyLoad.Gather(moves, bufferBlocks))
        {
            long[] buffer = [.. batch.Reads.SelectMany(Addresses)];
            Assert.InRange(buffer.Length, 1, bufferBlocks);
            var copies = batch.Writes.SelectMany(
                write => Addresses(write.Target).Zip(write.Parts.SelectMany(Addresses)));
            foreach (var (target, place) in copies)
            {
                copied.Add(target, buffer[place]);
            }
        }

        Assert.NotEmpty(copied);
        var planned = moves.SelectMany(move => Addresses(move.Target).Zip(Addresses(move.Source)));
        Assert.Equal(planned, copied.OrderBy(copy => copy.Key).Select(copy => (copy.Key, copy.Value)));
    }

    private static IEnumerable<long> Addresses(BlockRange range) =>
        Enumerable.Range(0, (int)range.Length).Select(block => range.Start + block);
}

using LimeFs.Core.Threading;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Relocation;

/// <summary>One filling of the copy buffer: all its reads, then all its writes, each in address order.</summary>
/// <param name="Reads">They fill the buffer one after another.</param>
/// <param name="Writes">Each is one request, gathered from ranges of the buffer.</param>
public sealed record CopyLoad(
    IReadOnlyList<BlockRange> Reads, IReadOnlyList<(BlockRange Target, List<BlockRange> Parts)> Writes)
{
    // A gap of 128 KiB passes under the head sooner than a second request is served.
    private const long MostGapBlocks = 32;

    // A cleaner stops only between requests, and a slow drive takes most of a second over 2 MiB.
    private const long MostRequestBlocks = 512;

    /// <summary>Divides the copying of some moves into batches of at most <paramref name="bufferBlocks"/>.</summary>
    public static IEnumerable<CopyLoad> Gather(IEnumerable<BlockMove> moves, long bufferBlocks)
    {
        List<BlockMove> batch = [];
        long usedBlocks = 0;
        foreach (var move in moves.Where(move => !move.Unwritten).OrderBy(move => move.To))
        {
            for (var rest = move; rest.Length > 0;)
            {
                long gap = batch.Count > 0 ? rest.From - batch[^1].Source.End : 0;
                usedBlocks += IsShort(gap) ? gap : 0;
                if (usedBlocks >= bufferBlocks)
                {
                    yield return Arrange(batch, bufferBlocks);
                    (batch, usedBlocks) = ([], 0);
                }

                var part = rest.Take(Math.Min(MostRequestBlocks, bufferBlocks - usedBlocks));
                batch.Add(part);
                usedBlocks += part.Length;
                rest = rest.Skip(part.Length);
            }
        }

        if (batch.Count > 0)
        {
            yield return Arrange(batch, bufferBlocks);
        }
    }

    private static bool IsShort(long gapBlocks) => gapBlocks is >= 0 and <= MostGapBlocks;

    private static CopyLoad Arrange(List<BlockMove> moves, long bufferBlocks)
    {
        List<BlockRange> reads = [];
        var places = new long[moves.Count];
        long spareBlocks = bufferBlocks - moves.Sum(move => move.Length);
        long filledBlocks = 0;
        foreach (int index in Enumerable.Range(0, moves.Count).OrderBy(index => moves[index].From))
        {
            var source = moves[index].Source;
            long gap = reads.Count > 0 ? source.Start - reads[^1].End : -1;
            if (IsShort(gap) && gap <= spareBlocks && source.End - reads[^1].Start <= MostRequestBlocks)
            {
                reads[^1] = BlockRange.Between(reads[^1].Start, source.End);
                spareBlocks -= gap;
                filledBlocks += gap;
            }
            else
            {
                reads.Add(source);
            }

            places[index] = filledBlocks;
            filledBlocks += source.Length;
        }

        Invariant.Assert(filledBlocks <= bufferBlocks);
        List<(BlockRange Target, List<BlockRange> Parts)> writes = [];
        foreach (var (move, place) in moves.Zip(places))
        {
            bool continuesLast = writes.Count > 0 && writes[^1].Target.End == move.To;
            if (!continuesLast || writes[^1].Target.Length + move.Length > MostRequestBlocks)
            {
                writes.Add((new BlockRange(move.To, 0), []));
            }

            var (target, parts) = writes[^1];
            parts.Add(new BlockRange(place, move.Length));
            writes[^1] = (BlockRange.Between(target.Start, move.Target.End), parts);
        }

        return new CopyLoad(reads, writes);
    }
}

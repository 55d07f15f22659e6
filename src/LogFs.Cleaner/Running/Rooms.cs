using LimeFs.Core.Relocation;
using LimeFs.Layout.Extents;
using LimeFs.Layout.Space;

namespace LogFs.Cleaner.Running;

/// <summary>Finds free blocks for what has to step aside.</summary>
internal static class Rooms
{
    /// <summary>
    /// Up to <paramref name="blocks"/> outside a range: the far ends of the largest runs, which splits least and spares
    /// writers.
    /// </summary>
    public static List<BlockRange> Outside(FreeSpace free, BlockRange avoided, long blocks)
    {
        List<BlockRange> rooms = [];
        for (var run = free.Largest; blocks > 0 && !run.IsEmpty; run = free.NextSmaller(run))
        {
            foreach (var part in (ReadOnlySpan<BlockRange>)[After(run, avoided), Before(run, avoided)])
            {
                if (Last(part, blocks) is { IsEmpty: false } room)
                {
                    rooms.Add(room);
                    blocks -= room.Length;
                }
            }
        }

        return rooms;
    }

    /// <summary>Sends checkpoints to the highest free blocks, which a plan needs last or never.</summary>
    public static TreePlacement Highest(BlockRange avoided) => (free, blocks) =>
    {
        var highest = free.LastBefore(long.MaxValue);
        var room = After(highest, avoided) is { IsEmpty: false } after
            ? after
            : Before(free.LastBefore(avoided.Start), avoided);
        return Last(room.IsEmpty ? highest : room, blocks);
    };

    /// <summary>Sends checkpoints to the lowest free blocks from <paramref name="start"/> on.</summary>
    public static TreePlacement LowestFrom(long start) => (free, blocks) =>
    {
        var room = free.NextFit(start, 1);
        return room with { Length = Math.Min(room.Length, blocks) };
    };

    private static BlockRange After(BlockRange run, BlockRange avoided) =>
        BlockRange.Between(Math.Max(run.Start, avoided.End), run.End);

    private static BlockRange Before(BlockRange run, BlockRange avoided) =>
        BlockRange.Between(run.Start, Math.Min(run.End, avoided.Start));

    private static BlockRange Last(BlockRange run, long blocks) =>
        BlockRange.Between(Math.Max(run.Start, run.End - blocks), run.End);
}

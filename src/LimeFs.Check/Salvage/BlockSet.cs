using LimeFs.Layout.Extents;
using LimeFs.Layout.Space;

namespace LimeFs.Check.Salvage;

/// <summary>A set of blocks to which ranges that overlap can be added.</summary>
internal sealed class BlockSet
{
    private readonly FreeSpace _members = new();

    public void Add(BlockRange range) => Outside(range).ForEach(_members.Release);

    /// <summary>The parts of a range that are in the set, in order. Of too many, it gives the last.</summary>
    public List<BlockRange> Inside(BlockRange range, int maxParts = int.MaxValue)
    {
        List<BlockRange> parts = [];
        var member = _members.LastBefore(range.End);
        for (; member.Overlaps(range) && parts.Count < maxParts; member = _members.LastBefore(member.Start))
        {
            parts.Add(member.Intersect(range));
        }

        parts.Reverse();
        return parts;
    }

    /// <summary>The parts of a range that are not in the set, in order.</summary>
    public List<BlockRange> Outside(BlockRange range)
    {
        List<BlockRange> parts = [];
        long start = range.Start;
        foreach (var member in Inside(range).Append(new BlockRange(range.End, 0)))
        {
            if (start < member.Start)
            {
                parts.Add(BlockRange.Between(start, member.Start));
            }

            start = member.End;
        }

        return parts;
    }
}

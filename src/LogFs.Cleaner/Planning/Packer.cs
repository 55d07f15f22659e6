using LimeFs.Core.Relocation;
using LimeFs.Format.Items;
using LimeFs.Layout.Extents;

namespace LogFs.Cleaner.Planning;

/// <summary>Lays groups end to end, around the extents that cannot move.</summary>
/// <param name="survey">The volume.</param>
/// <param name="start">Where the first group goes.</param>
/// <param name="wasteBlocks">How much it may leave unused so as not to split groups around those.</param>
internal sealed class Packer(LayoutSurvey survey, long start, long wasteBlocks)
{
    private readonly BlockRange[] _pinned = survey.Pinned;
    private int _nextPin;

    public List<BlockMove> Moves { get; } = [];

    /// <summary>The block after the last one placed.</summary>
    public long End { get; private set; } = start;

    public void Place(params ReadOnlySpan<OwnedRange> group)
    {
        long blocks = ExtentRuns.BlocksIn(group);
        for (long room = FindRoom(); room < blocks && room <= wasteBlocks; room = FindRoom())
        {
            wasteBlocks -= room;
            End += room;
        }

        foreach (var extent in group)
        {
            survey.Cancellation.ThrowIfCancellationRequested();
            for (var rest = BlockMove.Of(extent, End); rest.Length > 0;)
            {
                long room = FindRoom();
                var part = rest.Take(room) with { To = End };
                if (part.From != part.To)
                {
                    Moves.Add(part);
                }

                End += part.Length;
                rest = rest.Skip(part.Length);
            }
        }
    }

    // Steps over the pinned extents at End, and returns the distance to the next.
    private long FindRoom()
    {
        for (; _nextPin < _pinned.Length && _pinned[_nextPin].Start <= End; _nextPin++)
        {
            End = Math.Max(End, _pinned[_nextPin].End);
        }

        return _nextPin < _pinned.Length ? _pinned[_nextPin].Start - End : long.MaxValue;
    }
}

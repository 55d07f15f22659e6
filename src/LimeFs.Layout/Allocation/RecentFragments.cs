using LimeFs.Layout.Extents;

namespace LimeFs.Layout.Allocation;

/// <summary>Where the latest fragments of large files lie. Only a hint: deletions and moves go unnoticed.</summary>
internal sealed class RecentFragments
{
    private const int Remembered = 4096;

    private readonly Dictionary<long, long> _endOfStart = [];
    private readonly Dictionary<long, long> _startOfEnd = [];
    private readonly Queue<long> _starts = [];

    /// <summary>Notes blocks that start a fragment, or that continue the one which ends where they start.</summary>
    public void Add(BlockRange taken, bool continues)
    {
        if (!continues || !_startOfEnd.TryGetValue(taken.Start, out var start))
        {
            _starts.Enqueue(start = taken.Start);
            if (_starts.Count > Remembered)
            {
                Forget(_starts.Dequeue());
            }
        }

        Forget(start);
        (_endOfStart[start], _startOfEnd[taken.End]) = (taken.End, start);
    }

    /// <summary>By how many blocks a free extent would grow if the fragments on both sides were deleted.</summary>
    public long BlocksBeside(BlockRange extent) =>
        extent.Start - _startOfEnd.GetValueOrDefault(extent.Start, extent.Start)
        + _endOfStart.GetValueOrDefault(extent.End, extent.End) - extent.End;

    private void Forget(long start)
    {
        if (_endOfStart.Remove(start, out var end) && _startOfEnd.GetValueOrDefault(end) == start)
        {
            _startOfEnd.Remove(end);
        }
    }
}

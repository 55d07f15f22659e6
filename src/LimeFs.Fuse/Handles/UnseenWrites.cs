namespace LimeFs.Fuse.Handles;

/// <summary>
/// The bytes of direct writes that the kernel's pages of a file may lack. A mapping can read a page just before such a
/// write arrives and then store to it, and writing that page back whole would undo the write. The kernel drops the
/// page before write(2) returns, so only the latest call matters. It may have come as several adjoining requests.
/// </summary>
internal sealed class UnseenWrites
{
    // In order, and apart.
    private readonly List<(long Start, long End)> _ranges = [];
    private long _latestEnd;

    public void NoteWritten(long start, long end)
    {
        if (start != _latestEnd)
        {
            _ranges.Clear();
        }

        _latestEnd = end;
        if (_ranges is [.., var last] && last.End == start)
        {
            _ranges[^1] = (last.Start, end);
        }
        else
        {
            _ranges.Add((start, end));
        }
    }

    /// <summary>To be called before these bytes are read for the page cache.</summary>
    public void NoteSeen(long start, long end)
    {
        for (var index = _ranges.Count - 1; index >= 0 && _ranges[index].End > start; index--)
        {
            var range = _ranges[index];
            if (range.Start >= end)
            {
                continue;
            }

            _ranges.RemoveAt(index);
            if (range.End > end)
            {
                _ranges.Insert(index, (end, range.End));
            }

            if (range.Start < start)
            {
                _ranges.Insert(index, (range.Start, start));
            }
        }
    }

    /// <summary>The parts of a write-back that may be written.</summary>
    public IEnumerable<(long Start, long End)> Exclude(long start, long end)
    {
        foreach (var range in _ranges)
        {
            if (range.Start > start && start < end)
            {
                yield return (start, Math.Min(range.Start, end));
            }

            start = Math.Max(start, range.End);
        }

        if (start < end)
        {
            yield return (start, end);
        }
    }
}

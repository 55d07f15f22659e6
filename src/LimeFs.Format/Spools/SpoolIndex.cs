using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;

namespace LimeFs.Format.Spools;

/// <summary>What a spool holds: its closed segments, oldest first, and then the open one. Thread-safe.</summary>
internal sealed class SpoolIndex(long tail)
{
    private readonly Lock _lock = new();
    private readonly List<SpoolSegment> _closed = [];
    private volatile SpoolSegment _open = new(tail);
    private long _closedMemoryBytes;
    private long _tail = tail;

    /// <summary>The position before which the disk has everything.</summary>
    public long Tail => Volatile.Read(ref _tail);

    /// <summary>Only the spool's writer may look inside it.</summary>
    public SpoolSegment Open => _open;

    public int ClosedCount => _closed.Count;

    public bool IsEmpty
    {
        get
        {
            lock (_lock)
            {
                return _closed.Count == 0 && _open.IsEmpty;
            }
        }
    }

    public long MemoryBytes => Volatile.Read(ref _closedMemoryBytes) + Open.MemoryBytes;

    public SpoolSegment? FirstClosed
    {
        get
        {
            lock (_lock)
            {
                return _closed.FirstOrDefault();
            }
        }
    }

    /// <summary>The newest one that the disk lacks.</summary>
    public Superblock? Checkpoint
    {
        get
        {
            lock (_lock)
            {
                return _closed.LastOrDefault()?.Checkpoint;
            }
        }
    }

    /// <param name="extent">What has been stored.</param>
    /// <param name="treeBlock">Its content, if it is a tree block.</param>
    public void Add(SpoolExtent extent, ReadOnlySpan<byte> treeBlock = default)
    {
        lock (_lock)
        {
            _open.Add(extent);
            if (!treeBlock.IsEmpty)
            {
                _open.Keep(extent, treeBlock);
            }
        }
    }

    public void Close(Superblock checkpoint, long end)
    {
        lock (_lock)
        {
            _open.Close(checkpoint, end);
            _closed.Add(_open);
            _closedMemoryBytes += _open.MemoryBytes;
            _open = new SpoolSegment(end);
        }
    }

    /// <summary>The disk has the first closed segment.</summary>
    public void RemoveFirst()
    {
        lock (_lock)
        {
            _closedMemoryBytes -= _closed[0].MemoryBytes;
            _tail = _closed[0].End;
            _closed.RemoveAt(0);
        }
    }

    /// <summary>Forgets all that lies before a new open segment.</summary>
    public void StartOver(SpoolSegment open)
    {
        lock (_lock)
        {
            _closed.Clear();
            (_open, _tail, _closedMemoryBytes) = (open, open.Start, 0);
        }
    }

    public bool IsInOpenSegment(long address)
    {
        lock (_lock)
        {
            return _open.Writes.Contains(address);
        }
    }

    /// <summary>Returns where the spool has blocks of a range, and which it leaves to the disk.</summary>
    public (List<(SpoolExtent Extent, byte[]? Kept)> Parts, List<BlockRange> Gaps) Find(BlockRange range)
    {
        List<(SpoolExtent, byte[]?)> parts = [];
        List<SpoolExtent> found = [];
        List<BlockRange> gaps = [range], left = [];
        void Search(SpoolSegment segment, SpoolMap map)
        {
            foreach (var gap in gaps)
            {
                map.Find(gap, found, left);
            }

            foreach (var extent in found)
            {
                parts.Add((extent, segment.FindKept(extent)));
            }

            (gaps, left) = (left, gaps);
            left.Clear();
            found.Clear();
        }

        lock (_lock)
        {
            Search(_open, _open.Journal);
            Search(_open, _open.Writes);
            for (int index = _closed.Count - 1; index >= 0 && gaps.Count > 0; index--)
            {
                Search(_closed[index], _closed[index].Writes);
            }
        }

        return (parts, gaps);
    }
}

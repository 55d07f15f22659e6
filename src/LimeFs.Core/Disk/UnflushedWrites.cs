namespace LimeFs.Core.Disk;

/// <summary>
/// Where the device was written since its last flush. After a failed write or flush it may have dropped any of
/// that, and would then give back what those blocks held before: a deleted file's bytes.
/// </summary>
internal sealed class UnflushedWrites
{
    private readonly List<(long Start, long End)> _byteRanges = [];
    private volatile (long Start, long End)[] _lost = [];

    public long Bytes { get; private set; }

    public int Places => _byteRanges.Count;

    public void Add(long offset, long bytes)
    {
        Bytes += bytes;
        if (_byteRanges.Count > 0 && _byteRanges[^1].End == offset)
        {
            _byteRanges[^1] = (_byteRanges[^1].Start, offset + bytes);
        }
        else
        {
            _byteRanges.Add((offset, offset + bytes));
        }
    }

    public void Clear()
    {
        _byteRanges.Clear();
        Bytes = 0;
    }

    public void MarkLost() => _lost = [.. _byteRanges];

    /// <summary>Safe from any thread. The other members need an I/O slot.</summary>
    public void RequireNotLost(long offset, long bytes)
    {
        foreach (var (start, end) in _lost)
        {
            if (start < offset + bytes && offset < end)
            {
                throw new IOException(
                    $"the device failed before it had flushed byte {Math.Max(start, offset)}; "
                    + "unmount, and mount again to read what was synced");
            }
        }
    }
}

using System.Runtime.InteropServices;
using LimeFs.Format.Bytes;
using LimeFs.Format.Devices;
using LimeFs.Layout.Extents;

namespace LimeFs.Format.Spools;

/// <summary>
/// Packs blocks into records, and now and then writes a summary, which spares recovery the records before it.
/// One thread at a time writes, and any may read what has not been written yet.
/// </summary>
internal sealed class SpoolWriter(SpoolRing ring, SpoolScan found, long session) : IDisposable
{
    // Recovery reads up to twice this much in full.
    private const long BlocksPerSummary = 16_384;
    private const int ExtentsPerSummary = 8192;

    private readonly Lock _lock = new();
    private readonly int _mostBlocks = (int)Math.Min(SpoolRecord.MostBlocks, ring.Length / 8);
    private readonly MappedBuffer _buffer = new((SpoolRecord.MostBlocks + 1) * Blocks.Size);
    private readonly List<SpoolExtent> _extents = [];
    private readonly List<SpoolExtent> _unsummarized = found.Unsummarized;
    private long _summaryFrom = found.SummaryFrom;
    private long _lastSummary = found.LastSummary;
    private long _head = found.Head;
    private long _flushed = found.Head;
    private int _dataBytes;
    private uint _dataSum;
    private bool _isDisposed;

    /// <summary>The position of the record that is being filled.</summary>
    public long Head => Volatile.Read(ref _head);

    /// <summary>The position of the last summary that is durable.</summary>
    public long DurableSummary { get; private set; } = found.LastSummary;

    /// <summary>Stores as many of some blocks as make one extent. Null if they would pass a position.</summary>
    /// <param name="address">That of the first.</param>
    /// <param name="blocks">Their content.</param>
    /// <param name="kind">What they are.</param>
    /// <param name="limit">The position.</param>
    public SpoolExtent? TryAppend(long address, ReadOnlySpan<ReadOnlyMemory<byte>> blocks, SpoolKind kind, long limit)
    {
        if (CountFitting(_mostBlocks) == 0)
        {
            EndRecord();
        }

        int count = Math.Min(blocks.Length, CountFitting(Math.Min(_mostBlocks, limit - _head)));
        if (count == 0)
        {
            return null;
        }

        long positionBytes = Blocks.ToBytes(_head) + SpoolRecord.SizeBytes + _dataBytes;
        int lastBytes = blocks[count - 1].Span.LastIndexOfAnyExcept((byte)0) + 1;
        var extent = new SpoolExtent(address, positionBytes, (ushort)count, (ushort)lastBytes, kind);
        var writer = new FieldWriter(_buffer.GetSpan()[(SpoolRecord.SizeBytes + _dataBytes)..]);
        for (int index = 0; index < count; index++)
        {
            var bytes = blocks[index].Span[..(index == count - 1 ? lastBytes : Blocks.Size)];
            uint hash = ring.HashOf(bytes, positionBytes + (index * SpoolExtent.StrideBytes));
            writer.UInt32(hash);
            writer.Bytes(bytes);
            _dataSum += hash;
        }

        _dataBytes += extent.StoredBytes;
        _extents.Add(extent);
        return extent;
    }

    /// <summary>Writes the record, if it has anything, and does not flush.</summary>
    public void EndRecord()
    {
        if (_extents.Count > 0)
        {
            Write(_extents, SpoolHeader.NoSummary);
            _unsummarized.AddRange(_extents);
            _extents.Clear();
        }
    }

    public void Flush()
    {
        EndRecord();
        if (_flushed < _head)
        {
            ring.Use(static device => device.Flush());
            (_flushed, DurableSummary) = (_head, _lastSummary);
        }
    }

    /// <summary>After a flush: writes a summary if one is due, and fits before a position.</summary>
    public void SummarizeIfDue(long limit)
    {
        long length = SpoolRecord.LengthOf(dataBytes: 0, _unsummarized.Count);
        bool isDue = _head - _summaryFrom >= Math.Min(BlocksPerSummary, ring.Length / 8)
            || _unsummarized.Count >= ExtentsPerSummary;
        if (!isDue)
        {
            return;
        }

        long position = _head;
        if (length <= Math.Min(_mostBlocks, limit - _head))
        {
            Write(_unsummarized, _summaryFrom);
            _lastSummary = position;
        }

        // Without one, recovery reads all that lies before here.
        _summaryFrom = position;
        _unsummarized.Clear();
    }

    /// <summary>Reads an extent if its record has not been written.</summary>
    public bool TryReadUnwritten(SpoolExtent extent, Span<byte> destination, List<BlockRange> bad)
    {
        lock (_lock)
        {
            long start = extent.PositionBytes - Blocks.ToBytes(_head);
            if (start >= 0 && !_isDisposed)
            {
                ring.Unpack(extent, _buffer.GetSpan()[(int)start..], destination, bad);
            }

            return start >= 0 && !_isDisposed;
        }
    }

    public void Dispose()
    {
        lock (_lock)
        {
            _isDisposed = true;
            _buffer.Dispose();
        }
    }

    /// <summary>How many blocks one more extent can have in a record of some length.</summary>
    private int CountFitting(long length)
    {
        long usedBytes = SpoolRecord.SizeBytes + _dataBytes + ((_extents.Count + 1L) * SpoolExtent.SizeBytes);
        return (int)Math.Clamp(
            (Blocks.ToBytes(length) - usedBytes) / SpoolExtent.StrideBytes, 0, SpoolExtent.MostBlocks);
    }

    private void Write(List<SpoolExtent> extents, long summaryFrom)
    {
        var record = new SpoolRecord(session, _flushed, summaryFrom, _dataBytes, extents.Count, _dataSum, ListHash: 0);
        record.Write(_buffer.GetSpan(), CollectionsMarshal.AsSpan(extents), ring.SeedAt(Blocks.ToBytes(_head)));
        ring.Write(_head, _buffer.Memory[..(int)Blocks.ToBytes(record.Length)]);
        lock (_lock)
        {
            (_head, _dataBytes, _dataSum) = (_head + record.Length, 0, 0);
        }
    }
}

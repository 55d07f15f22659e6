using LimeFs.Format.Devices;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;

namespace LimeFs.Format.Spools;

/// <summary>Where a spool's records end, and how its summaries go on.</summary>
/// <param name="Head">The position of the next record.</param>
internal sealed record SpoolScan(long Head)
{
    public long LastSummary { get; init; } = SpoolHeader.NoSummary;

    public long SummaryFrom { get; init; } = Head;

    public List<SpoolExtent> Unsummarized { get; init; } = [];

    /// <summary>Whether commits that were durable lie past a record that cannot be read.</summary>
    public bool HasLostCommits { get; init; }

    /// <summary>Whether the records build on another checkpoint than the disk has.</summary>
    public bool IsStale { get; init; }
}

/// <summary>Builds a spool's index from its summaries and its latest records. It writes nothing.</summary>
internal sealed class SpoolScanner(SpoolRing ring, SpoolHeader header, long diskCheckpoint) : IDisposable
{
    private readonly AlignedBuffer _buffer = new(SpoolRecord.MostBlocks * Blocks.Size);
    private readonly List<SpoolExtent> _unreadTreeBlocks = [];
    private readonly byte[] _block = new byte[Blocks.Size];
    private bool _fitsDisk = header.BaseCheckpoint == diskCheckpoint;

    public SpoolIndex Index { get; } = new(header.Tail);

    private long Limit => header.Tail + ring.Length;

    // A disk goes on by itself past an empty spool, but never lacks what one has given it.
    private bool IsStale => (!_fitsDisk && !Index.IsEmpty) || header.BaseCheckpoint > diskCheckpoint;

    public SpoolScan Scan()
    {
        var summaries = FindSummaries();
        var (position, session, flushed) = (header.Tail, header.TailSession, 0L);
        var lastSummary = SpoolHeader.NoSummary;

        // Those that no later record says were durable. A torn one among them ends the spool.
        var unproven = new Queue<(long Position, SpoolExtent[] Extents, bool IsWhole)>();
        List<SpoolExtent> unsummarized = [];
        long? TakeProven(long before)
        {
            while (unproven.TryPeek(out var first) && first.Position < before)
            {
                unsummarized.AddRange(first.Extents);
                if (Apply(unproven.Dequeue().Extents) is { } unreadable)
                {
                    return unreadable;
                }
            }

            return null;
        }

        while (true)
        {
            if (summaries.Remove(position, out long summary) && ReadRecord(summary) is var (_, listed))
            {
                if ((TakeProven(position) ?? Apply(listed)) is { } end)
                {
                    return EndEarly(end);
                }

                (position, lastSummary) = (summary, summary);
                unsummarized.Clear();
            }
            else if (ReadRecord(position) is var (record, extents) && record.Session >= session)
            {
                unproven.Enqueue((position, record.IsSummary ? [] : extents, IsWhole(position, record, extents)));
                (position, session, flushed) = (position + record.Length, record.Session, record.Flushed);
                if (TakeProven(flushed) is { } end)
                {
                    return EndEarly(end);
                }
            }
            else
            {
                break;
            }
        }

        flushed = Math.Max(flushed, FindFlushedAfter(position, session));
        bool hasLostCommits = flushed > position || header.LastSummary > position;
        var torn = unproven.Where(record => !record.IsWhole && record.Position >= flushed && !hasLostCommits);
        long head = torn.Select(record => record.Position).FirstOrDefault(position);
        if (TakeProven(head) is { } earlier)
        {
            return EndEarly(earlier);
        }

        return hasLostCommits ? EndEarly(head) : new SpoolScan(head)
        {
            LastSummary = lastSummary < head ? lastSummary : SpoolHeader.NoSummary,
            SummaryFrom = Math.Max(lastSummary, header.Tail),
            Unsummarized = unsummarized,
            IsStale = IsStale,
        };
    }

    public void Dispose() => _buffer.Dispose();

    private SpoolScan EndEarly(long head) => new(head) { HasLostCommits = true, IsStale = IsStale };

    /// <summary>The position of each, by that of the first record that it stands for.</summary>
    private Dictionary<long, long> FindSummaries()
    {
        Dictionary<long, long> summaries = [];
        for (long position = header.LastSummary; position > header.Tail;)
        {
            if (ReadStart(position) is not { IsSummary: true, SummaryFrom: var from } || from >= position)
            {
                break;
            }

            summaries[Math.Max(from, header.Tail)] = position;
            position = from;
        }

        return summaries;
    }

    private SpoolRecord? ReadStart(long position)
    {
        var block = _buffer.GetSpan()[..Blocks.Size];
        var record = position < Limit && ring.TryRead(position, block)
            ? SpoolRecord.Read(block, ring.SeedAt(Blocks.ToBytes(position)))
            : null;
        return position + record?.Length <= Limit ? record : null;
    }

    /// <summary>Leaves its bytes in the buffer.</summary>
    private (SpoolRecord Record, SpoolExtent[] Extents)? ReadRecord(long position)
    {
        if (ReadStart(position) is not { } record)
        {
            return null;
        }

        if (record.Length > 1)
        {
            ring.ReadAround(position + 1, _buffer.GetSpan()[Blocks.Size..(int)Blocks.ToBytes(record.Length)]);
        }

        return record.ReadList(_buffer.GetSpan()) is { } extents ? (record, extents) : null;
    }

    private bool IsWhole(long position, SpoolRecord record, SpoolExtent[] extents)
    {
        List<BlockRange> bad = [];
        uint sum = 0;
        foreach (var extent in record.IsSummary ? [] : extents)
        {
            long start = extent.PositionBytes - Blocks.ToBytes(position);
            if (start < 0 || start + extent.StoredBytes > Blocks.ToBytes(record.Length))
            {
                return false;
            }

            sum += ring.Unpack(extent, _buffer.GetSpan()[(int)start..], [], bad);
        }

        return bad.Count == 0 && sum == record.DataSum;
    }

    /// <summary>What the records past a bad one say was durable.</summary>
    private long FindFlushedAfter(long bad, long session)
    {
        // The first record after the next flush may be this far off.
        const int SearchBlocks = 16 * SpoolRecord.MostBlocks;
        long flushed = 0;
        var searched = BlockRange.Between(bad + 1, Math.Min(Limit, bad + SearchBlocks));
        foreach (var request in searched.Split(Math.Min(SpoolRecord.MostBlocks, ring.Length)))
        {
            ring.ReadAround(request.Start, _buffer.GetSpan()[..(int)Blocks.ToBytes(request.Length)]);
            for (long position = request.Start; position < request.End; position++)
            {
                var block = _buffer.GetSpan()[(int)Blocks.ToBytes(position - request.Start)..];
                var record = SpoolRecord.Read(block, ring.SeedAt(Blocks.ToBytes(position)));
                flushed = record?.Session >= session ? Math.Max(flushed, record.Value.Flushed) : flushed;
            }
        }

        return flushed;
    }

    /// <summary>Returns the position of a checkpoint that is not whole, past which nothing can be used.</summary>
    private long? Apply(SpoolExtent[] extents)
    {
        foreach (var extent in extents.Where(extent => extent.PositionBytes >= Blocks.ToBytes(header.Tail)))
        {
            if (extent.Kind == SpoolKind.Checkpoint)
            {
                if (!TryClose(extent))
                {
                    return extent.PositionBytes / Blocks.Size;
                }
            }
            else if (extent.Kind == SpoolKind.Tree && TryReadBlock(extent))
            {
                Index.Add(extent, _block);
            }
            else
            {
                Index.Add(extent);
                _unreadTreeBlocks.AddRange(extent.Kind == SpoolKind.Tree ? [extent] : []);
            }
        }

        return null;
    }

    private bool TryClose(SpoolExtent extent)
    {
        if (!TryReadBlock(extent) || Superblock.Read(_block, extent.Address) is not { } checkpoint
            || checkpoint.FindDamage() is not null)
        {
            return false;
        }

        long end = (extent.PositionBytes / Blocks.Size) + SpoolRecord.LengthOf(extent.StoredBytes, extents: 1);
        if (checkpoint.Commit <= diskCheckpoint)
        {
            // The disk got it just before the crash.
            Index.StartOver(new SpoolSegment(end));
            _fitsDisk = checkpoint.Commit == diskCheckpoint;
        }
        else if (_unreadTreeBlocks.TrueForAll(block => Index.Open.TryKeepReplica(block, checkpoint.Commit)))
        {
            Index.Close(checkpoint, end);
        }
        else
        {
            return false;
        }

        _unreadTreeBlocks.Clear();
        return true;
    }

    private bool TryReadBlock(SpoolExtent extent)
    {
        List<BlockRange> bad = [];
        ring.Read(extent.Slice(new BlockRange(extent.Address, 1)), _block, bad);
        return bad.Count == 0;
    }
}

using LimeFs.Format.Devices;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;

namespace LimeFs.Format.Spools;

/// <summary>
/// An open spool: a log on flash of the writes that a disk has not had yet. It owns its device. Its invariants:
/// <list type="bullet">
/// <item>A crash leaves a prefix of what was stored, so the order of writes needs no flush.</item>
/// <item>A position is reused only once both copies of the header have a later tail.</item>
/// <item>Any thread may read. One at a time stores, and one at a time flushes or changes the header.</item>
/// </list>
/// </summary>
internal sealed class Spool : IDisposable
{
    private readonly SpoolScan _found;
    private volatile SpoolHeader _header;
    private SpoolWriter? _writer;

    private Spool(SpoolRing ring, SpoolHeader header, SpoolIndex index, SpoolScan found) =>
        (Ring, _header, Index, _found) = (ring, header, index, found);

    public SpoolRing Ring { get; }

    public SpoolIndex Index { get; }

    public LostBlocks Lost { get; } = new();

    public SpoolHeader Header => _header;

    public long Head => _writer?.Head ?? _found.Head;

    /// <inheritdoc cref="SpoolScan.HasLostCommits"/>
    public bool HasLostCommits => _found.HasLostCommits;

    /// <summary>What the disk lacks, as the spool stores it.</summary>
    public long HeldBytes => Index.IsEmpty ? 0 : Blocks.ToBytes(Math.Max(0, Head - Index.Tail));

    private SpoolWriter Writer => Ring.Failure is { } failure ? throw new SpoolFailedException(failure) : _writer!;

    // There is always room to store the open segment's journal again.
    private long Limit => _header.Tail + Ring.Length - Blocks.Covering(Index.Open.JournalBytes * 3 / 2) - 4;

    /// <summary>Opens the spool that a volume names. It writes nothing, and takes the device in any case.</summary>
    /// <param name="device">What was found at its path.</param>
    /// <param name="volume">The disk's own superblock.</param>
    /// <exception cref="LimeFsException">A clause says why it is not that spool as the volume left it.</exception>
    public static Spool Open(IBlockDevice device, Superblock volume)
    {
        try
        {
            var header = ReadHeader(device, volume);
            var ring = new SpoolRing(device, header);
            if (!volume.IsSpoolInUse)
            {
                // Past all that it may still hold from a mount that has given it up.
                long start = header.Tail + header.RingBlocks;
                return new Spool(ring, header, new SpoolIndex(start), new SpoolScan(start));
            }

            using var scanner = new SpoolScanner(ring, header, volume.Commit);
            return scanner.Scan() is { IsStale: false } found
                ? new Spool(ring, header, scanner.Index, found)
                : throw new LimeFsException("it does not fit the disk: one of them is an older copy");
        }
        catch
        {
            device.Dispose();
            throw;
        }
    }

    /// <summary>Makes what was found durable, and starts a session.</summary>
    /// <param name="diskCheckpoint">The disk's own.</param>
    /// <param name="generation">A new one, or the volume's.</param>
    /// <param name="previousGeneration">The volume's.</param>
    public void StartWriting(long diskCheckpoint, long generation, long previousGeneration)
    {
        Ring.Use(device => device.Flush());
        Store(_header with
        {
            Generation = generation,
            PreviousGeneration = previousGeneration,
            Session = _header.Session + 1,
            Tail = Index.Tail,
            BaseCheckpoint = diskCheckpoint,
            LastSummary = _found.LastSummary,
        });
        _writer = new SpoolWriter(Ring, _found, _header.Session);
    }

    /// <summary>Durably: the disk has all before the index's tail, and is at this checkpoint.</summary>
    public void StoreTail(long diskCheckpoint) => Store(_header with
    {
        Tail = Index.Tail,
        BaseCheckpoint = diskCheckpoint,
        PreviousGeneration = _header.Generation,
    });

    /// <summary>Stores the first of some blocks, and returns how many. It is 0 if the spool is full.</summary>
    public int Append(long address, ReadOnlySpan<ReadOnlyMemory<byte>> blocks, SpoolKind kind)
    {
        bool isTree = kind == SpoolKind.Tree;
        if (Writer.TryAppend(address, isTree ? blocks[..1] : blocks, kind, Limit) is not { } extent)
        {
            return 0;
        }

        Index.Add(extent, isTree ? blocks[0].Span : default);
        return extent.Length;
    }

    /// <summary>Closes the open segment, durably. False if the spool is full.</summary>
    public bool TryClose(Superblock checkpoint)
    {
        byte[] block = new byte[Blocks.Size];
        checkpoint.Write(block, address: 0);
        Writer.EndRecord();
        if (Writer.TryAppend(address: 0, [block], SpoolKind.Checkpoint, Limit) is null)
        {
            return false;
        }

        Writer.Flush();
        Index.Close(checkpoint, Head);
        return true;
    }

    public void Flush()
    {
        Writer.Flush();
        if (Writer.DurableSummary != _header.LastSummary)
        {
            _header = _header with { LastSummary = Writer.DurableSummary, Sequence = _header.Sequence + 1 };
            Ring.Use(_header.WriteFirst);
        }

        Writer.SummarizeIfDue(Limit);
    }

    /// <summary>
    /// For a spool whose only segment has filled it, once the disk has that segment's writes. Its journal is stored
    /// again, and all before it is given up.
    /// </summary>
    public void KeepOnlyJournal()
    {
        Writer.EndRecord();
        var (old, next) = (Index.Open, new SpoolSegment(Head));
        byte[] content = new byte[SpoolExtent.MostBlocks * Blocks.Size];
        List<BlockRange> bad = [];
        foreach (var extent in old.Journal.Buckets.SelectMany(bucket => bucket))
        {
            Read(extent, kept: null, content, bad);
            for (int index = 0; index < extent.Length; index++)
            {
                var block = content.AsMemory(index * Blocks.Size, Blocks.Size);
                long limit = bad.Count == 0 ? _header.Tail + Ring.Length : throw Ring.Fail(RotMessage);
                next.Add(Writer.TryAppend(extent.Address + index, [block], SpoolKind.Journal, limit)
                    ?? throw Ring.Fail("it is too small for one commit"));
            }
        }

        Writer.Flush();
        Index.StartOver(next);
        StoreTail(_header.BaseCheckpoint);
    }

    /// <summary>Reads the volume as it is now: from the spool what that holds, and the rest from the disk.</summary>
    public void Read(IBlockDevice disk, long offset, Span<byte> destination)
    {
        var range = BlockRange.Between(offset / Blocks.Size, Blocks.Covering(offset + destination.Length));
        if (Index.IsEmpty)
        {
            Lost.RequireNone(offset, destination.Length);
            disk.Read(offset, destination);
        }
        else if (Blocks.ToBytes(range.Length) == destination.Length)
        {
            ReadBlocks(disk, range, destination);
        }
        else
        {
            using var blocks = new AlignedBuffer((int)Blocks.ToBytes(range.Length));
            ReadBlocks(disk, range, blocks.GetSpan());
            blocks.GetSpan().Slice((int)(offset % Blocks.Size), destination.Length).CopyTo(destination);
        }
    }

    /// <summary>Reads an extent, and adds the blocks that are wrong to a list.</summary>
    public void Read(SpoolExtent extent, byte[]? kept, Span<byte> destination, List<BlockRange> bad)
    {
        if (kept is not null)
        {
            kept.CopyTo(destination);
        }
        else if (_writer?.TryReadUnwritten(extent, destination, bad) != true)
        {
            Ring.Read(extent, destination, bad);
        }
    }

    public void NoteLost(BlockRange blocks)
    {
        Ring.Fail(RotMessage);
        Lost.Add(blocks);
    }

    public void Dispose()
    {
        _writer?.Dispose();
        Ring.Device.Dispose();
    }

    private static string RotMessage => "it has not given back what was written to it";

    private static SpoolHeader ReadHeader(IBlockDevice device, Superblock volume)
    {
        var header = SpoolHeader.Read(device) ?? throw new LimeFsException("it is no spool, or cannot be read");
        string? refusal =
            header.VolumeSeed != volume.Seed || header.Id != volume.Spool?.Id ? "it is another spool"
            : header.Generation != volume.Spool.Generation && header.PreviousGeneration != volume.Spool.Generation
                ? "it is an older copy, or a copy of the volume has used it"
            : device.SizeBytes < Blocks.ToBytes(SpoolHeader.RingStart + header.RingBlocks) ? "it has been cut short"
            : null;
        return refusal is null ? header : throw new LimeFsException(refusal);
    }

    private void Store(SpoolHeader header)
    {
        // A recovery that has ended early leaves the records of an older session past its end.
        long tailSession = header.Tail >= _found.Head ? header.Session : header.TailSession;
        header = header with { Sequence = header.Sequence + 1, TailSession = tailSession };
        Ring.Use(header.WriteBoth);
        _header = header;
    }

    private void ReadBlocks(IBlockDevice disk, BlockRange range, Span<byte> destination)
    {
        if (range.Length == 1 && Index.Checkpoint is { } checkpoint
            && SuperblockSet.Addresses(checkpoint.TotalBlocks).Contains(range.Start))
        {
            checkpoint.Write(destination, range.Start);
            return;
        }

        var (parts, gaps) = Index.Find(range);
        List<BlockRange> bad = [];
        foreach (var (extent, kept) in parts)
        {
            bad.Clear();
            Read(extent, kept, destination[BytesOf(extent.Range, range)], bad);
            if (bad.Count > 0 && extent.PositionBytes >= Blocks.ToBytes(Index.Tail))
            {
                throw new IOException($"the spool has failed: {Ring.Fail(RotMessage).Message}");
            }

            // The disk has got it meanwhile, and its place has been reused.
            if (bad.Count > 0)
            {
                ReadBlocks(disk, extent.Range, destination[BytesOf(extent.Range, range)]);
            }
        }

        foreach (var gap in gaps)
        {
            Lost.RequireNone(Blocks.ToBytes(gap.Start), (int)Blocks.ToBytes(gap.Length));
            disk.Read(Blocks.ToBytes(gap.Start), destination[BytesOf(gap, range)]);
        }
    }

    private static Range BytesOf(BlockRange part, BlockRange whole) =>
        (int)Blocks.ToBytes(part.Start - whole.Start)..(int)Blocks.ToBytes(part.End - whole.Start);
}

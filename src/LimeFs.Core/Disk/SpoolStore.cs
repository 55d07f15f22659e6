using System.Runtime.InteropServices;
using LimeFs.Core.Resources;
using LimeFs.Core.Threading;
using LimeFs.Format.Bytes;
using LimeFs.Format.Devices;
using LimeFs.Format.Spools;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Disk;

/// <summary>
/// A spool that is being written, with the thread that empties it. The holder of the I/O slot stores into it, and waits
/// for the disk only when it is full. A failure of the spool is a <see cref="SpoolFailedException"/>.
/// </summary>
internal sealed class SpoolStore : IDisposable
{
    // Each segment costs a seek for each stream. With this much, 120 streams spend a sixth of the disk's time on that.
    private const long MostSegmentBytes = 2L << 30;

    // A read looks through all of them.
    private const int MostSegments = 1024;

    private readonly Spool _spool;
    private readonly MemoryBudget _memory;
    private readonly IVolumeListener _listener;
    private readonly long _burstBytes;
    private readonly CancellationTokenSource _stopping = new();
    private readonly Destager _destager;
    private readonly List<ReadOnlyMemory<byte>> _blocks = [];

    // A file reports a failed flush only once, so no two may overlap.
    private readonly ILock _flushing;
    private long _drainEnd;

    // A mount with more memory may have left a larger index. Recording does not wait for that to go.
    private long _inheritedMemoryBytes;

    public SpoolStore(
        Spool spool, IBlockDevice disk, VolumeHealth health, MemoryBudget memory, IVolumeListener listener,
        VolumeOptions options)
    {
        (_spool, _memory, _listener, _burstBytes) = (spool, memory, listener, options.BurstBytes);
        (_destager, _flushing) = (new Destager(spool, disk, _stopping.Token), options.Platform.NewLock());
        _inheritedMemoryBytes = Index.MemoryBytes;
        Thread = new DiskThread(DestageIfDue, health, options.Platform);
    }

    public DiskThread Thread { get; }

    /// <summary>The open segment should be closed, so that the disk can have it.</summary>
    public bool IsSegmentFull => !Index.Open.IsEmpty
        && (OpenBytes >= Math.Min(MostSegmentBytes, RingBytes * 3 / 8) || IsJournalLong
            || Index.Open.MemoryBytes >= _memory.SpoolBytes * 3 / 8 || (_burstBytes > 0 && IsBurstDue));

    /// <summary>It has to be closed, since its journal cannot go to the disk.</summary>
    public bool IsJournalLong =>
        Index.Open.JournalBytes >= RingBytes / 8 || Index.Open.Journal.MemoryBytes >= _memory.SpoolBytes / 4;

    public long OpenBytes => Blocks.ToBytes(_spool.Head - Index.Open.Start);

    private SpoolIndex Index => _spool.Index;

    private long RingBytes => Blocks.ToBytes(_spool.Ring.Length);

    // A quarter is left for what arrives while the disk spins up.
    private bool IsBurstDue => Volatile.Read(ref _drainEnd) <= Index.Tail
        && (_spool.HeldBytes >= Math.Min(_burstBytes, RingBytes * 3 / 4)
            || Index.MemoryBytes >= _memory.SpoolBytes * 3 / 4 || Index.ClosedCount >= MostSegments * 3 / 4);

    /// <param name="address">Where on the disk.</param>
    /// <param name="parts">Whole blocks.</param>
    /// <param name="volume">The last checkpoint.</param>
    /// <param name="isJournal">Whether they are the journal's.</param>
    public void Append(long address, ReadOnlySpan<ReadOnlyMemory<byte>> parts, Superblock volume, bool isJournal)
    {
        _blocks.Clear();
        foreach (var part in parts)
        {
            for (int start = 0; start < part.Length; start += Blocks.Size)
            {
                _blocks.Add(part.Slice(start, Blocks.Size));
            }
        }

        _inheritedMemoryBytes = Index.MemoryBytes < _memory.SpoolBytes / 2 ? 0 : _inheritedMemoryBytes;
        if (Index.MemoryBytes >= Math.Max(_memory.SpoolBytes, _inheritedMemoryBytes + (_memory.SpoolBytes / 2)))
        {
            MakeRoom();
        }

        for (int first = 0, tries = 0; first < _blocks.Count;)
        {
            var kind = isJournal ? SpoolKind.Journal : KindOf(first, address, volume);
            int end = first + 1;
            while (end < Math.Min(_blocks.Count, first + SpoolExtent.MostBlocks)
                && (isJournal || KindOf(end, address, volume) == kind))
            {
                end++;
            }

            int count = _spool.Append(address + first, CollectionsMarshal.AsSpan(_blocks)[first..end], kind);
            (first, tries) = (first + count, count > 0 ? 0 : MakeRoom(tries));
        }

        _blocks.Clear();
    }

    /// <summary>Closes the open segment with a checkpoint, durably.</summary>
    public void Close(Superblock checkpoint)
    {
        for (int tries = 0; Index.ClosedCount >= MostSegments || !TryClose(checkpoint);)
        {
            tries = MakeRoom(tries);
        }

        if (_burstBytes == 0 || IsBurstDue)
        {
            StartDraining();
        }
    }

    public void Flush()
    {
        using (_flushing.Hold())
        {
            _spool.Flush();
        }
    }

    /// <summary>For a spool that is empty: the disk has gone on to this checkpoint by itself.</summary>
    public void BuildOn(Superblock checkpoint)
    {
        if (_spool.Header.BaseCheckpoint != checkpoint.Commit)
        {
            StoreTail(checkpoint);
        }
    }

    /// <summary>Has the disk get all closed segments, and returns the position at which they end.</summary>
    /// <param name="most">Only those before this position.</param>
    public long StartDraining(long most = long.MaxValue)
    {
        long end = Math.Min(most, Index.Open.Start);
        for (long seen; (seen = Volatile.Read(ref _drainEnd)) < end;)
        {
            Interlocked.CompareExchange(ref _drainEnd, end, seen);
        }

        Thread.Wake();
        return end;
    }

    /// <summary>The same, and waits for it. False if it has given up, or the volume has failed.</summary>
    public bool TryDrain(Func<bool> givesUp, TimeSpan patience)
    {
        long end = StartDraining();
        return Thread.TryAwait(() => IsDestaged(end), givesUp, patience);
    }

    /// <summary>Gives the disk all that a failed spool can still give, bar the open segment's journal.</summary>
    public void Evacuate()
    {
        RequireUnfailed(TryDrain(static () => false, Timeout.InfiniteTimeSpan));
        Thread.Run(() => _destager.CopyWrites(Index.Open));
        Index.StartOver(new SpoolSegment(_spool.Head + SpoolRecord.MostBlocks));
    }

    public void Dispose()
    {
        _stopping.Cancel();
        Thread.Dispose();
        _stopping.Dispose();
    }

    private static void RequireUnfailed(bool hasDrained)
    {
        if (!hasDrained)
        {
            throw new IOException("the disk does not take what the spool holds");
        }
    }

    // The header follows the index, and only then may the spool's blocks be reused, or the disk go on by itself.
    private bool IsDestaged(long end) => Index.Tail >= end
        && (_spool.Header.Tail >= Index.Tail || _spool.Ring.Failure is not null);

    private SpoolKind KindOf(int index, long firstAddress, Superblock volume)
    {
        var block = _blocks[index].Span;
        return BlockHeader.Read(block) is { Type: BlockType.IFile or BlockType.MFile, Place: var place }
            && place.Copies.Contains(firstAddress + index) && BlockHeader.IsSealed(block, volume.Seed)
            ? SpoolKind.Tree
            : SpoolKind.Data;
    }

    private bool TryClose(Superblock checkpoint)
    {
        using (_flushing.Hold())
        {
            return _spool.TryClose(checkpoint);
        }
    }

    /// <summary>Returns how often in a row it has had to give up the open segment's data.</summary>
    private int MakeRoom(int tries = 0)
    {
        // It is read once, since the disk may get it at any moment.
        var first = Index.FirstClosed;
        long end = first?.End ?? Index.Tail;
        if (first is not null || !IsDestaged(end))
        {
            StartDraining();
            RequireUnfailed(Thread.TryAwait(() => IsDestaged(end), static () => false, Timeout.InfiniteTimeSpan));
            return tries;
        }

        // One commit has brought more than fits. Its data may go to the disk at any time.
        if (tries > 1)
        {
            throw _spool.Ring.Fail("it is too small for one commit");
        }

        Flush();
        Thread.Run(() => _destager.CopyWrites(Index.Open));
        using (_flushing.Hold())
        {
            _spool.KeepOnlyJournal();
        }

        return tries + 1;
    }

    private void StoreTail(Superblock checkpoint)
    {
        using (_flushing.Hold())
        {
            _spool.StoreTail(checkpoint.Commit);
        }
    }

    private bool DestageIfDue()
    {
        if (Index.FirstClosed is not { } segment || segment.End > Volatile.Read(ref _drainEnd))
        {
            return false;
        }

        _destager.CopyClosed(segment);
        Index.RemoveFirst();
        try
        {
            StoreTail(segment.Checkpoint!);
        }
        catch (SpoolFailedException)
        {
            // The next write finds out.
        }

        _listener.NoteDestaged();
        return true;
    }
}

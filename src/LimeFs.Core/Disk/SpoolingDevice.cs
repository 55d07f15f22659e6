using LimeFs.Core.Resources;
using LimeFs.Core.Threading;
using LimeFs.Format.Devices;
using LimeFs.Format.Spools;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Disk;

/// <summary>Where a volume's writes go.</summary>
internal enum SpoolMode
{
    /// <summary>To the disk. No spool is in use.</summary>
    Off,

    /// <summary>To the disk, while nothing calls for the spool, which is empty. That spares the flash.</summary>
    Direct,

    /// <summary>To the spool.</summary>
    Spooling,

    /// <summary>To the disk, which has what a failed spool held. No commit counts before a checkpoint.</summary>
    Evacuated,
}

/// <summary>
/// Sends the engine's writes to the disk or to its spool, and reads from both. Its invariants:
/// <list type="bullet">
/// <item>Only the holder of the I/O slot writes, flushes or changes the mode.</item>
/// <item>Spooling may start at any request. It ends only with a checkpoint that the disk has.</item>
/// <item>Until a checkpoint, the engine then reuses nothing: see <see cref="IsAheadOfDisk"/>.</item>
/// </list>
/// </summary>
/// <param name="disk">The volume's own device.</param>
/// <param name="found">The spool that a crash has left in use, if any.</param>
/// <param name="checkpoint">The newest, in either.</param>
/// <param name="health">Of the volume.</param>
/// <param name="memory">Bounds the spool's index.</param>
/// <param name="listener">Hears what the spool needs.</param>
/// <param name="options">The volume's.</param>
internal sealed class SpoolingDevice(
    IBlockDevice disk, Spool? found, Superblock checkpoint, VolumeHealth health, MemoryBudget memory,
    IVolumeListener listener, VolumeOptions options) : IBlockDevice
{
    /// <summary>The spool is kept on for this long after it was last called for.</summary>
    public static readonly TimeSpan Linger = TimeSpan.FromSeconds(15);

    // A disk that takes longer over one request has stalled, or has gone.
    private static readonly TimeSpan DiskPatience = TimeSpan.FromSeconds(3);

    // Twice the largest request.
    private const long LeastUnflushedBytes = 8 << 20;

    private volatile Spool? _spool = found;
    private volatile SpoolStore? _store;
    private volatile SpoolMode _mode = found is { Index.IsEmpty: false } ? SpoolMode.Spooling : SpoolMode.Off;

    // What the disk has had directly since its last flush, which the spool must get if it takes over.
    private ResendBuffer? _unflushed;
    private Superblock _checkpoint = checkpoint;
    private long _closedCheckpoint = checkpoint.Commit;
    private long _calledAt = long.MinValue;
    private int _bypasses;

    public long SizeBytes => disk.SizeBytes;

    /// <summary>For what must not go through the spool.</summary>
    public IBlockDevice Disk => disk;

    public Spool? Spool => _spool;

    /// <summary>Null unless the spool may be written.</summary>
    public SpoolStore? Store => _store;

    public SpoolMode Mode => _mode;

    /// <summary>What failed spools have lost, until its files have been told.</summary>
    public LostBlocks Lost { get; private set; } = found?.Lost ?? new LostBlocks();

    /// <summary>
    /// Whether commits are not reaching the disk. What they free or truncate is still the disk's until a checkpoint.
    /// </summary>
    public bool IsAheadOfDisk => _mode is SpoolMode.Spooling or SpoolMode.Evacuated;

    public bool IsSpooling => _mode == SpoolMode.Spooling;

    /// <summary>Whether syncs and bursts are the spool's business.</summary>
    public bool HasSpool => _mode != SpoolMode.Off;

    /// <summary>How long the spool is still called for. Zero or less if it is not.</summary>
    public TimeSpan LingerLeft => options.BurstBytes > 0 ? TimeSpan.MaxValue
        : Volatile.Read(ref _calledAt) is not long.MinValue and var at ? Linger - Clock.GetElapsedTime(at)
        : TimeSpan.Zero;

    private bool IsCalledFor => LingerLeft > TimeSpan.Zero;

    private bool IsDirect => _mode == SpoolMode.Direct && _bypasses == 0;

    private TimeProvider Clock => options.Platform.Clock;

    /// <summary>Somebody waits for a commit.</summary>
    public void CallFor()
    {
        if (_store is { } store)
        {
            Volatile.Write(ref _calledAt, Clock.GetTimestamp());
            store.Thread.Nudge();
        }
    }

    public void Read(long offset, Span<byte> destination)
    {
        if (_spool is not { } spool)
        {
            Lost.RequireNone(offset, destination.Length);
            disk.Read(offset, destination);
            return;
        }

        try
        {
            spool.Read(disk, offset, destination);
        }
        catch (IOException) when (spool.Ring.Failure is not null)
        {
            listener.NoteSpoolChanged();
            throw;
        }
    }

    public void Write(long offset, params ReadOnlySpan<ReadOnlyMemory<byte>> parts)
    {
        if (IsDirect && !IsCalledFor && TryKeep(offset, parts))
        {
            var bytes = _unflushed!.Writes[^1].Bytes;
            RunDirectly(() => disk.Write(offset, bytes));
            return;
        }

        if (IsDirect)
        {
            StartSpooling();
        }

        long address = offset / Blocks.Size;
        if (!(IsSpooling && TrySpool(address, parts)) && !(_mode == SpoolMode.Evacuated && IsOfJournal(address)))
        {
            disk.Write(offset, parts);
            Lost.Remove(new BlockRange(address, parts.TotalBytes() / Blocks.Size));
        }
    }

    public void Flush()
    {
        if (IsDirect && !IsCalledFor && RunDirectly(disk.Flush))
        {
            _unflushed!.Clear();
            return;
        }

        if (IsDirect)
        {
            StartSpooling();
        }

        if (!(IsSpooling && TryUse(static store => store.Flush())))
        {
            disk.Flush();
        }
    }

    /// <summary>Every copy of the superblock has been written.</summary>
    public void NoteCheckpoint(Superblock superblock)
    {
        _checkpoint = superblock;
        if (IsSpooling)
        {
            ForgetUnflushed();
        }
    }

    /// <summary>Whether a block has been written since the last checkpoint, and only to the spool.</summary>
    public bool IsOnlyInSpool(long address) => IsSpooling && _spool!.Index.IsInOpenSegment(address);

    /// <summary>Takes a spool into use, whose session has started.</summary>
    public void Attach(Spool spool)
    {
        Invariant.Assert(_store is null && (_spool is null || _spool == spool));
        (_spool, Lost, _unflushed) = (spool, spool.Lost, new ResendBuffer());
        _store = new SpoolStore(spool, disk, health, memory, listener, options);
        _mode = spool.Index.IsEmpty ? SpoolMode.Direct : SpoolMode.Spooling;
    }

    /// <summary>Lets go of the spool. The disk has all, or else the volume is not written again.</summary>
    public void Detach()
    {
        var (spool, store) = (_spool, _store);
        (_mode, _spool, _store) = (SpoolMode.Off, null, null);
        store?.Dispose();
        spool?.Dispose();
        _unflushed?.Dispose();
        _unflushed = null;
    }

    /// <summary>After a checkpoint: waits for the disk to have it, and then writes there.</summary>
    /// <param name="givesWay">Whether to go on spooling if that is called for, or the disk takes long.</param>
    public void StopSpooling(bool givesWay)
    {
        if (!IsSpooling)
        {
            return;
        }

        Invariant.Assert(_spool!.Index.Open.IsEmpty);
        var (thread, patience) = (_store!.Thread, givesWay ? DiskPatience : Timeout.InfiniteTimeSpan);
        bool GivesUp() => givesWay && IsCalledFor;
        if (!_store.TryDrain(GivesUp, patience) || !thread.TryAwait(() => !thread.HasJob, GivesUp, patience))
        {
            health.RequireUnfailed();
            CallFor();
        }
        else if (_spool.Ring.Failure is not null)
        {
            Evacuate();
        }
        else
        {
            _unflushed!.Clear();
            _mode = SpoolMode.Direct;
        }
    }

    /// <summary>Keeps spooling from starting until <see cref="EndBypass"/>.</summary>
    public void BeginBypass()
    {
        if (IsDirect && _unflushed!.Writes.Count > 0)
        {
            disk.Flush();
            _unflushed.Clear();
        }

        _bypasses++;
    }

    public void EndBypass() => _bypasses--;

    /// <summary>Gives the disk what a failed spool still has.</summary>
    public void Evacuate()
    {
        _store!.Evacuate();
        _mode = SpoolMode.Evacuated;
        listener.NoteSpoolChanged();
    }

    public void Dispose() => Detach();

    private bool IsOfJournal(long address) =>
        _checkpoint.Journal.Contains(address) || ReservedArea.JournalSpares.Contains(address);

    /// <summary>False if it needed a flush for that, and spooling has started meanwhile.</summary>
    private bool TryKeep(long offset, ReadOnlySpan<ReadOnlyMemory<byte>> parts)
    {
        long mostBytes = Math.Max(memory.ResendBytes, LeastUnflushedBytes);
        if (_unflushed!.TryAdd(offset, parts, mostBytes))
        {
            return true;
        }

        Flush();
        return IsDirect && _unflushed.TryAdd(offset, parts, mostBytes);
    }

    /// <summary>False if the spool has taken over meanwhile.</summary>
    private bool RunDirectly(Action request)
    {
        if (_store!.Thread.TryRun(request, () => IsCalledFor, DiskPatience))
        {
            return true;
        }

        CallFor();
        StartSpooling();
        return false;
    }

    private void StartSpooling()
    {
        (_mode, _closedCheckpoint) = (SpoolMode.Spooling, _checkpoint.Commit);
        TryUse(store => store.BuildOn(_checkpoint));
        foreach (var (offset, bytes) in _unflushed!.Writes)
        {
            Write(offset, bytes);
        }

        ForgetUnflushed();
        listener.NoteSpoolChanged();
    }

    // The disk may still be reading them.
    private void ForgetUnflushed()
    {
        if (!_store!.Thread.HasJob)
        {
            _unflushed!.Clear();
        }
    }

    /// <summary>False if the spool has failed.</summary>
    private bool TrySpool(long address, ReadOnlySpan<ReadOnlyMemory<byte>> parts)
    {
        if (address is 0 or Superblock.ReservedBlocks / 2 || address == _checkpoint.TotalBlocks - 1)
        {
            return TryClose(Superblock.Read(parts[0].Span, address)!);
        }

        try
        {
            _store!.Append(address, parts, _checkpoint, IsOfJournal(address));
        }
        catch (SpoolFailedException)
        {
            Evacuate();
            return false;
        }

        if (_store.IsSegmentFull)
        {
            listener.NoteSpoolChanged();
        }

        return true;
    }

    // One copy stands for all three.
    private bool TryClose(Superblock next)
    {
        Invariant.Assert(next.JournalState.Head == 0 && next.TotalBlocks == _checkpoint.TotalBlocks);
        bool isNew = next.Commit > _closedCheckpoint;
        _closedCheckpoint = next.Commit;
        return !isNew || TryUse(store => store.Close(next));
    }

    /// <summary>False if the spool has failed.</summary>
    private bool TryUse(Action<SpoolStore> use)
    {
        try
        {
            use(_store!);
            return true;
        }
        catch (SpoolFailedException)
        {
            Evacuate();
            return false;
        }
    }
}

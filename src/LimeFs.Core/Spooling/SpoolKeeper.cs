using LimeFs.Core.Disk;
using LimeFs.Core.Resources;
using LimeFs.Core.Threading;
using LimeFs.Core.WriteBack;
using LimeFs.Format;
using LimeFs.Format.Devices;
using LimeFs.Format.Health;
using LimeFs.Format.Spools;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Spooling;

/// <summary>
/// Takes a spool into use and out of it, and has a thread that ends its segments in time. Its invariants:
/// <list type="bullet">
/// <item>The disk says that its spool is in use before the spool gets a write, and until the disk has them all.</item>
/// <item>A spool that fails is given up, and the volume goes on.</item>
/// </list>
/// </summary>
internal sealed class SpoolKeeper : IDisposable
{
    // What the loss of the spool can cost, unless the owner has asked for bursts.
    private static readonly TimeSpan LongestSegment = TimeSpan.FromSeconds(60);

    // Writers wait for the disk to take this much before spooling stops.
    private const long FewBytes = 64 << 20;

    private readonly Drive _drive;
    private readonly WriteBackScheduler _scheduler;
    private readonly MemoryBudget _memory;
    private readonly SpoolLosses _losses;
    private readonly SpoolReadAhead _readAhead;
    private readonly VolumeOptions _options;
    private readonly BackgroundWorker _worker;

    // A remount waits for the thread that is giving a failed spool up. It is taken before any other lock.
    private readonly ILock _detaching;
    private (SpoolSegment? Segment, long Timestamp) _opened;
    private long _earlierWrittenBytes;
    private volatile bool _isDiskAwake;

    public SpoolKeeper(
        Drive drive, WriteBackScheduler scheduler, MemoryBudget memory, SpoolLosses losses, SpoolReadAhead readAhead,
        VolumeOptions options)
    {
        (_drive, _scheduler, _memory, _losses, _readAhead) = (drive, scheduler, memory, losses, readAhead);
        (_options, _detaching) = (options, options.Platform.NewLock());
        _worker = new BackgroundWorker("limefs-spool", DoWhatIsDue, drive.Health, options.Platform);
    }

    /// <summary>Why the spool that the volume names is not in use, as a clause.</summary>
    public string? Problem { get; set; }

    /// <summary>To all spools, since the volume was opened.</summary>
    public long WrittenBytes => _earlierWrittenBytes + (Spooling.Spool?.Ring.WrittenBytes ?? 0);

    /// <summary>How often the disk has been woken since the volume was opened.</summary>
    public long DiskWakeUps => _drive.WakeUps;

    /// <summary>The one that is open, if any.</summary>
    public Spool? Spool => Spooling.Spool;

    /// <summary>Where the owner has said that it is now, if that was said.</summary>
    public string? GivenPath => _options.SpoolPath;

    private SpoolingDevice Spooling => _drive.Spooling;

    private TimeProvider Clock => _options.Platform.Clock;

    /// <summary>Opens the spool that a volume names.</summary>
    /// <exception cref="LimeFsException">Its message is a clause that says why it cannot be used.</exception>
    public static Spool Open(Superblock volume, VolumeOptions options) => options.OpenSpool is { } open
        ? Spool.Open(open(options.SpoolPath ?? volume.Spool!.Path), volume)
        : throw new LimeFsException("only a mount can use it");

    public void Wake()
    {
        if (!_worker.IsWoken)
        {
            _worker.Wake();
        }
    }

    public void NoteDestaged()
    {
        _isDiskAwake = true;
        _worker.Wake();
    }

    /// <summary>The volume is about to turn writable, and nothing has been written since recovery.</summary>
    /// <param name="diskCheckpoint">The one that the disk had when the volume was opened.</param>
    public void Start(long diskCheckpoint)
    {
        if (Spooling is { Spool: { } found, Store: null })
        {
            Resume(found, diskCheckpoint);
        }
        else if (_scheduler.Superblock.Spool is { } link && _options.OpenSpool is not null && Spooling.Spool is null)
        {
            try
            {
                Attach(Open(_scheduler.Superblock, _options), link with { Path = _options.SpoolPath ?? link.Path });
            }
            catch (LimeFsException refusal) when (refusal is not FileSystemException)
            {
                Problem = refusal.Message;
                _drive.Health.Log($"the spool {_options.SpoolPath ?? link.Path} is not used, as {Problem}");
            }
        }
    }

    /// <summary>Takes a new spool into use, in place of one that is not.</summary>
    /// <param name="device">It has just been formatted for this volume. The volume owns it from now on.</param>
    /// <param name="path">Where it is.</param>
    public void Add(IBlockDevice device, string path)
    {
        var link = new SpoolLink(SpoolHeader.Read(device)?.Id ?? 0, Generation: 0, path);
        Attach(Spool.Open(device, _scheduler.Superblock.WithSpool(link, isInUse: false)), link);
    }

    /// <summary>Returns once the disk has everything, and can be mounted without the spool.</summary>
    /// <returns>How many bytes of files the spool has lost.</returns>
    /// <param name="forgets">Whether the volume is no longer to name it.</param>
    public long Detach(bool forgets)
    {
        using var detaching = _detaching.Hold();
        if (Spooling.Store is null && !(forgets && _scheduler.Superblock.Spool is not null))
        {
            return 0;
        }

        string? failure;
        using (DiskSlot.Take(_drive, _scheduler, IoPriority.WriteBack))
        {
            failure = Spooling.Spool?.Ring.Failure;
            _scheduler.CheckpointFully(next => forgets ? next.WithoutSpool() : next.WithIdleSpool());
            _earlierWrittenBytes = WrittenBytes;
            Spooling.Detach();
            _memory.NoteSpool(hasSpool: false);
            Problem = forgets ? null : failure;
        }

        if (failure is null)
        {
            return 0;
        }

        _drive.Health.Log($"the spool has failed, and the disk's own journal takes over: {failure}");
        return NameLosses();
    }

    /// <summary>Tells the files what a spool has lost that was drained before the volume was opened.</summary>
    public void NoteLost(LostBlocks lost)
    {
        lost.Within(new BlockRange(0, long.MaxValue)).ForEach(Spooling.Lost.Add);
        _losses.Note();
    }

    /// <summary>Has the disk get all that is written so far. <see cref="BytesBefore"/> takes the result.</summary>
    public long StartDraining()
    {
        _scheduler.CheckpointFully();
        _scheduler.CloseSegment();
        return Spooling.Store?.StartDraining() ?? 0;
    }

    /// <summary>What the disk lacks of all before a position.</summary>
    public long BytesBefore(long position)
    {
        _drive.Health.RequireUnfailed();
        Spooling.Store?.StartDraining(position);
        return Spooling.Spool is { } spool ? Blocks.ToBytes(Math.Max(0, position - spool.Index.Tail)) : 0;
    }

    public void Stop() => _worker.Stop();

    public void Dispose() => Stop();

    private void Attach(Spool spool, SpoolLink link)
    {
        try
        {
            // What is buffered goes step by step, while syncs can still come between.
            _scheduler.CheckpointFully();
            using var ioSlot = _scheduler.TakeIoSlot(IoPriority.WriteBack);
            if (Spooling.Spool is not null)
            {
                throw new LimeFsException("the volume has a spool already");
            }

            _drive.Meter.MeasureIfDue();
            var next = link with { Generation = Superblock.NewRandomId() };
            spool.StartWriting(_scheduler.Superblock.Commit, next.Generation, link.Generation);
            _scheduler.CheckpointFully(checkpoint => checkpoint.WithSpool(next, isInUse: true));
            Use(spool, () => spool.StoreTail(_scheduler.Superblock.Commit));
        }
        catch when (Spooling.Spool != spool)
        {
            spool.Dispose();
            throw;
        }
    }

    private void Resume(Spool spool, long diskCheckpoint)
    {
        using var ioSlot = _scheduler.TakeIoSlot(IoPriority.Sync);
        var link = _scheduler.Superblock.Spool!;
        _drive.Meter.MeasureIfDue();
        Use(spool, () => spool.StartWriting(diskCheckpoint, link.Generation, link.Generation));
        if (spool.HasLostCommits)
        {
            _drive.Health.Log("the spool is damaged, and the last commits before the crash are lost");
            NoteLoss(files: null, bytes: null);
        }

        // Recovery does not know which truncates the disk lacks, so nothing more may join that segment.
        link = link with { Path = _options.SpoolPath ?? link.Path };
        _scheduler.CheckpointFully(checkpoint => checkpoint.WithSpool(link, isInUse: true));

        // The next mount asks the disk where the spool is.
        if (_options.SpoolPath is not null)
        {
            Spooling.Store!.StartDraining();
        }
    }

    private void Use(Spool spool, Action prepare)
    {
        try
        {
            prepare();
        }
        catch (SpoolFailedException)
        {
            // It is given up like one that fails later.
        }

        Spooling.Attach(spool);
        _memory.NoteSpool(hasSpool: true);
        (Problem, _isDiskAwake) = (null, true);
        if (_options.BackgroundWork)
        {
            _worker.Start();
        }
    }

    private long NameLosses()
    {
        var (files, bytes) = _losses.Note();
        NoteLoss(files, bytes);
        return bytes;
    }

    private void NoteLoss(long? files, long? bytes) => _drive.Health.Ledger.NoteOutage(
        new Outage(OutageKind.SpoolLost, _drive.Health.Ledger.NowNanoseconds, Length: null, files, bytes));

    /// <summary>Returns how long to sleep.</summary>
    private TimeSpan DoWhatIsDue()
    {
        if (Spooling is not { Spool: { } spool, Store: { } store } || _drive.Health.Failure is not null)
        {
            return Timeout.InfiniteTimeSpan;
        }

        if (spool.Ring.Failure is not null)
        {
            Detach(forgets: false);
            return Timeout.InfiniteTimeSpan;
        }

        if (_isDiskAwake)
        {
            _isDiskAwake = false;
            _readAhead.Refill();
        }

        if (store.IsSegmentFull)
        {
            _scheduler.CloseSegment();
            return TimeSpan.Zero;
        }

        return Spooling.IsSpooling && _options.BurstBytes == 0 ? KeepTime(spool, store) : Timeout.InfiniteTimeSpan;
    }

    private TimeSpan KeepTime(Spool spool, SpoolStore store)
    {
        _opened = _opened.Segment == spool.Index.Open ? _opened : (spool.Index.Open, Clock.GetTimestamp());
        var (untilOld, untilQuiet) = (LongestSegment - Clock.GetElapsedTime(_opened.Timestamp), Spooling.LingerLeft);
        bool isQuiet = untilQuiet <= TimeSpan.Zero;
        if (isQuiet && spool.Index.ClosedCount == 0 && store.OpenBytes <= FewBytes)
        {
            using var ioSlot = _scheduler.TakeIoSlot(IoPriority.WriteBack);
            _scheduler.CloseSegment();
            Spooling.StopSpooling(givesWay: true);
            return TimeSpan.Zero;
        }

        if (untilOld <= TimeSpan.Zero || (isQuiet && spool.Index.ClosedCount == 0))
        {
            _scheduler.CloseSegment();
            _opened = default;
            return TimeSpan.Zero;
        }

        var wait = isQuiet || untilOld < untilQuiet ? untilOld : untilQuiet;
        return wait + TimeSpan.FromMilliseconds(1);
    }
}

using LimeFs.Core.Care;
using LimeFs.Core.Disk;
using LimeFs.Core.Operations;
using LimeFs.Core.Relocation;
using LimeFs.Core.Resources;
using LimeFs.Core.Retention;
using LimeFs.Core.Trees;
using LimeFs.Format.Control;
using LimeFs.Format.Devices;
using LimeFs.Format.Health;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;

namespace LimeFs.Core;

/// <summary>An open volume. It may be used from many threads until it is closed. It does not own its device.</summary>
public sealed class Volume : IDisposable
{
    private readonly CancellationTokenSource _closing = new();
    private readonly HealthKeeper _keeper;
    private SuperblockSet? _superblocksAsFound;
    private Thread? _readAhead;
    private bool _mayHoldChanges;

    private Volume(Engine engine, SuperblockSet superblocks)
    {
        Engine = engine;
        _superblocksAsFound = superblocks;
        _keeper = new HealthKeeper(engine);
        Names = new NameOperations(engine);
        Inodes = new InodeOperations(engine);
        Attributes = new AttributeOperations(engine);
        Files = new FileOperations(engine);
        Layout = new LayoutQueries(engine);
        Rules = new Retainer(engine);
    }

    /// <summary>Raised once, when the volume turns itself read-only. The handler must not wait, nor call the volume.</summary>
    internal event Action? Failed
    {
        add => Engine.Drive.Health.Failed += value;
        remove => Engine.Drive.Health.Failed -= value;
    }

    public NameOperations Names { get; }

    public InodeOperations Inodes { get; }

    public AttributeOperations Attributes { get; }

    public FileOperations Files { get; }

    public LayoutQueries Layout { get; }

    /// <summary>As of the last checkpoint.</summary>
    public Superblock Superblock => Engine.Scheduler.Superblock;

    /// <summary>By request, for an unknown read-only feature, or after a failure.</summary>
    public bool IsReadOnly => Engine.Drive.Health.IsReadOnly || Failure is not null;

    /// <summary>Why the volume turned itself read-only, if it did.</summary>
    public string? Failure => Engine.Drive.Health.Failure;

    /// <summary>Takes no lock. A file that was found damaged a moment ago may have no path yet.</summary>
    internal HealthRecord Health => Engine.Drive.Health.Ledger.Record;

    internal MemoryBudget Memory => Engine.Memory;

    /// <summary>What <see cref="ReleaseMemory"/> would give back.</summary>
    internal long ReleasableBytes => Engine.VolumeLock.Run(() => Blocks.ToBytes(Engine.Open.Pages.RentedCount)
        + Math.Max(0, Engine.Catalog.Cache.UsedBytes - (Engine.Memory.CacheBytes / 4)));

    internal Engine Engine { get; }

    internal Retainer Rules { get; }

    /// <summary>Opens a volume at its last commit. Read-only, it recovers in memory and never writes.</summary>
    public static Volume Open(IBlockDevice device, VolumeOptions? options = null)
    {
        options ??= new VolumeOptions();
        var superblocks = SuperblockSet.Read(device);
        superblocks.RequireWhole(device);
        var volume = new Volume(new Engine(device, superblocks.Newest, options), superblocks);
        try
        {
            Recovery.Replay(volume.Engine);
            volume.Rules.Editor.Load();
            volume.SetReadOnly(options.ReadOnly || superblocks.Newest.HasUnknownReadOnlyFeatures);
            if (options.BackgroundWork)
            {
                volume.StartReadAhead();
                volume._keeper.Start();
            }

            return volume;
        }
        catch
        {
            volume.Dispose();
            throw;
        }
    }

    /// <summary>Never waits for the device.</summary>
    public VolumeSpace GetSpace()
    {
        using (Engine.VolumeLock.Enter())
        {
            return Engine.Catalog.Budget.Offer(Engine.Open.Orphans.ReclaimableBlocks);
        }
    }

    public MountCounters GetCounters() => Engine.VolumeLock.Run(() => Engine.Drive.Counters with
    {
        OpenWriters = Engine.Open.Files.WriterCount,
        BufferedBytes = Blocks.ToBytes(Engine.Open.Files.FreshPages),
        Commits = Engine.Scheduler.Counts.Commits,
        Checkpoints = Engine.Scheduler.Counts.Checkpoints,
        CacheBytes = Engine.Catalog.Cache.UsedBytes,
        CacheLimitBytes = Engine.Catalog.Cache.LimitBytes,
        Errors = Engine.Drive.Health.Errors,
    });

    /// <summary>Makes every change so far durable.</summary>
    public void Sync() => Engine.Scheduler.Sync();

    /// <summary>Makes every change so far durable and empties the journal. A read-only volume is left as it is.</summary>
    public void Checkpoint()
    {
        if (!Engine.Drive.Health.IsReadOnly)
        {
            Engine.Scheduler.CheckpointFully();
        }
    }

    /// <summary>Memory is short: writes out what is buffered, and lets go of most that is cached.</summary>
    internal void ReleaseMemory()
    {
        if (!IsReadOnly)
        {
            Checkpoint();
        }

        using (Engine.VolumeLock.Enter())
        {
            Engine.Catalog.Cache.EvictDownTo(Engine.Memory.CacheBytes / 4);
        }

        Engine.Scheduler.Trim();
    }

    /// <summary>Turning read-only checkpoints first.</summary>
    public void SetReadOnly(bool readOnly)
    {
        if (readOnly)
        {
            Rules.Suspend();

            // While bad copies may still be written.
            _keeper.Tend();

            // Read-only already, it may still hold what an earlier attempt could not write.
            Engine.VolumeLock.Run(() => Engine.Drive.Health.IsReadOnly = true);
            if (_mayHoldChanges)
            {
                FinishWriting();
            }

            return;
        }

        Engine.Drive.Health.RequireUnfailed();
        if (!Engine.Drive.Health.IsReadOnly)
        {
            return;
        }

        if (Superblock.HasUnknownReadOnlyFeatures)
        {
            throw new FileSystemException(Errno.ReadOnly, "the volume has features that this limefs can only read; install a newer limefs");
        }

        if (_superblocksAsFound is { } superblocks)
        {
            Recovery.PrepareToWrite(Engine, superblocks);
            _superblocksAsFound = null;

            // No sooner: it would checkpoint a long journal that a read-only mount has replayed.
            if (Engine.Options.BackgroundWork)
            {
                Engine.Scheduler.Start();
            }
        }

        _mayHoldChanges = _keeper.MayWrite = true;
        Engine.Drive.Health.IsReadOnly = false;
        Engine.Changes.Free(Engine.VolumeLock.Run(Engine.Open.Orphans.Closed));
        Rules.Resume();
    }

    /// <summary>Replaces <see cref="VolumeOptions.CommitInterval"/>, for the changes made so far too.</summary>
    public void SetCommitInterval(TimeSpan interval) => Engine.Scheduler.SetCommitInterval(interval);

    public void SetLabel(string label)
    {
        Superblock.CheckLabel(label);
        Engine.Drive.Health.RequireWritable();
        Engine.Scheduler.CheckpointFully(next => next with { Label = label });
    }

    /// <summary>Takes in all of the device, if it is larger than the volume.</summary>
    public void Grow()
    {
        Engine.Drive.Health.RequireWritable();
        VolumeGrowth.Grow(Engine);
    }

    /// <summary>Hands the free runs of at least <paramref name="leastBlocks"/> in a range to <paramref name="discard"/>, and returns their sum.</summary>
    internal long Trim(BlockRange range, long leastBlocks, Action<BlockRange> discard) => FreeSpaceTrimmer.Trim(Engine, range, leastBlocks, discard);

    /// <summary>Forgets the errors and the damaged files, on disk too if it may be written.</summary>
    internal void ClearHealth()
    {
        Engine.Drive.Health.Ledger.Update(record => record.Cleared());
        _keeper.Store();
    }

    /// <summary>Reads everything and mends what has a second copy, from where the last one was stopped. <see cref="Health"/> then names the damaged files.</summary>
    /// <param name="onProgress">Told the share that is done, and the tally so far.</param>
    /// <param name="cancellation">Stops it with an <see cref="OperationCanceledException"/>.</param>
    internal ScrubTally Scrub(Action<double, ScrubTally> onProgress, CancellationToken cancellation) => new Scrubber(Engine, _keeper).Run(onProgress, cancellation);

    /// <summary>A path of an inode from the root, or null. It may read whole directories.</summary>
    internal byte[]? FindPath(long inode) => new PathSearch(Engine).Find([inode], CancellationToken.None).GetValueOrDefault(inode);

    /// <summary>Converts a volume that has no other user to the current format, and returns how many bytes of files that moved.</summary>
    internal long Upgrade(Action<double> onProgress, CancellationToken cancellation)
    {
        Engine.Drive.Health.RequireWritable();
        using var relocator = new Relocator(this, bufferBlocks: 4096);
        var upgrade = new VolumeUpgrade(Engine, relocator);
        return Superblock.IsCurrent ? 0 : Blocks.ToBytes(upgrade.Run(onProgress, cancellation));
    }

    /// <summary>Leaves the device whole, with nothing to recover. It throws if something that was accepted could not be written.</summary>
    public void Close()
    {
        using (this)
        {
            StopBackgroundWork();
            Engine.Changes.Free(Engine.VolumeLock.Run(Engine.Open.Orphans.Closed));
            SetReadOnly(true);
            Engine.Drive.Health.RequireUnfailed();
        }
    }

    /// <summary>Lets go without writing: unless <see cref="Close"/> came first, the device is left as a crash would leave it.</summary>
    public void Dispose()
    {
        StopBackgroundWork();
        _keeper.Dispose();
        Engine.Dispose();
    }

    private void FinishWriting()
    {
        try
        {
            Engine.Scheduler.CloseJournal();
        }
        finally
        {
            _keeper.Tend();
        }

        using var ioSlot = Engine.Scheduler.TakeIoSlot(IoPriority.WriteBack);
        _mayHoldChanges = _keeper.MayWrite = false;
    }

    private void StartReadAhead()
    {
        _readAhead = new Thread(() =>
        {
            try
            {
                var readAhead = new MetadataReadAhead(Engine.VolumeLock, Engine.Catalog.Cache);
                readAhead.ReadLeaves(Engine.Catalog.Store.Tree, _closing.Token);
            }
            catch (Exception error)
            {
                Engine.Drive.Health.LogJobFailure("limefs-ahead", error);
            }
        })
        { IsBackground = true, Name = "limefs-ahead" };
        _readAhead.Start();
    }

    private void StopBackgroundWork()
    {
        _closing.Cancel();
        _readAhead?.Join();
        Rules.Stop();
        _keeper.Stop();
        Engine.Scheduler.Stop();
    }
}

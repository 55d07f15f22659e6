using LimeFs.Core.Buffers;
using LimeFs.Core.Disk;
using LimeFs.Core.Health;
using LimeFs.Core.Metadata;
using LimeFs.Core.Operations;
using LimeFs.Core.Queries;
using LimeFs.Core.Relocation;
using LimeFs.Core.Replacement;
using LimeFs.Core.Resources;
using LimeFs.Core.Retention;
using LimeFs.Core.Spooling;
using LimeFs.Core.Threading;
using LimeFs.Core.Trees;
using LimeFs.Core.WriteBack;
using LimeFs.Format;
using LimeFs.Format.Control;
using LimeFs.Format.Devices;
using LimeFs.Format.Health;
using LimeFs.Format.Spools;
using LimeFs.Format.Superblocks;
using LimeFs.Format.Text;
using LimeFs.Layout.Extents;

namespace LimeFs.Core;

/// <summary>An open volume. It may be used from many threads until it is closed. It does not own its device.</summary>
public sealed class Volume : IDisposable
{
    private const string ReadAheadThread = "limefs-ahead";

    private readonly CancellationTokenSource _closing = new();
    private readonly VolumeHealth _health;
    private readonly VolumeLock _volumeLock;
    private readonly Catalog _catalog;
    private readonly WorkingSet _open;
    private readonly WriteBackScheduler _scheduler;
    private readonly HealthKeeper _keeper;
    private readonly Succession _succession;
    private SuperblockSet? _superblocksAsFound;
    private IThread? _readAhead;
    private bool _mayHoldChanges;

    private Volume(Engine engine, SuperblockSet superblocks)
    {
        (Engine, _superblocksAsFound) = (engine, superblocks);
        (_health, _catalog, _open, _scheduler) = (engine.Health, engine.Catalog, engine.Open, engine.Scheduler);
        (_volumeLock, _keeper) = (_catalog.VolumeLock, engine.Keeper);
        Names = new NameOperations(_catalog, _open, Rules.RoomMaker);
        Inodes = new InodeOperations(_catalog, _open, engine.Changes);
        Attributes = new AttributeOperations(_catalog, _open.Inodes, Rules.RoomMaker);
        Layout = new LayoutQueries(_health, _catalog, _open.Files, _scheduler, engine.LayoutReader);
        _succession = new Succession(engine.Options.Takeover, _catalog, _open.Orphans, _scheduler, Files, Names);
    }

    public NameOperations Names { get; }

    public InodeOperations Inodes { get; }

    public AttributeOperations Attributes { get; }

    public FileOperations Files => Engine.Files;

    public LayoutQueries Layout { get; }

    /// <summary>As of the last checkpoint.</summary>
    public Superblock Superblock => _scheduler.Superblock;

    /// <summary>By request, for an unknown read-only feature, or after a failure.</summary>
    public bool IsReadOnly => _health.IsReadOnly || Failure is not null;

    /// <summary>Why the volume turned itself read-only, if it did.</summary>
    public string? Failure => _health.Failure;

    /// <summary>Takes no lock. A file that was found damaged a moment ago may have no path yet.</summary>
    internal HealthRecord Health => _health.Ledger.Record;

    /// <summary>Whether damaged metadata has been met since the last fsck.</summary>
    internal bool NeedsCheck => Superblock.DamageSeen || _health.DamageSeen;

    /// <summary>The clock that <see cref="Rest"/> runs by.</summary>
    internal TimeProvider Clock => Engine.Options.Platform.Clock;

    internal MemoryBudget Memory => Engine.Memory;

    /// <summary>What <see cref="ReleaseMemory"/> would give back.</summary>
    internal long ReleasableBytes => _volumeLock.Run(() => Blocks.ToBytes(_open.Pages.RentedCount)
        + Math.Max(0, _catalog.Cache.UsedBytes - (Engine.Memory.CacheBytes / 4)));

    internal Engine Engine { get; }

    internal Retainer Rules => Engine.Rules;

    internal SpoolKeeper Spools => Engine.Spools;

    /// <summary>Null if a disk that goes is not waited for.</summary>
    internal ReconnectingDevice? Link => Engine.Link;

    /// <summary>The files of a <see cref="Takeover"/> that still exist, each of which has been opened once.</summary>
    internal IReadOnlySet<long> TakenOver => _succession.Opened;

    /// <summary>Opens a volume at its last commit. Read-only, it recovers in memory and never writes.</summary>
    public static Volume Open(IBlockDevice device, VolumeOptions? options = null)
    {
        options ??= new VolumeOptions();
        var superblocks = SuperblockSet.Read(device);
        superblocks.RequireWhole(device);
        var (spool, problem) = FindSpool(superblocks.Newest, options);
        Volume volume;
        try
        {
            var newest = spool?.Index.Checkpoint ?? superblocks.Newest;
            volume = new Volume(new Engine(device, spool, newest, options), superblocks);
        }
        catch
        {
            spool?.Dispose();
            throw;
        }

        try
        {
            volume.Spools.Problem = problem;
            volume._keeper.Load();
            volume.Engine.Recovery.Replay();
            volume._succession.OpenFiles();
            volume.Rules.HoldEditor.Load();
            volume.Rules.Editor.Load();
            volume.SetReadOnly(options.ReadOnly || superblocks.Newest.HasUnknownReadOnlyFeatures);
            if (options.BackgroundWork)
            {
                volume._readAhead = options.Platform.StartThread(ReadAheadThread, volume.ReadAhead);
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
        using (_volumeLock.Enter())
        {
            return _catalog.Budget.Offer(_open.Orphans.ReclaimableBlocks);
        }
    }

    public MountCounters GetCounters() => _volumeLock.Run(() => Engine.Drive.Counters with
    {
        OpenWriters = _open.Files.WriterCount,
        BufferedBytes = Blocks.ToBytes(_open.Files.FreshPages),
        Commits = _scheduler.Counts.Commits,
        Checkpoints = _scheduler.Counts.Checkpoints,
        CacheBytes = _catalog.Cache.UsedBytes,
        CacheLimitBytes = _catalog.Cache.LimitBytes,
        Errors = _health.Errors,
    });

    /// <summary>Makes every change so far durable.</summary>
    public void Sync() => _scheduler.Sync();

    /// <summary>The epoch whose commit will hold every change so far.</summary>
    internal long GetLatestEpoch()
    {
        using (_volumeLock.Enter())
        {
            return _scheduler.LatestEpoch;
        }
    }

    /// <summary>A sync that does not wait for another's commit. See <see cref="SyncGroup.Park"/>.</summary>
    internal void ParkSync(Action<Exception?> answer) => _scheduler.ParkSync(inode: 0, answer);

    /// <summary>Makes every change so far durable and empties the journal, unless the volume is read-only.</summary>
    public void Checkpoint()
    {
        if (!_health.IsReadOnly)
        {
            _scheduler.CheckpointFully();
        }
    }

    /// <summary>Memory is short: writes out what is buffered, and lets go of most that is cached.</summary>
    internal void ReleaseMemory()
    {
        if (!IsReadOnly)
        {
            Checkpoint();
        }

        using (_volumeLock.Enter())
        {
            _catalog.Cache.EvictDownTo(Engine.Memory.CacheBytes / 4);
        }

        Engine.Drive.Recent.Clear();
        _scheduler.Trim();
    }

    /// <summary>Turning read-only checkpoints first.</summary>
    public void SetReadOnly(bool readOnly)
    {
        if (readOnly)
        {
            Rules.Enforcer.Suspend();

            // While bad copies may still be written.
            _keeper.Tend();

            // Read-only already, it may still hold what an earlier attempt could not write.
            _volumeLock.Run(() => _health.IsReadOnly = true);
            if (_mayHoldChanges)
            {
                FinishWriting();
            }

            return;
        }

        _health.RequireUnfailed();
        if (!_health.IsReadOnly)
        {
            return;
        }

        if (Superblock.HasUnknownReadOnlyFeatures)
        {
            throw new FileSystemException(Errno.ReadOnly, $"the volume {Superblock.WhyReadOnly}");
        }

        if (Superblock.IsSpoolInUse && Engine.Drive.Spooling.Spool is null)
        {
            throw new SpoolMissingException(Engine.Options.SpoolPath ?? Superblock.Spool!.Path, Spools.Problem!);
        }

        var superblocks = _superblocksAsFound;
        if (superblocks is not null)
        {
            Engine.Recovery.PrepareToWrite(superblocks);
            _superblocksAsFound = null;
        }

        _mayHoldChanges = true;
        Spools.Start((superblocks?.Newest ?? Superblock).Commit);

        // No sooner: it would checkpoint a long journal that a read-only mount has replayed.
        if (superblocks is not null && Engine.Options.BackgroundWork)
        {
            _scheduler.Start();
        }

        _keeper.MayWrite = true;
        _health.IsReadOnly = false;

        // Before any other write: a daemon that waits for this disk elsewhere must see that it was used.
        _keeper.Store();
        _health.RequireUnfailed();
        _succession.RenameAgain();
        Engine.Changes.Free(_volumeLock.Run(_open.Orphans.Closed));
        Rules.Enforcer.Resume();
    }

    /// <summary>For a job that leaves the disk to others for a while.</summary>
    internal void Rest(TimeSpan time, CancellationToken cancellation)
    {
        var cancelled = new Signal(Engine.Options.Platform);
        using var registration = cancellation.Register(cancelled.Set);
        cancelled.Wait(time);
    }

    /// <summary>Replaces <see cref="VolumeOptions.CommitInterval"/>, for the changes made so far too.</summary>
    public void SetCommitInterval(TimeSpan interval) => _scheduler.SetCommitInterval(interval);

    public void SetLabel(string label)
    {
        Superblock.CheckLabel(label);
        _health.RequireWritable();
        _scheduler.CheckpointFully(next => next with { Label = label });
    }

    /// <summary>Takes in all of the device, if it is larger than the volume.</summary>
    public void Grow()
    {
        _health.RequireWritable();
        new VolumeGrowth(Engine.Drive, _catalog, _scheduler).Grow();
    }

    /// <summary>Moves the volume to another disk, and takes in all of that.</summary>
    internal MoveTally MoveTo(DiskMove move, Action<MoveTally> onProgress, CancellationToken cancellation)
    {
        var tally = Engine.Replacer.Run(move, onProgress, cancellation);
        Grow();
        return tally;
    }

    /// <summary>
    /// Hands the free runs of at least <paramref name="leastBlocks"/> in a range to <paramref name="discard"/>, and
    /// returns how many blocks they have.
    /// </summary>
    internal long Trim(BlockRange range, long leastBlocks, Action<BlockRange> discard) =>
        new FreeSpaceTrimmer(_health, Engine.Drive.Spooling, _volumeLock, _catalog.Pool, _scheduler)
            .Trim(range, leastBlocks, blocks =>
            {
                Link?.NoteDiscarding(blocks);
                discard(blocks);
            });

    /// <summary>Forgets the errors, the damaged files and the outages, on disk too if it may be written.</summary>
    internal void ClearHealth()
    {
        _health.Ledger.Update(record => record.Cleared());
        _keeper.Store();
    }

    /// <summary>
    /// Reads everything and mends what has a second copy, from where the last one was stopped. <see cref="Health"/>
    /// then names the damaged files.
    /// </summary>
    /// <param name="onProgress">Told the share that is done, and the tally so far.</param>
    /// <param name="cancellation">Stops it with an <see cref="OperationCanceledException"/>.</param>
    internal ScrubTally Scrub(Action<double, ScrubTally> onProgress, CancellationToken cancellation)
    {
        using var scrubber = Engine.NewScrubber(cancellation);
        return scrubber.Run(onProgress, cancellation);
    }

    /// <summary>A path of an inode from the root, or null. It may read whole directories.</summary>
    internal byte[]? FindPath(long inode) => Engine.Paths.Find(inode);

    /// <summary>What lies at a place on the device. It may read the disk.</summary>
    internal BlockOwner FindOwner(long block) =>
        new BlockOwners(_health, _catalog, _scheduler, Engine.LayoutReader, Engine.Paths).Find(block);

    /// <summary>
    /// Converts a volume that has no other user to the current format, and returns how many bytes of files that moved.
    /// </summary>
    internal long Upgrade(Action<double> onProgress, CancellationToken cancellation)
    {
        _health.RequireWritable();
        using var relocator = new Relocator(this, bufferBlocks: 4096);
        var upgrade = new VolumeUpgrade(_catalog, _scheduler, Engine.LayoutReader, relocator);
        return Superblock.IsCurrent ? 0 : Blocks.ToBytes(upgrade.Run(onProgress, cancellation));
    }

    /// <summary>
    /// Leaves the device whole, with nothing to recover. It throws if something that was accepted could not be written.
    /// </summary>
    public void Close()
    {
        using (this)
        {
            StopBackgroundWork();
            Engine.Changes.Free(_volumeLock.Run(_open.Orphans.Closed));
            long lostBytes = IsReadOnly ? 0 : Spools.Detach(forgets: false);
            SetReadOnly(true);
            _health.RequireUnfailed();
            if (lostBytes > 0)
            {
                throw new FileSystemException(
                    Errno.InputOutput,
                    $"the spool has lost {ByteSize.Format(lostBytes)} of footage; 'limefs status' names the files");
            }
        }
    }

    /// <summary>The same for another daemon that opens it at once: what a spool holds stays there.</summary>
    internal void HandOver()
    {
        if (IsReadOnly || !Engine.Drive.Spooling.IsSpooling)
        {
            Close();
            return;
        }

        using (this)
        {
            StopBackgroundWork();
            _keeper.Tend();
            _scheduler.CheckpointFully(next => next);
            if (Engine.Drive.Spooling.Spool?.Ring.Failure is not null)
            {
                Close();
            }
        }
    }

    /// <summary>
    /// Lets go without writing: unless <see cref="Close"/> came first, the device is left as a crash would leave it.
    /// </summary>
    public void Dispose()
    {
        Link?.Hurry();
        StopBackgroundWork();
        Engine.Dispose();
    }

    // Without its spool the disk is a whole volume too, and may be read.
    private static (Spool? Spool, string? Problem) FindSpool(Superblock superblock, VolumeOptions options)
    {
        try
        {
            return (superblock.IsSpoolInUse ? SpoolKeeper.Open(superblock, options) : null, null);
        }
        catch (LimeFsException refusal)
        {
            return (null, refusal.Message);
        }
    }

    private void FinishWriting()
    {
        try
        {
            Spools.Detach(forgets: false);
            _scheduler.CloseJournal();
        }
        finally
        {
            _keeper.Tend();
        }

        using var ioSlot = _scheduler.TakeIoSlot(IoPriority.WriteBack);
        _mayHoldChanges = _keeper.MayWrite = false;
    }

    private void ReadAhead()
    {
        try
        {
            new MetadataReadAhead(_volumeLock, _catalog.Cache).ReadLeaves(_catalog.Store.Tree, _closing.Token);
        }
        catch (Exception error)
        {
            _health.LogJobFailure(ReadAheadThread, error);
        }
    }

    private void StopBackgroundWork()
    {
        _closing.Cancel();
        _readAhead?.Join();
        Rules.Enforcer.Stop();
        Spools.Stop();
        _keeper.Stop();
        _scheduler.Stop();
    }
}

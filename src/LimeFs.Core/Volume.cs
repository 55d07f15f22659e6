using LimeFs.Core.Durability;
using LimeFs.Core.State;
using LimeFs.Core.Trees;
using LimeFs.Format.Control;
using LimeFs.Format.Devices;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;

namespace LimeFs.Core;

/// <summary>An open volume. It may be used from many threads until it is closed. It does not own its device.</summary>
public sealed class Volume : IDisposable
{
    private readonly CancellationTokenSource _closing = new();
    private SuperblockSet? _superblocksAsFound;
    private Thread? _readAhead;
    private bool _mayHoldChanges;

    private Volume(Engine engine, SuperblockSet superblocks)
    {
        Engine = engine;
        _superblocksAsFound = superblocks;
        Names = new NameOperations(engine);
        Inodes = new InodeOperations(engine);
        Attributes = new AttributeOperations(engine);
        Files = new FileOperations(engine);
        Layout = new LayoutQueries(engine);
    }

    public NameOperations Names { get; }

    public InodeOperations Inodes { get; }

    public AttributeOperations Attributes { get; }

    public FileOperations Files { get; }

    public LayoutQueries Layout { get; }

    /// <summary>As of the last checkpoint.</summary>
    public Superblock Superblock => Engine.Committer.Superblock;

    /// <summary>By request, for an unknown read-only feature, or after a failure.</summary>
    public bool IsReadOnly => Engine.Health.IsReadOnly || Failure is not null;

    /// <summary>Why the volume turned itself read-only, if it did.</summary>
    public string? Failure => Engine.Health.Failure;

    internal Engine Engine { get; }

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
            volume.SetReadOnly(options.ReadOnly || superblocks.Newest.HasUnknownReadOnlyFeatures);
            if (options.BackgroundWork)
            {
                volume.StartReadAhead();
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
        using (Engine.Gate.Enter())
        {
            return Engine.Budget.Offer(Engine.Orphans.ReclaimableBlocks);
        }
    }

    public MountCounters GetCounters() => Engine.Gate.Run(() => Engine.Device.Counters with
    {
        OpenWriters = Engine.Files.WriterCount,
        BufferedBytes = Blocks.ToBytes(Engine.Budget.Claimed.Pages),
        Commits = Engine.Committer.Commits,
        Checkpoints = Engine.Committer.Checkpoints,
        CacheBytes = Engine.Cache.UsedBytes,
        CacheLimitBytes = Engine.Cache.LimitBytes,
        Errors = Engine.Health.Errors,
    });

    /// <summary>Makes every change so far durable.</summary>
    public void Sync() => Engine.Committer.Commit();

    /// <summary>Makes every change so far durable and empties the journal. A read-only volume is left as it is.</summary>
    public void Checkpoint()
    {
        if (!Engine.Health.IsReadOnly)
        {
            Engine.Committer.Checkpoint();
        }
    }

    /// <summary>Turning read-only checkpoints first.</summary>
    public void SetReadOnly(bool readOnly)
    {
        if (readOnly)
        {
            // Read-only already, it may still hold what an earlier attempt could not write.
            Engine.Gate.Run(() => Engine.Health.IsReadOnly = true);
            if (_mayHoldChanges)
            {
                Engine.Committer.Checkpoint();
                _mayHoldChanges = false;
            }

            return;
        }

        Engine.Health.RequireUnfailed();
        if (!Engine.Health.IsReadOnly)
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

        _mayHoldChanges = true;
        Engine.Health.IsReadOnly = false;
        Engine.Operations.Free(Engine.Gate.Run(Engine.Orphans.Closed));
    }

    /// <summary>Replaces <see cref="VolumeOptions.CommitInterval"/>, for the changes made so far too.</summary>
    public void SetCommitInterval(TimeSpan interval) => Engine.Scheduler.SetCommitInterval(interval);

    public void SetLabel(string label)
    {
        Superblock.CheckLabel(label);
        Engine.Health.RequireWritable();
        Engine.Committer.Checkpoint(next => next with { Label = label });
    }

    /// <summary>Takes in all of the device, if it is larger than the volume.</summary>
    public void Grow()
    {
        Engine.Health.RequireWritable();
        VolumeGrowth.Grow(Engine);
    }

    /// <summary>Leaves the device whole, with nothing to recover. It throws if something that was accepted could not be written.</summary>
    public void Close()
    {
        using (this)
        {
            StopBackgroundWork();
            Engine.Operations.Free(Engine.Gate.Run(Engine.Orphans.Closed));
            SetReadOnly(true);
            Engine.Health.RequireUnfailed();
        }
    }

    /// <summary>Lets go without writing: unless <see cref="Close"/> came first, the device is left as a crash would leave it.</summary>
    public void Dispose()
    {
        StopBackgroundWork();
        Engine.Dispose();
    }

    private void StartReadAhead()
    {
        _readAhead = new Thread(() =>
        {
            var readAhead = new MetadataReadAhead(Engine.Gate, Engine.Cache);
            readAhead.ReadLeaves(Engine.Store.Tree, _closing.Token);
        })
        { IsBackground = true, Name = "limefs-ahead" };
        _readAhead.Start();
    }

    private void StopBackgroundWork()
    {
        _closing.Cancel();
        _readAhead?.Join();
        Engine.Scheduler.Dispose();
    }
}

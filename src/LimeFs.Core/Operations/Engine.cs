using LimeFs.Core.Buffers;
using LimeFs.Core.Disk;
using LimeFs.Core.Metadata;
using LimeFs.Core.Resources;
using LimeFs.Core.Trees;
using LimeFs.Core.WriteBack;
using LimeFs.Format.Devices;
using LimeFs.Format.Superblocks;

namespace LimeFs.Core.Operations;

/// <summary>
/// The operations layer stands on this: the layers of an open volume, wired together at the state of a checkpoint. Its invariants:
/// <list type="bullet">
/// <item>An operation looks, then reserves, then changes, in one hold of the volume lock. One that is refused has changed nothing.</item>
/// <item>A long operation is a series of such steps, and the volume is whole between any two.</item>
/// <item>Locks are taken in this order: a file's write lock, an I/O slot at the disk, the volume lock.</item>
/// </list>
/// </summary>
internal sealed class Engine : IDisposable
{
    public Engine(IBlockDevice device, Superblock superblock, VolumeOptions options)
    {
        Options = options;
        Memory = new MemoryBudget(options);
        Drive = new Drive(new StallWatch(device, options.Clock), Memory, options);

        // A damaged root is refused here, so whatever must be disposed comes later.
        Catalog = new Catalog(Drive, superblock, Memory, options);
        Open = new WorkingSet(Catalog, superblock.Mode, options.Clock);
        Scheduler = new WriteBackScheduler(Drive, Catalog, Open, superblock, Memory, options);
        Changes = new ChangeRunner(Drive, Catalog, Open, Scheduler);
        Playback = options is { BurstBytes: > 0, BackgroundWork: true }
            ? new PlaybackReadAhead(VolumeLock, Drive, Open.Files, Catalog.Extents, Memory)
            : null;
        Edges = new EdgeCache();
    }

    public VolumeOptions Options { get; }

    public MemoryBudget Memory { get; }

    public Drive Drive { get; }

    public VolumeLock VolumeLock => Catalog.VolumeLock;

    public Catalog Catalog { get; }

    public WorkingSet Open { get; }

    public WriteBackScheduler Scheduler { get; }

    public ChangeRunner Changes { get; }

    public PlaybackReadAhead? Playback { get; }

    public EdgeCache Edges { get; }

    /// <summary>Recovery stopped at a bad record, so the volume may only be read.</summary>
    public bool HasPartOfJournal { get; set; }

    public void Dispose()
    {
        Scheduler.Dispose();
        Playback?.Dispose();
        Edges.Dispose();
        Open.Dispose();
        Drive.Dispose();
    }
}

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
using LimeFs.Core.Scrub;
using LimeFs.Core.Spooling;
using LimeFs.Core.WriteBack;
using LimeFs.Format.Devices;
using LimeFs.Format.Spools;
using LimeFs.Format.Superblocks;

namespace LimeFs.Core;

/// <summary>
/// Wires the layers together, lowest first, at the state of a checkpoint. No layer knows of it: each class is given
/// what it uses.
/// </summary>
internal sealed class Engine : IDisposable
{
    private readonly EdgeCache _edges;

    public Engine(IBlockDevice device, Spool? spool, Superblock superblock, VolumeOptions options)
    {
        var upcalls = new Upcalls(this, options.Listener);
        Memory = new MemoryBudget(options);
        var ledger = new DamageLedger(options.Clock, Memory, upcalls);
        Health = new VolumeHealth(options.Logger, ledger, upcalls) { IsReadOnly = true };
        Link = options.Reconnection is null
            ? null
            : new ReconnectingDevice(device, superblock.Seed, Health, Memory, options);
        var disk = new StallWatch(Link ?? device, options.Clock);
        var spooling = new SpoolingDevice(disk, spool, superblock, Health, Memory, upcalls, options);
        Drive = new Drive(spooling, disk, Health, Memory, upcalls, options);

        // A damaged root is refused here, so whatever must be disposed comes later.
        Catalog = new Catalog(Drive, superblock, Memory, options);
        var volumeLock = Catalog.VolumeLock;
        Open = new WorkingSet(Catalog, superblock.Mode, upcalls, options);
        Scheduler = new WriteBackScheduler(Drive, Catalog, Open, superblock, Memory, options);

        Changes = new ChangeRunner(Health, Catalog, Open, Scheduler);
        _edges = new EdgeCache(options.Platform);
        Playback = options is { BurstBytes: > 0, BackgroundWork: true }
            ? new PlaybackReadAhead(volumeLock, Drive, Open.Files, Catalog.Extents, Memory, options.Platform)
            : null;
        var opener = new FileOpener(Health, volumeLock, Open, Scheduler, Changes, Playback);
        var reader = new FileReader(Drive, Catalog, Open, _edges, Playback, options);
        var lost = new LostBytes(Catalog, Open.Inodes, Changes, Health);
        var stager = new PageStager(Catalog, Open, Scheduler, _edges, reader, lost);
        var promoter = new StreamPromoter(Drive, Catalog, Open.Files, Scheduler, Changes, Memory, stager, reader);
        var writer = new FileWriter(
            Health, volumeLock, Catalog.Extents, Open, Scheduler, Changes, options.Clock, stager, lost, promoter);
        var trimmer = new ChecksumTrimmer(Drive, Catalog, Scheduler, Changes);
        var shaper = new FileShaper(Catalog, Open, Scheduler, stager, lost, trimmer, spooling);
        Recovery = new Recovery(Drive, Catalog, Open, Scheduler, options, stager);

        LayoutReader = new LayoutReader(Catalog, Open.Files, Scheduler, Memory, options);
        Paths = new PathSearch(volumeLock, Catalog.Store, Open.Inodes);
        Mender = new CopyMender(Drive, Catalog, Scheduler, Changes);
        Keeper = new HealthKeeper(Drive, Scheduler, Mender, Paths, options);
        Rules = new Retainer(Drive, Catalog, Open, Scheduler, Changes, Paths, upcalls, options);
        Files = new FileOperations(
            volumeLock, Open.Inodes, Scheduler, opener, reader, writer, shaper, Rules.RoomMaker, Rules.Reserver);
        Replacer = new DiskReplacer(
            Drive, Link, Scheduler, Keeper, new UsedBlockFinder(Catalog, LayoutReader, Memory),
            new BadSectorNotes(Drive, Catalog, Open.Inodes, Scheduler, LayoutReader, opener, lost), options);
        Spools = new SpoolKeeper(
            Drive, Scheduler, Memory, new SpoolLosses(Drive, Catalog, Scheduler, LayoutReader, opener, lost, Keeper),
            new SpoolReadAhead(Catalog, () => volumeLock.Run(() => Rules.Enforcer.NoteChange(isDiskAwake: true))),
            options);
        Options = options;
    }

    public VolumeOptions Options { get; }

    public MemoryBudget Memory { get; }

    public VolumeHealth Health { get; }

    public ReconnectingDevice? Link { get; }

    public Drive Drive { get; }

    public Catalog Catalog { get; }

    public WorkingSet Open { get; }

    public WriteBackScheduler Scheduler { get; }

    public ChangeRunner Changes { get; }

    public PlaybackReadAhead? Playback { get; }

    public Recovery Recovery { get; }

    public LayoutReader LayoutReader { get; }

    public PathSearch Paths { get; }

    public HealthKeeper Keeper { get; }

    public Retainer Rules { get; }

    public FileOperations Files { get; }

    public DiskReplacer Replacer { get; }

    public SpoolKeeper Spools { get; }

    private CopyMender Mender { get; }

    /// <summary>A scrub's parts live only as long as it runs.</summary>
    public Scrubber NewScrubber(CancellationToken cancellation) => new(
        Health, Catalog.VolumeLock, Catalog.Budget, Scheduler, Options.Clock, Keeper,
        new MetadataScrubber(Drive, Catalog, Scheduler, Memory, LayoutReader, Mender, cancellation),
        new DataScrubber(Drive, Catalog, Open, Scheduler, Changes, Memory, LayoutReader));

    public void Dispose()
    {
        Rules.Enforcer.Dispose();
        Spools.Dispose();
        Keeper.Dispose();
        Scheduler.Dispose();
        Playback?.Dispose();
        Drive.Spooling.Dispose();
        Drive.Recent.Dispose();
        Link?.Dispose();
        _edges.Dispose();
        Open.Dispose();
    }
}

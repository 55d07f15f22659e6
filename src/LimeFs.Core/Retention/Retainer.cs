using LimeFs.Core.Buffers;
using LimeFs.Core.Disk;
using LimeFs.Core.Metadata;
using LimeFs.Core.Operations;
using LimeFs.Core.Queries;
using LimeFs.Core.WriteBack;

namespace LimeFs.Core.Retention;

/// <summary>
/// The retention layer, wired together. Its invariants:
/// <list type="bullet">
/// <item>Only what <see cref="Guard"/> has let go in the same hold of the volume lock is deleted.</item>
/// <item>The census says where to look, and never what may go.</item>
/// <item>It waits for an I/O slot under no lock, and never for the kernel. So a writer can do its work.</item>
/// <item>With nothing due its thread sleeps, and it changes nothing on an idle volume.</item>
/// </list>
/// </summary>
internal sealed class Retainer
{
    private readonly RuleBook _book;

    public Retainer(
        Drive drive, Catalog catalog, WorkingSet open, WriteBackScheduler scheduler, ChangeRunner changes,
        PathSearch paths, IVolumeListener listener, VolumeOptions options)
    {
        var health = drive.Health;
        var (volumeLock, inodes, platform) = (catalog.VolumeLock, open.Inodes, options.Platform);
        var store = new RuleStore(catalog);
        var clock = new AgeClock(volumeLock, catalog.Uptime, changes, options, store);
        var guards = new Guards(open, catalog.Directories, store, clock);
        _book = new RuleBook(
            volumeLock,
            catalog.Store,
            () => new Census(health, catalog, new ParentRepair(catalog, inodes, scheduler, changes), platform),
            rules => new Chooser(volumeLock, catalog.Budget, open, guards, clock, rules));
        var places = new RulePlaces(volumeLock, inodes, platform, paths, store, _book);
        Reaper = new Reaper(catalog, open, scheduler, changes, options, listener, guards, clock, _book, places);
        Enforcer = new RuleEnforcer(health, catalog, open.Files, scheduler, options, clock, _book, places, Reaper);
        Watcher = new RuleWatcher(_book, Enforcer, drive.Spooling);
        Reporter = new RuleReporter(volumeLock, catalog.Budget, open, clock, _book, places);
        var previewer = new RulePreviewer(health, volumeLock, inodes, scheduler, platform, _book, Enforcer);
        Editor = new RuleEditor(
            health, catalog, inodes, scheduler, changes, options.Logger,
            store, clock, _book, places, Enforcer, previewer);
        HoldEditor = new HoldEditor(
            health, catalog, inodes, scheduler, changes, store, clock, _book, Enforcer, previewer);
        HoldReporter = new HoldReporter(volumeLock, inodes, paths, store, clock, _book);
        Reserver = new Reserver(catalog, open, scheduler, platform, _book, Reaper);
        RoomMaker = new RoomMaker(volumeLock, catalog.Budget, changes, _book, Reaper, Enforcer);
    }

    public RuleEditor Editor { get; }

    public RuleEnforcer Enforcer { get; }

    public RuleReporter Reporter { get; }

    public HoldEditor HoldEditor { get; }

    public HoldReporter HoldReporter { get; }

    public Reaper Reaper { get; }

    public Reserver Reserver { get; }

    public RoomMaker RoomMaker { get; }

    public IInodeWatcher Watcher { get; }

    /// <summary>Null while no rule has needed it.</summary>
    public Census? Census => _book.Census;
}

using LimeFs.Core.Buffers;
using LimeFs.Core.Disk;
using LimeFs.Core.Metadata;
using LimeFs.Core.Operations;
using LimeFs.Core.WriteBack;
using LimeFs.Format;
using LimeFs.Format.Control;
using LimeFs.Format.Items;
using LimeFs.Format.Superblocks;

namespace LimeFs.Core.Retention;

/// <summary>Brings holds into force, and ends them. A request that is repeated after a crash does no harm.</summary>
internal sealed class HoldEditor(
    VolumeHealth health, Catalog catalog, InodeTable inodes, WriteBackScheduler scheduler, ChangeRunner changes,
    RuleStore store, AgeClock clock, RuleBook book, RuleEnforcer enforcer, RulePreviewer previewer)
{
    // With the longest notes they still fit in one attribute.
    private const int MostHolds = 230;

    // So that users cannot take all from the volume's owner.
    private const int MostHoldsForUsers = 200;

    private readonly FeatureAdder _features = new(catalog, scheduler);

    /// <summary>Reads the holds, after recovery and before any rule can act.</summary>
    public void Load()
    {
        List<StoredHold>? holds;
        try
        {
            holds = inodes.IsFormat2 ? catalog.VolumeLock.Run(store.ReadHolds) : [];
        }
        catch (FileSystemException)
        {
            holds = null;
        }

        catalog.VolumeLock.Run(() => book.EnterHolds(holds ?? [StoredHold.ForUnreadable]));
        if (holds is null)
        {
            health.Log("the holds cannot be read, so no rule deletes anything; 'limefs hold' tells more");
        }
    }

    /// <summary>Throws if <see cref="Set"/> would refuse. Returns whether that would add a feature.</summary>
    public bool Preview(long folder, Hold terms, Credentials user) => catalog.VolumeLock.Run(() =>
    {
        With(folder, terms, user);
        return _features.LacksAny(FeatureBits.Holds);
    });

    /// <summary>It returns once the hold is durable.</summary>
    public void Set(long folder, Hold terms, Credentials user)
    {
        Preview(folder, terms, user);
        health.RequireWritable();
        _features.Add(FeatureBits.Holds);
        enforcer.ReadClock();
        clock.Store(isForced: true);
        Store(() => With(folder, terms, user), Entitlement.Replacement);
    }

    /// <summary>What the rules would delete at once in the folder's tree once no folder has that hold.</summary>
    public RulePreview PreviewRelease(long folder, uint id, Credentials user) =>
        previewer.Preview(folder, catalog.VolumeLock.Run(() => Has(folder, id)
            ? Without(folder, id, user).FindAll(hold => hold.Terms.Id != id || !MayEnd(hold, user))
            : throw new LimeFsException("The hold has ended already.")));

    public void Release(long folder, uint id, Credentials user)
    {
        health.RequireWritable();
        if (catalog.VolumeLock.Run(() => Has(folder, id)))
        {
            Store(() => Without(folder, id, user), Entitlement.Release);
        }
    }

    private bool Has(long folder, uint id) =>
        book.Holds.Any(hold => hold.Key == (folder, id) && hold.MillisecondsLeft(clock) > 0);

    private void Store(Func<List<StoredHold>> propose, Entitlement entitlement)
    {
        changes.Change(() =>
        {
            inodes.RequireNoVictims();
            var holds = propose();
            store.WriteHolds(holds, entitlement);
            book.EnterHolds(holds);
        });
        scheduler.Commit();
        enforcer.Resume();
    }

    private List<StoredHold> With(long folder, Hold terms, Credentials user)
    {
        var others = Without(folder, terms.Id, user);
        bool ownsVolume = user.IsRoot || user.Uid == inodes.Get(InodeRecord.RootNumber).Uid;
        string? refusal =
            !inodes.IsFormat2 ? "The volume has format 1, which has no holds. Unmount it, and run 'limefs upgrade'."
            : !user.IsRoot && user.Uid != inodes.Get(folder).Uid
                ? "Only root or the folder's owner may hold its files. Run the command as one of them."
            : !Has(folder, terms.Id) && others.Count >= (ownsVolume ? MostHolds : MostHoldsForUsers)
                ? $"The volume has {others.Count} holds, which is the most. Release one first."
            : terms.FindFault();
        return refusal is null
            ? [.. others, new StoredHold(folder, user.Uid, inodes.NowNanoseconds, clock.Uptime, terms)]
            : throw new LimeFsException(refusal);
    }

    /// <summary>It also leaves out those that have run out, or whose folders are gone.</summary>
    private List<StoredHold> Without(long folder, uint id, Credentials user)
    {
        if (!inodes.IsLiveDirectory(folder))
        {
            throw new LimeFsException("Only a folder can have a hold. Name the folder with the recordings.");
        }

        var live = book.Holds.Where(hold => hold.MillisecondsLeft(clock) > 0 && MayHaveFolder(hold)).ToList();
        return live.Find(hold => hold.Key == (folder, id)) is { } ending && !MayEnd(ending, user)
            ? throw new LimeFsException(ending.Uid == 0
                ? "Root has set this hold, and only root may end it. Run the command with sudo."
                : "Only root, its setter or the folder's owner may end a hold. Run the command as one of them.")
            : live.FindAll(hold => hold.Key != (folder, id));
    }

    private bool MayEnd(StoredHold hold, Credentials user) =>
        user.IsRoot || user.Uid == hold.Uid || (hold.Uid != 0 && user.Uid == inodes.Get(hold.Folder).Uid);

    // One folder that cannot be read must not stop all other holds from being changed.
    private bool MayHaveFolder(StoredHold hold)
    {
        try
        {
            return inodes.IsLiveDirectory(hold.Folder);
        }
        catch (FileSystemException)
        {
            return true;
        }
    }
}

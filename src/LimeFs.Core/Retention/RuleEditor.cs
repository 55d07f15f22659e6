using LimeFs.Core.Buffers;
using LimeFs.Core.Disk;
using LimeFs.Core.Metadata;
using LimeFs.Core.Operations;
using LimeFs.Core.WriteBack;
using LimeFs.Format;
using LimeFs.Format.Control;
using LimeFs.Format.Items;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;
using Microsoft.Extensions.Logging;

namespace LimeFs.Core.Retention;

/// <summary>Brings rules into force: those stored on the volume, and new ones from a user who may.</summary>
internal sealed partial class RuleEditor(
    VolumeHealth health, Catalog catalog, InodeTable inodes, WriteBackScheduler scheduler, ChangeRunner changes,
    ILogger logger, RuleStore store, AgeClock clock, RuleBook book, RulePlaces places,
    RuleEnforcer enforcer, RulePreviewer previewer)
{
    private const int MostRules = 256;

    // So that one user cannot take all. Root's rules do not wait for a user's to be removed.
    private const int MostRulesOfUser = 192;

    private readonly FeatureAdder _features = new(catalog, scheduler);

    private Superblock Geometry => catalog.Budget.Geometry;

    /// <summary>Reads the rules, after recovery and before any change. What cannot be read deletes nothing.</summary>
    public void Load()
    {
        var folders = !inodes.IsFormat2 ? [] : TryRead(() =>
        {
            clock.Load();
            return store.ReadFolders();
        });
        if (folders is null)
        {
            LogUnreadable(logger, "The list of rules cannot be read, so none deletes anything.");
        }

        foreach (long folder in folders ?? [])
        {
            // A folder that has been removed stays listed until the next rule is set.
            List<StoredRule> found = TryRead<List<StoredRule>>(() =>
                inodes.TryGet(folder, out var record) && record is { Type: FileType.Directory, Links: > 0 }
                    ? [store.ReadRule(folder)]
                    : [])
                ?? [new StoredRule(folder, Terms: null, Credentials.Root)];
            catalog.VolumeLock.Run(() => found.ForEach(rule => book.Enter(folder, rule)));
            if (found is [{ Terms: null }])
            {
                LogUnreadable(logger, "A rule cannot be read, so nothing in its folder is deleted.");
            }
        }
    }

    /// <summary>Sets a folder's rule, or with null removes it. It returns once that is durable.</summary>
    public void Set(long folder, RetentionRule? terms, Credentials credentials)
    {
        var proposed = catalog.VolumeLock.Run(() => Propose(folder, terms, credentials));
        health.RequireWritable();
        enforcer.FlushLog();

        // Buffered data gets its blocks, so that the rule meets what its preview met.
        scheduler.CheckpointFully();
        _features.Add(FeaturesOf(proposed));

        // First, since nothing may fail once the rule is in force.
        enforcer.ReadClock();
        clock.Store(isForced: true);
        changes.Change(() =>
        {
            inodes.RequireNoVictims();
            var rule = Propose(folder, terms, credentials);
            var others = book.Rules.Keys.Where(other => other != folder);
            store.WriteRule(folder, rule, rule is null ? [.. others] : [.. others, folder]);
            book.Enter(folder, rule);
        });
        scheduler.Commit();
        places.Refresh();
        enforcer.Resume();
    }

    /// <summary>
    /// What <see cref="Set"/> would delete at once in the folder's tree. Without its rule, a rule above may.
    /// </summary>
    public RulePreview Preview(long folder, RetentionRule? terms, Credentials credentials)
    {
        var proposed = catalog.VolumeLock.Run(() => Propose(folder, terms, credentials));
        var preview = previewer.Preview(folder, proposed);
        bool addsFeature = catalog.VolumeLock.Run(() => _features.LacksAny(FeaturesOf(proposed)));
        return preview with { Cautions = preview.Cautions | (addsFeature ? Cautions.AddsFeature : Cautions.None) };
    }

    private static ulong FeaturesOf(StoredRule? rule) =>
        (rule?.Terms?.Order == RuleOrder.Recorded ? FeatureBits.RecordedOrder : 0)
        | (rule?.Terms?.Namesakes.Count > 0 ? FeatureBits.Namesakes : 0);

    [LoggerMessage(
        Level = LogLevel.Warning, Message = "{Problem} Run 'limefs fsck', and set it again with 'limefs retain'.")]
    private static partial void LogUnreadable(ILogger logger, string problem);

    private T? TryRead<T>(Func<T?> read)
        where T : class
    {
        try
        {
            return catalog.VolumeLock.Run(read);
        }
        catch (FileSystemException)
        {
            return null;
        }
    }

    private StoredRule? Propose(long folder, RetentionRule? terms, Credentials credentials)
    {
        string? refusal = FindRefusal(folder, terms, credentials)
            ?? (book.Rules.ContainsKey(folder) ? null : FindLackOfSlot(credentials))
            ?? terms?.FindFault(Blocks.ToBytes(Geometry.TotalBlocks));

        // Without a limit on space the order decides nothing, and is not worth a new feature.
        bool keepsOrder = terms?.LimitsSpace == true || Geometry.HasRecordedOrder;
        terms = keepsOrder || terms is null ? terms : terms with { Order = RuleOrder.Made };
        var kept = credentials with { Groups = [.. credentials.Groups.Distinct().Take(RuleStore.MostGroups)] };
        return refusal is not null ? throw new LimeFsException(refusal)
            : terms is null ? null
            : new StoredRule(folder, terms, kept);
    }

    private string? FindRefusal(long folder, RetentionRule? terms, Credentials credentials)
    {
        var record = inodes.Get(folder);
        if (!inodes.IsFormat2)
        {
            return "The volume has format 1, which has no rules. Unmount it, and run 'limefs upgrade' on it.";
        }

        if (record is not { Type: FileType.Directory, Links: > 0 })
        {
            return "Only a folder can have a rule. Name the folder with the recordings.";
        }

        if (!credentials.IsRoot && credentials.Uid != record.Uid)
        {
            return "Only root or the folder's owner may change its rule. Run the command as one of them.";
        }

        return terms is null && !book.Rules.ContainsKey(folder)
            ? "The folder has no rule of its own. 'limefs retain' on the mount point lists those that have one."
            : null;
    }

    private string? FindLackOfSlot(Credentials user)
    {
        const string Advice = "which is the most. Set one on a folder above instead.";
        int own = book.Rules.Values.Count(rule => rule.Credentials.Uid == user.Uid);
        bool ownsVolume = user.IsRoot || user.Uid == inodes.Get(InodeRecord.RootNumber).Uid;
        return (user.IsRoot ? own : book.Rules.Count) >= MostRules ? $"The volume has {MostRules} rules, {Advice}"
            : !ownsVolume && own >= MostRulesOfUser ? $"You have set {MostRulesOfUser} rules, {Advice}"
            : null;
    }
}

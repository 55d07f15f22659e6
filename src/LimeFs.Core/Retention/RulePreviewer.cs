using LimeFs.Core.Buffers;
using LimeFs.Core.Disk;
using LimeFs.Core.Threading;
using LimeFs.Core.Trees;
using LimeFs.Core.WriteBack;
using LimeFs.Format.Control;
using LimeFs.Format.Text;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Retention;

/// <summary>Tries a change of rule, or the end of a hold, in thought.</summary>
internal sealed class RulePreviewer(
    VolumeHealth health, VolumeLock volumeLock, InodeTable inodes, WriteBackScheduler scheduler, IPlatform platform,
    RuleBook book, RuleEnforcer enforcer)
{
    // Each takes memory of its own.
    private readonly ILock _previewing = platform.NewLock();

    /// <summary>Null stands for no rule.</summary>
    public RulePreview Preview(long folder, StoredRule? proposed)
    {
        if (proposed is null && volumeLock.Run(() => book.Rules.Keys.All(other => other == folder)))
        {
            return RulePreview.Nothing;
        }

        using var previewing = _previewing.Hold();
        Prepare();
        var chooser = volumeLock.Run(() => book.ChooserFor(
            book.Rules.Values.Where(rule => rule.Folder != folder).Append(proposed).OfType<StoredRule>()));
        var preview = Imagine(chooser, folder);
        return chooser.Rules.ByFolder.GetValueOrDefault(folder) is not { } rule ? preview : preview with
        {
            Cautions = RuleCautions.OnAges(rule) | RuleCautions.OnAgesBelow(rule, chooser.Rules),
            IdlePatterns = FindIdlePatterns(chooser.Rules, rule),
        };
    }

    /// <summary>With these in place of the volume's holds.</summary>
    public RulePreview Preview(long folder, List<StoredHold> holds)
    {
        if (!book.HasRules)
        {
            return RulePreview.Nothing;
        }

        using var previewing = _previewing.Hold();
        Prepare();
        return Imagine(volumeLock.Run(() => book.ChooserFor(book.Rules.Values, holds)), folder);
    }

    private void Prepare()
    {
        volumeLock.Run(book.StartCensus).Finish();
        enforcer.ReadClock();

        // Rules count blocks, and buffered data has none yet.
        if (health.IsWritable)
        {
            scheduler.CheckpointFully();
        }
    }

    private RulePreview Imagine(Chooser chooser, long folder)
    {
        var preview = RulePreview.Nothing;
        Dictionary<long, FolderLoss> losses = [];
        (long Directory, long? Branch) latest = default;
        bool Step()
        {
            bool isDue = chooser.Step(Need.Routine, out var choice);
            if (choice is null)
            {
                return isDue;
            }

            long directory = choice.Directory;
            latest = latest.Directory == directory ? latest : (directory, BranchOf(directory, folder));
            var going = chooser.WithNamesakes(choice);
            if (latest.Branch is not { } branch)
            {
                going.ForEach(file => chooser.Imagine(file));
                return true;
            }

            // 0 stands for all that the list has no room for.
            branch = losses.ContainsKey(branch) || losses.Count < RulePreview.MostFolders ? branch : 0;
            var loss = losses.GetValueOrDefault(branch) ?? FolderLoss.Nothing(
                branch == 0 ? null : branch == folder ? [] : chooser.Rules.Census.EntryOf(branch)?.Name);
            foreach (var file in going)
            {
                var (bytes, time) = (Blocks.ToBytes(chooser.Imagine(file)), file.Record.ModifiedNanoseconds);
                (preview, loss) = (preview.With(file.Entry.Name, bytes, time), loss.With(bytes, time));
            }

            losses[branch] = loss;
            return true;
        }

        while (chooser.RunStep(Step))
        {
            volumeLock.LetOthersIn();
        }

        return preview with { Folders = [.. losses.Values] };
    }

    /// <summary>The subfolder that leads to a directory, or the folder itself. Null if it lies outside.</summary>
    private long? BranchOf(long directory, long folder)
    {
        long branch = directory;
        foreach (var (inode, _) in inodes.Ancestry(directory))
        {
            if (inode == folder)
            {
                return branch;
            }

            branch = inode;
        }

        return null;
    }

    /// <summary>Those that fit no file. In an empty tree, those that can fit only one name.</summary>
    private List<byte[]> FindIdlePatterns(RuleSet rules, Rule rule)
    {
        List<byte[]> idle = [.. rule.Terms!.Patterns];
        bool hasFiles = false;
        void Try(int slot)
        {
            foreach (var entry in rules.Covers(rule, slot) ? rules.Census.FilesOn(slot) : [])
            {
                hasFiles = true;
                idle.RemoveAll(pattern => NamePattern.Fits(pattern, entry.Name));
            }
        }

        try
        {
            for (int slot = 0; idle.Count > 0 && slot < rules.Census.Buckets.End; slot++)
            {
                volumeLock.Run(() => Try(slot));
                volumeLock.LetOthersIn();
            }
        }
        catch (FileSystemException)
        {
            // What cannot be read may fit.
            return [];
        }

        return idle.FindAll(pattern => hasFiles || !pattern.AsSpan().ContainsAny("*?["u8));
    }
}

/// <summary>Finds limits on age that promise more than other limits let them keep.</summary>
internal static class RuleCautions
{
    public static Cautions OnAges(Rule rule) =>
        rule.Upward.Skip(1).Aggregate(Cautions.None, (cautions, outer) => cautions | Between(rule, outer));

    public static Cautions OnAgesBelow(Rule rule, RuleSet rules) =>
        rules.All.Any(inner => inner.Upward.Skip(1).Contains(rule) && Between(inner, rule) != Cautions.None)
            ? Cautions.CutsAgeBelow
            : Cautions.None;

    /// <summary>What no rule deletes before.</summary>
    public static TimeSpan LeastAgeUnder(Rule rule) => rule.Upward.Max(one => one.Terms?.MinAge) ?? TimeSpan.Zero;

    private static Cautions Between(Rule inner, Rule outer) =>
        inner.Terms?.MaxAge is not { } most || outer.Terms is not { } above ? Cautions.None
        : !(above.MaxAge < most || above.LimitsSpace) || LeastAgeUnder(inner) >= most ? Cautions.None
        : above.MaxAge < most ? Cautions.ShorterAgeAbove
        : Cautions.SpaceLimitAbove;
}

using LimeFs.Core.Operations;
using LimeFs.Core.Trees;
using LimeFs.Format.Control;
using LimeFs.Format.Items;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Retention;

/// <summary>Tells how rules fare. Rate and history are estimates, from what a tree holds and how old that is.</summary>
internal sealed class RuleReporter(Engine engine, AgeClock clock, RuleBook book, RulePlaces places, Reaper reaper)
{
    private const double MostDays = 100 * 365;

    /// <summary>The folders with a rule at or under one, as far as the asker could list the way to them.</summary>
    public List<long> List(long folder, Setter asker) => [.. engine.Gate.Run(() => book.Rules.Keys.ToList()).Where(ruled => places.PathFrom(folder, ruled, asker) is not null)];

    public int CountAbove(long folder) => engine.Gate.Run(() => Guard.Ancestry(engine, folder).Skip(1).Count(above => book.Rules.ContainsKey(above.Inode)));

    /// <summary>Null if that is no rule which <see cref="List"/> would give. Unless it may read, it leaves out what memory does not know.</summary>
    public RuleStatus? Describe(long ruled, long folder, Setter asker, bool mayRead)
    {
        if (places.PathFrom(folder, ruled, asker) is not { } path)
        {
            return null;
        }

        var oldest = engine.Gate.Run(() => book.Rules.Keys.ToList()).ToDictionary(other => other, other => FindOldest(other, mayRead));
        return engine.Gate.Run(() => book.Rules.TryGetValue(ruled, out var stored) ? Describe(stored, path, oldest) : null);
    }

    /// <summary>The next file to go, or else the first that is only too young.</summary>
    private InodeRecord? FindOldest(long ruled, bool mayRead)
    {
        (bool IsDone, InodeRecord? Record) Step()
        {
            try
            {
                return book.Chooser is { } chooser && chooser.Rules.ByFolder.TryGetValue(ruled, out var rule) ? StepToOldest(chooser, rule) : (true, null);
            }
            catch (NodeMissException) when (!mayRead)
            {
                return (true, null);
            }
        }

        try
        {
            for (; ; engine.Gate.LetOthersIn())
            {
                if (engine.Gate.Run(Step) is (true, var record))
                {
                    return record;
                }
            }
        }
        catch (FileSystemException)
        {
            return null;
        }
    }

    private (bool IsDone, InodeRecord? Record) StepToOldest(Chooser chooser, Rule rule)
    {
        chooser.Rules.Reconsider(clock.Uptime);
        if (rule.ByOrder.First is not null)
        {
            return chooser.StepByOrder(rule) is { } next ? (true, next.Record) : (false, null);
        }

        long young = rule.Held.Values.Select(held => held.FirstYoungInode).DefaultIfEmpty(long.MaxValue).Min();
        return (true, young != long.MaxValue && engine.Open.Inodes.TryGet(young, out var record) ? record : null);
    }

    private RuleStatus Describe(StoredRule stored, byte[] path, Dictionary<long, InodeRecord?> oldest)
    {
        var (files, bytes) = reaper.Tally.GetValueOrDefault(stored.Folder);
        var status = new RuleStatus { Path = path, Rule = stored.Terms, SetterUid = stored.Setter.Uid, DeletedFiles = files, DeletedBytes = bytes };
        if (book.Chooser is not { } chooser)
        {
            return status;
        }

        chooser.Rules.TakeTotals();
        var (rule, first) = (chooser.Rules.ByFolder[stored.Folder], oldest.GetValueOrDefault(stored.Folder));

        // The oldest file was written before the time that its age measures.
        double? RateOf(Rule rule) => oldest.GetValueOrDefault(rule.Folder) is { } record && rule.UsedBlocks > record.AllocatedBlocks && AgeOf(record) is { Ticks: > 0 } age
            ? Blocks.ToBytes(rule.UsedBlocks - record.AllocatedBlocks) / age.TotalDays
            : null;

        return status with
        {
            IsCounted = chooser.Rules.HasTotals,
            Bytes = Blocks.ToBytes(rule.UsedBlocks),
            Files = rule.Files,
            OldestNanoseconds = first?.ModifiedNanoseconds,
            OldestAge = first is { } record ? AgeOf(record) : null,
            BytesPerDay = (long?)RateOf(rule),
            History = DaysOfHistory(chooser.Rules, rule, RateOf) is { } days ? TimeSpan.FromDays(Math.Clamp(days, 0, MostDays)) : null,
            IsStuck = (rule.IsOverSize && rule.ByOrder.First is null)
                || (chooser.IsShort(rule) && !chooser.Rules.All.Any(other => chooser.IsShort(other) && other.ByOrder.First is not null)),
            Holds = rule.Held.Values.Aggregate(book.Census!.IsPartial ? Holds.Unreadable : Holds.None, (reasons, held) => reasons | held.Reasons),
            DoubtsAges = (stored.Terms?.MaxAge ?? stored.Terms?.MinAge) is not null && first is { } doubted && clock.Doubts(doubted.WrittenUptimeMilliseconds),
        };
    }

    private TimeSpan AgeOf(in InodeRecord record) => TimeSpan.FromMilliseconds(Math.Clamp(clock.AgeOf(record.WrittenUptimeMilliseconds), 0, MostDays * TimeSpan.MillisecondsPerDay));

    /// <summary>What the tightest limit at or above the rule allows, at today's rates.</summary>
    private double? DaysOfHistory(RuleSet rules, Rule rule, Func<Rule, double?> rateOf)
    {
        static IEnumerable<Rule> Upward(Rule? rule) => rule is null ? [] : Upward(rule.Outer).Prepend(rule);
        var space = engine.Catalog.Budget.Offer(engine.Open.Orphans.ReclaimableBlocks);
        var sharing = rules.All.Where(one => one.Terms?.KeepFree is not null && Upward(one.Outer).All(outer => outer.Terms?.KeepFree is null)).ToList();
        double? sharedRate = sharing.Sum(rateOf) is > 0 and var sum ? sum : null;
        long sharedBytes = Blocks.ToBytes(sharing.Sum(one => one.UsedBlocks) + space.AvailableBlocks);
        return Upward(rule).SelectMany(one => new[]
        {
            one.Terms?.MaxAge?.TotalDays,
            one.Terms?.MaxBytes / rateOf(one),
            (sharedBytes - one.Terms?.KeepFree?.BytesOf(Blocks.ToBytes(space.TotalBlocks))) / sharedRate,
        }).Min();
    }
}

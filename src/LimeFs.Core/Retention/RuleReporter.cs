using LimeFs.Core.Buffers;
using LimeFs.Core.Metadata;
using LimeFs.Core.Trees;
using LimeFs.Format.Control;
using LimeFs.Format.Items;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Retention;

/// <summary>Tells how rules fare. Rate and history are estimates, from what a tree holds and how old that is.</summary>
internal sealed class RuleReporter(
    VolumeLock volumeLock, SpaceBudget budget, WorkingSet open, AgeClock clock, RuleBook book, RulePlaces places)
{
    private const double MostDays = 100 * 365;

    /// <summary>The folders with a rule at or under one, as far as the asker could list the way to them.</summary>
    public List<long> List(long folder, Credentials asker) =>
        volumeLock.Run(() => book.Rules.Keys.ToList())
            .FindAll(ruled => places.PathFrom(folder, ruled, asker) is not null);

    public int CountAbove(long folder) =>
        volumeLock.Run(() => open.Inodes.Ancestry(folder).Skip(1).Count(above => book.Rules.ContainsKey(above.Inode)));

    /// <summary>Null if that is no rule which <see cref="List"/> would give.</summary>
    public RuleStatus? Describe(Dictionary<long, RuleStatus> survey, long ruled, long folder, Credentials asker) =>
        places.PathFrom(folder, ruled, asker) is { } path && survey.TryGetValue(ruled, out var status)
            ? status with { Path = path }
            : null;

    /// <summary>All rules, without their paths. Unless it may read, it leaves out what memory does not know.</summary>
    public Dictionary<long, RuleStatus> Survey(bool mayRead)
    {
        var folders = volumeLock.Run(() => book.Rules.Keys.ToList());
        var oldest = folders.ToDictionary(ruled => ruled, ruled => Find(ruled, mayRead, StepToOldest));
        var inverted = folders.Where(ruled => Find(ruled, mayRead, StepToOvertaken) is not null).ToHashSet();
        return volumeLock.Run(() =>
        {
            var figures = book.Chooser is { } chooser
                ? new Figures(budget.Offer(open.Orphans.ReclaimableBlocks), clock, chooser, oldest)
                : null;
            return book.Rules.Values.ToDictionary(stored => stored.Folder, stored =>
            {
                var losses = book.Losses[stored.Folder];
                var status = new RuleStatus
                {
                    Path = [],
                    Rule = stored.Terms,
                    OwnerUid = stored.Credentials.Uid,
                    DeletedFiles = losses.Files,
                    DeletedBytes = losses.Bytes,
                    Cautions = (losses.LosesArrivals(clock) ? Cautions.LosesArrivals : Cautions.None)
                        | (inverted.Contains(stored.Folder) ? Cautions.NewerFirst : Cautions.None),
                };
                return figures?.AddTo(status, stored.Folder, losses.Turnover) ?? status;
            });
        });
    }

    /// <summary>The next file to go, or else the first that is only too young.</summary>
    private static (bool IsDone, Choice? Found) StepToOldest(Chooser chooser, Rule rule)
    {
        if (rule.ByOrder.First is not null)
        {
            return chooser.StepByOrder(rule, rule.Order) is { } next ? (true, next) : (false, null);
        }

        var young = rule.Maturing.First is var (_, slot) ? chooser.Look(rule, slot, Protections.Young) : [];
        return (true, young.MinBy(choice => chooser.KeyOf(choice, rule.Order)));
    }

    /// <summary>In the order of making: a file that is to outlive a newer one among the next to go.</summary>
    private static (bool IsDone, Choice? Found) StepToOvertaken(Chooser chooser, Rule rule)
    {
        if (rule is not { Terms: { Order: RuleOrder.Made, LimitsSpace: true }, ByOrder.First: var (_, slot) }
            || !chooser.Rules.HasTotals)
        {
            return (true, null);
        }

        var next = chooser.Look(rule, slot).ToList();
        List<Choice> rivals = [.. next];
        var recorded = rule.In(RuleOrder.Recorded);
        try
        {
            recorded.Keys[slot] = Int128.MaxValue;
            if (recorded.First is not null)
            {
                if (chooser.StepByOrder(rule, RuleOrder.Recorded) is not { } oldestElsewhere)
                {
                    return (false, null);
                }

                rivals.Add(oldestElsewhere);
            }
        }
        finally
        {
            recorded.Keys.Forget(slot);
            recorded.Lower(slot, recorded.Keys[slot]);
        }

        // Recordings overlap, so one that was not dated back must be much older.
        var timeline = chooser.Rules.Census.Timeline;
        long EndOf(Choice rival) => timeline.PlaceOf(rival.Record) + (Timeline.DateOf(rival.Record) == Timeline.Undated
            ? TimeSpan.MillisecondsPerDay
            : TimeSpan.MillisecondsPerMinute);
        var places = next.ConvertAll(choice => (choice.Entry.Inode, Place: timeline.PlaceOf(choice.Record)));
        return (true, rivals.Find(rival =>
            EndOf(rival) is var end && places.Exists(one => one.Inode < rival.Entry.Inode && one.Place > end)));
    }

    private InodeRecord? Find(long ruled, bool mayRead, Func<Chooser, Rule, (bool IsDone, Choice? Found)> step)
    {
        (bool IsDone, Choice? Found) Step()
        {
            try
            {
                if (book.Chooser is not { } chooser || !chooser.Rules.ByFolder.TryGetValue(ruled, out var rule))
                {
                    return (true, null);
                }

                chooser.Rules.Reconsider(clock.Uptime);
                return step(chooser, rule);
            }
            catch (NodeMissException) when (!mayRead)
            {
                return (true, null);
            }
        }

        try
        {
            for (; ; volumeLock.LetOthersIn())
            {
                if (volumeLock.Run(Step) is (true, var found))
                {
                    return found?.Record;
                }
            }
        }
        catch (FileSystemException)
        {
            return null;
        }
    }

    /// <summary>What the rules' figures have in common, worked out once for one hold of the volume lock.</summary>
    private sealed class Figures
    {
        private readonly AgeClock _clock;
        private readonly Chooser _chooser;
        private readonly Dictionary<long, InodeRecord?> _oldest;
        private readonly Dictionary<(Rule, Findings), Protections> _protections = [];
        private readonly Dictionary<Rule, double?> _ownDays;
        private readonly bool _canMakeRoom;

        public Figures(VolumeSpace space, AgeClock clock, Chooser chooser, Dictionary<long, InodeRecord?> oldest)
        {
            (_clock, _chooser, _oldest) = (clock, chooser, oldest);
            var all = chooser.Rules.All;
            _canMakeRoom = all.Any(rule => chooser.IsShort(rule) && rule.ByOrder.First is not null);
            bool KeepsFree(Rule rule) => rule.Terms?.KeepFree is not null;
            var sharing = all.Where(rule => KeepsFree(rule) && !rule.Upward.Skip(1).Any(KeepsFree)).ToList();
            double? sharedRate = sharing.Sum(RateOf) is > 0 and var sum ? sum : null;
            long sharedBytes = Blocks.ToBytes(sharing.Sum(rule => rule.UsedBlocks) + space.AvailableBlocks);
            _ownDays = all.ToDictionary(rule => rule, rule => new[]
            {
                rule.Terms?.MaxAge?.TotalDays,
                rule.Terms?.MaxBytes / RateOf(rule),
                (sharedBytes - rule.Terms?.KeepFree?.BytesOf(Blocks.ToBytes(space.TotalBlocks))) / sharedRate,
            }.Min());
            foreach (var findings in all.Select(rule => rule.Findings).Distinct().Where(one => one.EverSeen != 0))
            {
                GatherProtections(findings);
            }
        }

        public RuleStatus AddTo(RuleStatus status, long folder, Turnover turnover)
        {
            var (rules, first) = (_chooser.Rules, _oldest.GetValueOrDefault(folder));
            var rule = rules.ByFolder[folder];

            // What the tightest limit at or above the rule allows at today's rates, unless a least age keeps more.
            double leastDays = Math.Min(RuleCautions.LeastAgeUnder(rule).TotalDays, MostDays);
            double? days = rule.Upward.Min(one => _ownDays[one]);
            TimeSpan? estimate = days is { } known ? TimeSpan.FromDays(Math.Clamp(known, leastDays, MostDays)) : null;

            // The estimate takes all of a tree for footage, and all cameras for equals. What is being deleted tells.
            var kept = turnover.KeptAt(_clock.Uptime);
            return status with
            {
                IsCounted = rules.HasTotals,
                Bytes = Blocks.ToBytes(rule.UsedBlocks),
                Files = rule.Files,
                OldestNanoseconds = first?.ModifiedNanoseconds,
                OldestAge = first is { } record ? AgeOf(record) : null,
                BytesPerDay = (long?)RateOf(rule),
                History = new[] { estimate, kept }.Min(),
                IsStuck = (rule.IsOverSize && rule.ByOrder.First is null) || (_chooser.IsShort(rule) && !_canMakeRoom),
                Protections = _protections.GetValueOrDefault((rule, rule.Findings))
                    | (rules.Census.IsPartial ? Protections.Unreadable : Protections.None),
                DoubtsAges = (rule.Terms?.MaxAge ?? rule.Terms?.MinAge) is not null
                    && first is { } doubted && _clock.Doubts(doubted.WrittenUptimeMilliseconds),
                Cautions = status.Cautions | RuleCautions.OnAges(rule)
                    | (turnover.IsCrowded(rule, _clock.Uptime) || IsSqueezed(rule, kept) ? Cautions.Crowded : 0),
            };
        }

        /// <summary>Whether another folder's least age leaves it little of the space that they share.</summary>
        private bool IsSqueezed(Rule rule, TimeSpan? kept) =>
            kept is { } history && rule.Terms?.KeepFree is not null
            && !(Blocks.ToBytes(rule.UsedBlocks) > rule.Terms.MaxBytes / 2)
            && Array.Exists(_chooser.Rules.All, other =>
                other.Terms?.MinAge / Turnover.CrowdingDivisor > history
                && other.UsedBlocks > rule.UsedBlocks * (Turnover.CrowdingDivisor - 1));

        private void GatherProtections(Findings findings)
        {
            var rules = _chooser.Rules;
            for (int slot = 0; slot < rules.Census.Buckets.End; slot++)
            {
                var reasons = findings.ProtectionsOn(slot);
                for (var rule = reasons == 0 ? null : rules.OverBucket(slot); rule is not null; rule = rule.Outer)
                {
                    // Those above it know what it knows.
                    var known = _protections.GetValueOrDefault((rule, findings));
                    if ((_protections[(rule, findings)] = known | reasons) == known)
                    {
                        break;
                    }
                }
            }
        }

        // The oldest file was written before the time that its age measures.
        private double? RateOf(Rule rule) =>
            _oldest.GetValueOrDefault(rule.Folder) is { } record && rule.UsedBlocks > record.AllocatedBlocks
            && SpanSince(record, rule.Order) is { Ticks: > 0 } span
                ? Blocks.ToBytes(rule.UsedBlocks - record.AllocatedBlocks) / span.TotalDays
                : null;

        // Footage that was copied in took longer to record than to arrive.
        private TimeSpan SpanSince(in InodeRecord record, RuleOrder order)
        {
            var timeline = _chooser.Rules.Census.Timeline;
            long setback = timeline.PlaceOf(record.WrittenUptimeMilliseconds) - timeline.PlaceOf(record);
            return AgeOf(record, order == RuleOrder.Recorded ? setback : 0);
        }

        private TimeSpan AgeOf(in InodeRecord record, long moreMilliseconds = 0)
        {
            long age = _clock.AgeOf(record.WrittenUptimeMilliseconds) + moreMilliseconds;
            return TimeSpan.FromMilliseconds(Math.Clamp(age, 0, MostDays * TimeSpan.MillisecondsPerDay));
        }
    }
}

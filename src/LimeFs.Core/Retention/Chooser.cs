using LimeFs.Core.Buffers;
using LimeFs.Core.Metadata;
using LimeFs.Core.Trees;
using LimeFs.Format.Control;
using LimeFs.Format.Items;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Retention;

/// <summary>A file that a rule may delete, as long as the volume lock is held.</summary>
internal sealed record Choice(Rule Rule, int Slot, long Directory, DirectoryEntry Entry, InodeRecord Record);

/// <summary>Why a file is wanted.</summary>
internal enum Need
{
    /// <summary>To keep every limit.</summary>
    Routine,

    /// <summary>A writer waits, and may yet get room by a commit: only limits on space count.</summary>
    Room,

    /// <summary>A writer is about to be refused: every rule that keeps space free is due.</summary>
    Full,

    /// <summary>Those rules alone. What they could give now, they can give later too.</summary>
    Reservation,
}

/// <summary>
/// Finds the next file to go, looking at one bucket in each step. A step that finds none has put a bucket in its right
/// place. The volume lock guards it. It changes nothing on the volume, so a preview uses it too.
/// </summary>
internal sealed class Chooser(
    VolumeLock volumeLock, SpaceBudget budget, WorkingSet open, Guards guards, AgeClock clock, RuleSet rules)
{
    // For a preview: the positions that would be empty by now, and the space that they would have given.
    private readonly Column<ulong> _gone = new();
    private long _goneBlocks;

    public RuleSet Rules => rules;

    /// <summary>The bucket of the latest step, which is to blame if that failed.</summary>
    public (Rule Rule, int Slot)? Latest { get; private set; }

    private Census Census => rules.Census;

    /// <summary>Whether the volume has less free than the rule keeps.</summary>
    public bool IsShort(Rule rule)
    {
        VolumeLock.AssertHeld();
        if (rule.Terms?.KeepFree is not { } free)
        {
            return false;
        }

        // Every write asks, so the orphans are summed only if they matter.
        bool IsShortWith(long moreBlocks)
        {
            var space = budget.Offer(_goneBlocks + moreBlocks);
            return Blocks.ToBytes(space.AvailableBlocks) < free.BytesOf(Blocks.ToBytes(space.TotalBlocks));
        }

        return IsShortWith(0) && IsShortWith(open.Orphans.ReclaimableBlocks);
    }

    /// <summary>The uptime from which a step may have something to do, if nothing changes.</summary>
    public long DueUptime()
    {
        VolumeLock.AssertHeld();
        long due = long.MaxValue;
        foreach (var rule in rules.All)
        {
            bool needsSpace = IsOverSize(rule) || IsShort(rule);
            due = Math.Min(due, needsSpace && rule.ByOrder.First is not null ? 0 : AgeDueUptime(rule));
            if (needsSpace || rule.Terms?.MaxAge is not null)
            {
                due = Math.Min(due, rules.Loosened != Protections.None ? 0 : rule.Maturing.First?.Key ?? long.MaxValue);
            }
        }

        return due;
    }

    /// <summary>Returns false if nothing is due.</summary>
    public bool Step(Need need, out Choice? choice)
    {
        VolumeLock.AssertHeld();
        (Latest, choice) = (null, null);
        rules.Reconsider(clock.Uptime);

        // Limits of a folder's own come first: what they free, the others need not.
        var aged = need is Need.Room or Need.Reservation ? null
            : Array.Find(rules.All, rule => AgeDueUptime(rule) <= clock.Uptime);
        var large = need == Need.Reservation ? null
            : Array.Find(rules.All, rule => IsOverSize(rule) && rule.ByOrder.First is not null);
        var (made, recorded) = large is null
            ? (FindShort(need, RuleOrder.Made), FindShort(need, RuleOrder.Recorded))
            : (null, null);
        var due = large ?? made ?? recorded;

        // Finding the files that are too old may read many inodes. No writer can wait for that.
        if (aged is not null && (need == Need.Routine || due is null))
        {
            choice = StepByStamp(aged);
        }
        else if (due is not null && (choice = StepByOrder(due, due.Order)) is { } first && recorded?.Order > due.Order)
        {
            // Rules of both orders share the volume.
            choice = StepByOrder(recorded, RuleOrder.Recorded) is not { } second ? null
                : KeyOf(second, RuleOrder.Recorded) < KeyOf(first, RuleOrder.Recorded) ? second
                : first;
            Latest = choice is null ? Latest : (choice.Rule, choice.Slot);
        }

        return (aged ?? due) is not null;
    }

    /// <summary>The rule's oldest file that may go, if the first bucket has it.</summary>
    public Choice? StepByOrder(Rule rule, RuleOrder order)
    {
        VolumeLock.AssertHeld();
        var (bound, slot) = rule.In(order).First!.Value;
        var lineup = rule.Findings.LineupOf(slot, order);
        if (lineup is null || !TryFindFirst(rule, slot, order, lineup, out var first))
        {
            var choices = Look(rule, slot).OrderBy(choice => KeyOf(choice, order)).ToList();
            first = choices.FirstOrDefault();
            var places = choices.Select(choice => (KeyOf(choice, order), choice.Entry.Position));
            rule.Findings.KeepLineup(slot, order, new Lineup(places));
        }

        var key = rule.In(order).Keys[slot] = first is null ? Int128.MaxValue : KeyOf(first, order);
        return key <= bound ? first : null;
    }

    public Int128 KeyOf(Choice choice, RuleOrder order) => order == RuleOrder.Made
        ? choice.Entry.Inode
        : BucketBounds.KeyOf(Census.Timeline.PlaceOf(choice.Record), choice.Entry.Inode);

    /// <summary>The files of a bucket that may go, or those with one protection. It notes what protects any.</summary>
    public IEnumerable<Choice> Look(Rule rule, int slot, Protections wanted = Protections.None)
    {
        Latest = (rule, slot);
        long directory = Census.Buckets[slot].Directory;
        var guard = guards.For(rules, rule, directory);
        foreach (var entry in Census.FilesOn(slot).ToList())
        {
            if ((_gone[slot] & Bucket.BitOf(entry.Position)) == 0
                && Judge(guard, rule.Findings, slot, entry, out var record) == wanted)
            {
                yield return new Choice(rule, slot, directory, entry, record);
            }
        }
    }

    /// <summary>A choice of an earlier step as it is now, if the file is still there and may go.</summary>
    public Choice? Renew(Choice earlier) =>
        rules.ByFolder.TryGetValue(earlier.Rule.Folder, out var rule)
        && Census.EntryAt(earlier.Directory, earlier.Entry.Position)?.Inode == earlier.Entry.Inode
        && guards.For(rules, rule, earlier.Directory).Judge(earlier.Entry) is (Protections.None, var record, _)
            ? earlier with { Rule = rule, Record = record }
            : null;

    /// <summary>All that goes for a choice, in order. The clip is last, so that a crash leaves no stray.</summary>
    public List<Choice> WithNamesakes(Choice? clip) =>
        clip is null ? [] : !rules.HasNamesakes ? [clip] :
        [
            .. from file in guards.For(rules, clip.Rule, clip.Directory).FreeNamesakesOf(clip.Entry.Name)
               let slot = Census.Buckets.Find(clip.Directory, file.Entry.Position / Bucket.Positions)
               where slot >= 0 && (_gone[slot] & Bucket.BitOf(file.Entry.Position)) == 0
               select new Choice(clip.Rule, slot, clip.Directory, file.Entry, file.Record),
            clip,
        ];

    /// <summary>Runs a step in thought. One that meets damage counts as made.</summary>
    public bool RunStep(Func<bool> step)
    {
        VolumeLock.AssertNotHeld();
        try
        {
            return volumeLock.Run(step);
        }
        catch (FileSystemException) when (Latest is var (rule, slot))
        {
            volumeLock.Run(() => rule.Findings.GiveUp(slot));
            return true;
        }
    }

    /// <summary>Goes on as if the file had been deleted, and returns the blocks that it has.</summary>
    public long Imagine(Choice choice)
    {
        VolumeLock.AssertHeld();
        long blocks = open.Inodes.StatusOf(choice.Entry.Inode, choice.Record).Record.AllocatedBlocks;
        _gone.At(choice.Slot) |= Bucket.BitOf(choice.Entry.Position);
        _goneBlocks += blocks;
        rules.Add(choice.Record.Parent, -choice.Record.AllocatedBlocks, -1);
        return blocks;
    }

    /// <summary>Judges only the first file that is left of a lineup. Returns false if that has changed.</summary>
    private bool TryFindFirst(Rule rule, int slot, RuleOrder order, Lineup lineup, out Choice? first)
    {
        (Latest, first) = ((rule, slot), null);
        var bucket = Census.Buckets[slot];
        ulong left = bucket.Taken & ~_gone[slot];
        while (lineup.TryPeek(out var gone) && (left & Bucket.BitOf(gone.Position)) == 0)
        {
            lineup.Dequeue();
        }

        if (!lineup.TryPeek(out var next) || Census.EntryAt(bucket.Directory, next.Position) is not { } entry)
        {
            return false;
        }

        var guard = guards.For(rules, rule, bucket.Directory);
        var (reason, record, _) = guard.Judge(entry);
        first = new Choice(rule, slot, bucket.Directory, entry, record);
        return reason == Protections.None && KeyOf(first, order) == next.Key;
    }

    // Until then a file may count in a folder that it has left.
    private bool IsOverSize(Rule rule) => rule.IsOverSize && Census.IsComplete;

    private Rule? FindShort(Need need, RuleOrder order) => rules.All
        .Where(rule => rule.Terms?.KeepFree is not null && rule.Order == order)
        .Where(rule => (need is Need.Full or Need.Reservation || IsShort(rule)) && rule.ByOrder.First is not null)
        .MinBy(rule => rule.ByOrder.First?.Key);

    private long AgeDueUptime(Rule rule) => rule is { Terms.MaxAge: { } most, ByStamp.First: var (stamp, _) }
        ? clock.Uptime + (long)most.TotalMilliseconds + 1 - clock.AgeOf(stamp)
        : long.MaxValue;

    // Age counts from arrival, so it has an order of its own. Out of that order, a dated folder would lose
    // the later one that shows it to be finished.
    private Choice? StepByStamp(Rule rule)
    {
        var (bound, slot) = rule.ByStamp.First!.Value;
        long earliest = long.MaxValue;
        foreach (var choice in Look(rule, slot))
        {
            long stamp = choice.Record.WrittenUptimeMilliseconds;
            if (stamp <= bound && clock.AgeOf(stamp) > (long)rule.Terms!.MaxAge!.Value.TotalMilliseconds)
            {
                return choice;
            }

            earliest = Math.Min(earliest, stamp);
        }

        rule.ByStamp.Keys[slot] = earliest;
        return null;
    }

    private Protections Judge(
        Guard guard, Findings findings, int slot, in DirectoryEntry entry, out InodeRecord record)
    {
        var judgement = guard.Judge(entry);
        (var reason, record, long millisecondsLeft) = judgement;

        // An empty file's youth ends when it is written, and a namesake may lose its name.
        if (judgement.Namesake is not null || reason == Protections.Open
            || (reason == Protections.Young && record.Size == 0))
        {
            rules.AwaitClose(judgement.Namesake ?? entry.Inode, slot, isOpen: reason == Protections.Open);
        }

        if (millisecondsLeft != StoredHold.ForEver)
        {
            rules.AwaitMaturity(findings, slot, clock.Uptime + millisecondsLeft);
        }

        if (reason != Protections.None)
        {
            findings.Note(slot, reason);
        }

        return reason;
    }
}

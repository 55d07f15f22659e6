using LimeFs.Core.Operations;
using LimeFs.Format.Control;
using LimeFs.Format.Items;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Retention;

/// <summary>A file that a rule may delete, as long as the gate is held.</summary>
internal sealed record Choice(Rule Rule, Shelf Shelf, DirectoryEntry Entry, InodeRecord Record);

/// <summary>Why a file is wanted.</summary>
internal enum Need
{
    /// <summary>To keep every limit.</summary>
    Routine,

    /// <summary>A writer waits, and may yet get room by a commit: only limits on space count.</summary>
    Room,

    /// <summary>A writer is about to be refused: every rule that keeps space free is due.</summary>
    Full,
}

/// <summary>
/// Finds the next file to go, looking at one shelf in each step. A step that finds none has put a shelf in its right place.
/// All under the gate. It changes nothing on the volume, so a preview uses it too.
/// </summary>
internal sealed class Chooser(Engine engine, RuleStore store, AgeClock clock, RuleSet rules)
{
    // For a preview: the positions that would be empty by now, and the space that they would have given.
    private readonly Dictionary<Shelf, ulong> _gone = [];
    private long _goneBlocks;

    public RuleSet Rules => rules;

    /// <summary>The shelf of the latest step, which is to blame if that failed.</summary>
    public (Rule Rule, Shelf Shelf)? Latest { get; private set; }

    /// <summary>Whether the volume has less free than the rule keeps.</summary>
    public bool IsShort(Rule rule)
    {
        if (rule.Terms?.KeepFree is not { } free)
        {
            return false;
        }

        // Every write asks, so the orphans are summed only if they matter.
        bool IsShortWith(long moreBlocks) =>
            engine.Catalog.Budget.Offer(_goneBlocks + moreBlocks) is var space && Blocks.ToBytes(space.AvailableBlocks) < free.BytesOf(Blocks.ToBytes(space.TotalBlocks));
        return IsShortWith(0) && IsShortWith(engine.Open.Orphans.ReclaimableBlocks);
    }

    /// <summary>The uptime from which a step may have something to do, if nothing changes.</summary>
    public long DueUptime()
    {
        long due = long.MaxValue;
        foreach (var rule in rules.All)
        {
            bool needsSpace = rule.IsOverSize || IsShort(rule);
            due = Math.Min(due, needsSpace && rule.ByOrder.First is not null ? 0 : AgeDueUptime(rule));
            if (needsSpace || rule.Terms?.MaxAge is not null)
            {
                due = Math.Min(due, rules.Loosened != Holds.None ? 0 : rule.Maturing.First?.Key ?? long.MaxValue);
            }
        }

        return due;
    }

    /// <summary>Returns false if nothing is due.</summary>
    public bool Step(Need need, out Choice? choice)
    {
        Latest = null;
        rules.TakeTotals();
        rules.Reconsider(clock.Uptime);

        // Limits of a folder's own come first: what they free, the others need not.
        var aged = need == Need.Room ? null : Array.Find(rules.All, rule => AgeDueUptime(rule) <= clock.Uptime);
        var due = Array.Find(rules.All, rule => rule.IsOverSize && rule.ByOrder.First is not null)
            ?? rules.All.Where(rule => rule.Terms?.KeepFree is not null && rule.ByOrder.First is not null && (need == Need.Full || IsShort(rule))).MinBy(rule => rule.ByOrder.First?.Key);

        // After a mount, finding the files that are too old reads every inode. No writer can wait for that.
        choice = aged is not null && (need == Need.Routine || due is null) ? StepByStamp(aged) : due is null ? null : StepByOrder(due);
        return (aged ?? due) is not null;
    }

    /// <summary>The rule's oldest file that may go, if the first shelf has it.</summary>
    public Choice? StepByOrder(Rule rule)
    {
        var (bound, shelf) = rule.ByOrder.First!.Value;
        var (guard, entries) = Open(rule, shelf);
        entries.Sort((left, right) => left.Inode.CompareTo(right.Inode));
        foreach (var entry in entries)
        {
            if (MayGo(guard, rule, shelf, entry, out var record))
            {
                rule.ByOrder.Set(shelf, entry.Inode);
                return entry.Inode <= bound ? new Choice(rule, shelf, entry, record) : null;
            }
        }

        rule.ByOrder.Remove(shelf);
        return null;
    }

    /// <summary>Goes on as if the file had been deleted, and returns the blocks that it has.</summary>
    public long Imagine(Choice choice)
    {
        long blocks = engine.Open.Inodes.StatusOf(choice.Entry.Inode, choice.Record).Record.AllocatedBlocks;
        _gone[choice.Shelf] = _gone.GetValueOrDefault(choice.Shelf) | Shelf.BitOf(choice.Entry.Position);
        _goneBlocks += blocks;
        rules.Add(choice.Record.Parent, -choice.Record.AllocatedBlocks, -1);
        return blocks;
    }

    private long AgeDueUptime(Rule rule) => rule is { Terms.MaxAge: { } most, ByStamp.First: var (stamp, _) }
        ? clock.Uptime + (long)most.TotalMilliseconds + 1 - clock.AgeOf(stamp)
        : long.MaxValue;

    // A file that was made early may have been written late, so age has an order of its own. All that are due will go: any will do.
    private Choice? StepByStamp(Rule rule)
    {
        var shelf = rule.ByStamp.First!.Value.Shelf;
        var (guard, entries) = Open(rule, shelf);
        long earliest = long.MaxValue;
        foreach (var entry in entries)
        {
            if (MayGo(guard, rule, shelf, entry, out var record))
            {
                if (clock.AgeOf(record.WrittenUptimeMilliseconds) > (long)rule.Terms!.MaxAge!.Value.TotalMilliseconds)
                {
                    return new Choice(rule, shelf, entry, record);
                }

                earliest = Math.Min(earliest, record.WrittenUptimeMilliseconds);
            }
        }

        rule.ByStamp.Set(shelf, earliest);
        return null;
    }

    private (Guard Guard, List<DirectoryEntry> Entries) Open(Rule rule, Shelf shelf)
    {
        Latest = (rule, shelf);
        ulong gone = _gone.GetValueOrDefault(shelf);
        List<DirectoryEntry> entries =
        [
            .. engine.Catalog.Store.Search.Items(shelf.Keys)
                .Select(item => DirectoryEntry.Read(item.Key, item.Value.Span))
                .Where(entry => entry.Type == FileType.Regular && (gone & Shelf.BitOf(entry.Position)) == 0),
        ];
        return (new Guard(engine, store, clock, rules, rule, shelf.Directory), entries);
    }

    private bool MayGo(Guard guard, Rule rule, Shelf shelf, in DirectoryEntry entry, out InodeRecord record)
    {
        var reason = guard.Judge(entry, out record);

        // An empty file's youth ends when it is written.
        if (reason == Holds.Open || (reason == Holds.Young && record.Size == 0))
        {
            rules.AwaitClose(entry.Inode, shelf);
        }

        if (reason == Holds.Young)
        {
            rule.Maturing.Lower(shelf, clock.Uptime + guard.MillisecondsUntilMature(record));
        }

        if (reason != Holds.None)
        {
            rule.Hold(shelf, reason, entry.Inode);
        }

        return reason == Holds.None;
    }
}

using LimeFs.Core.Buffers;
using LimeFs.Core.Disk;
using LimeFs.Core.Metadata;
using LimeFs.Core.Operations;
using LimeFs.Core.Trees;
using LimeFs.Core.WriteBack;
using LimeFs.Format;
using LimeFs.Format.Control;
using LimeFs.Format.Items;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Retention;

/// <summary>
/// Deletes. A file is chosen, judged and unlinked in one hold of the volume lock, so any number of threads may call.
/// </summary>
internal sealed class Reaper(
    Catalog catalog, WorkingSet open, WriteBackScheduler scheduler, ChangeRunner changes, VolumeOptions options,
    IVolumeListener listener, Guards guards, AgeClock clock, RuleBook book, RulePlaces places)
{
    private const long RepeatMilliseconds = 1000;

    private readonly Queue<(long Uptime, long Directory, long Inode)> _toRepeat = [];
    private readonly NameRules _names = new(open.Inodes, catalog.Directories, open.Orphans);
    private readonly DeletionLog _log = new(catalog.VolumeLock, options.Logger, clock, places);

    /// <summary>How many files have gone since the mount.</summary>
    public long Deletions
    {
        get
        {
            VolumeLock.AssertHeld();
            return field;
        }

        private set;
    }

    public long NextRepeatUptime
    {
        get
        {
            VolumeLock.AssertHeld();
            return _toRepeat.TryPeek(out var next) ? next.Uptime : long.MaxValue;
        }
    }

    /// <summary>Deletes one file with its namesakes if any is due, and returns whether it did.</summary>
    public bool DeleteOne(Need need, CancellationToken cancellation = default)
    {
        while (!cancellation.IsCancellationRequested)
        {
            var (isDue, deletion) = TryStep(need);
            if (deletion is not null)
            {
                Complete(deletion, cancellation);
                return true;
            }

            if (!isDue)
            {
                break;
            }

            catalog.VolumeLock.LetOthersIn();
        }

        return false;
    }

    /// <summary>Tells of each delete again a second later: an answer on its way may have undone the first.</summary>
    public void Repeat()
    {
        while (catalog.VolumeLock.Run(TakeDueRepeat) is { Inode: > 0 } due)
        {
            listener.NoteDeleted(due.Directory, due.Inode);
        }
    }

    /// <inheritdoc cref="DeletionLog.Write"/>
    public void Log(bool isFinal = false) => _log.Write(isFinal);

    private (long Uptime, long Directory, long Inode) TakeDueRepeat() =>
        _toRepeat.TryPeek(out var next) && next.Uptime <= clock.Uptime ? _toRepeat.Dequeue() : default;

    private (bool IsDue, Deletion? Deletion) TryStep(Need need)
    {
        (Rule Rule, int Slot)? tried = null;
        try
        {
            return changes.Change(() =>
            {
                var chooser = book.Chooser;
                try
                {
                    return chooser is not null && chooser.Step(need, out var choice)
                        ? (true, DeleteNext(chooser, choice))
                        : (false, null);
                }
                finally
                {
                    tried = chooser?.Latest;
                }
            });
        }
        catch (FileSystemException error)
            when (error.Error is not (Errno.ReadOnly or Errno.NoSpace) && tried is var (rule, slot))
        {
            // The volume lock has logged it. One bad block must not stop the rule.
            catalog.VolumeLock.Run(() => rule.Findings.GiveUp(slot));
            return (true, null);
        }
    }

    // Once a namesake has gone, the clip follows even if the need is met.
    private void Complete(Deletion first, CancellationToken cancellation)
    {
        for (var deletion = first; deletion is var (gone, clip); deletion = TryGoOn(clip))
        {
            Finish(gone.Directory, gone.Entry.Inode);
            if (gone.Entry.Inode == clip.Entry.Inode)
            {
                RemoveEmptied(clip, cancellation);
                return;
            }
        }
    }

    private Deletion? TryGoOn(Choice clip)
    {
        try
        {
            return changes.Change(() => book.Chooser is { } chooser ? DeleteNext(chooser, chooser.Renew(clip)) : null);
        }
        catch (FileSystemException)
        {
            // The next step will meet it too.
            return null;
        }
    }

    private Deletion? DeleteNext(Chooser chooser, Choice? clip) =>
        chooser.WithNamesakes(clip) is [var next, ..] ? new Deletion(Delete(chooser.Rules, next), clip!) : null;

    private Choice Delete(RuleSet rules, Choice choice)
    {
        long blocks = open.Inodes.StatusOf(choice.Entry.Inode, choice.Record).Record.AllocatedBlocks;
        Unlink(choice.Directory, choice.Entry);
        Deletions++;
        NoteLoss(rules, choice, blocks);
        _log.Add(choice.Rule.Folder, choice.Entry.Name, Blocks.ToBytes(blocks));
        return choice;
    }

    private void NoteLoss(RuleSet rules, Choice choice, long blocks)
    {
        var (record, timeline) = (choice.Record, rules.Census.Timeline);
        long age = clock.AgeOf(record.WrittenUptimeMilliseconds);
        bool isForSpace = !(age > choice.Rule.Terms?.MaxAge?.TotalMilliseconds);

        // Footage that was copied in is older than its stay here.
        age += timeline.PlaceOf(record.WrittenUptimeMilliseconds) - timeline.PlaceOf(record);
        foreach (var loser in rules.Over(choice.Directory)?.Upward.TakeWhile(rule => rule != choice.Rule.Outer) ?? [])
        {
            var losses = book.Losses[loser.Folder];
            losses.Add(blocks);
            if (isForSpace)
            {
                losses.Turnover.NoteSpaceLoss(loser, choice.Entry.Inode, catalog.Store.NextInode, age, clock.Uptime);
            }
        }

        foreach (var above in choice.Rule.Upward.Skip(1))
        {
            book.Losses[above.Folder].Turnover.Add(blocks);
        }

        book.Losses[choice.Rule.Folder].NoteArrival(choice, clock);
    }

    private void Unlink(long directory, DirectoryEntry entry)
    {
        var slot = catalog.Directories.Find(directory, entry.Name);
        if (slot.Entry?.Inode != entry.Inode)
        {
            throw new VolumeDamagedException(
                $"the index of directory {directory} does not lead to inode {entry.Inode}");
        }

        _names.Remove(slot, entry.Type == FileType.Directory, () => catalog.Budget.Require(Entitlement.Release));
        open.Inodes.DeletedByRules.Add(entry.Inode);
    }

    // Nobody has it open, and its number is never used again, so it need not wait for the kernel to forget it.
    private void Finish(long directory, long inode)
    {
        listener.NoteDeleted(directory, inode);
        changes.Free(inode);
        catalog.VolumeLock.Run(() =>
        {
            if (!open.Inodes.TryGet(inode, out _))
            {
                open.Inodes.DeletedByRules.Remove(inode);
            }

            if (options.BackgroundWork)
            {
                _toRepeat.Enqueue((clock.Uptime + RepeatMilliseconds, directory, inode));
            }
        });

        // Whoever deletes also drains the queue, so that it never holds more than a second's worth.
        Repeat();
    }

    private void RemoveEmptied(Choice choice, CancellationToken cancellation)
    {
        try
        {
            long directory = choice.Directory;
            for (int left = catalog.VolumeLock.Run(() => CountFinished(choice)); left > 0; left--)
            {
                if (cancellation.IsCancellationRequested
                    || changes.Change(() => TryRemoveFolder(directory, choice.Rule.Folder)) is not { } parent)
                {
                    return;
                }

                Finish(parent, directory);
                directory = parent;
                scheduler.Pause();
            }
        }
        catch (FileSystemException)
        {
            // An empty folder stays.
        }
    }

    private int CountFinished(Choice emptying) =>
        catalog.Directories.IsEmpty(emptying.Directory)
        && book.Chooser?.Rules.Over(emptying.Directory) is { } top
            ? new DatedFolders(open.Inodes, catalog.Directories, book.Census!, emptying).CountFinished(top.Folder)
            : 0;

    /// <summary>Returns its parent if it has gone.</summary>
    private long? TryRemoveFolder(long directory, long ruled)
    {
        if (book.Rules.ContainsKey(directory) || !catalog.Directories.IsEmpty(directory)
            || book.Chooser?.Rules is not { } rules || !rules.ByFolder.TryGetValue(ruled, out var rule)
            || rules.Holds[directory].Any(hold => hold.MillisecondsLeft(clock) > 0)
            || rules.Census.EntryOf(directory) is not { } entry)
        {
            return null;
        }

        var record = open.Inodes.Get(directory);
        var guard = guards.For(rules, rule, record.Parent);
        if ((guard.OfDirectory | guard.OfEntry(record)) != Protections.None)
        {
            return null;
        }

        Unlink(record.Parent, entry);
        return record.Parent;
    }

    /// <summary>A file has gone: the clip that was chosen, or a namesake of it.</summary>
    private sealed record Deletion(Choice Gone, Choice Clip);
}

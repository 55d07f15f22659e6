using LimeFs.Core.Operations;
using LimeFs.Core.WriteOut;
using LimeFs.Format;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Retention;

/// <summary>Deletes on the thread of a writer that has caught up with the rules' own.</summary>
internal sealed class RoomMaker(Engine engine, RuleStore store, AgeClock clock, RuleBook book, Reaper reaper, Sleeper worker) : IRoomMaker
{
    public void NoteChange() => book.Changed?.Invoke(false);

    public bool MakeRoom(bool isFull, ref long deletionsSeen)
    {
        if (!book.HasRules)
        {
            return false;
        }

        // What another thread has deleted since the caller last looked may be enough.
        long Deletions() => engine.Gate.Run(() => reaper.Tally.Values.Sum(tally => tally.Files));
        bool hasFreed = deletionsSeen >= 0 && Deletions() != deletionsSeen;
        for (var census = book.Census!; !hasFreed; census.Advance())
        {
            var (isListed, isCounted) = engine.Gate.Run(() => (census.IsListed, census.IsCounted));
            hasFreed = isListed && reaper.DeleteOne(isFull ? Need.Full : Need.Room);
            if (hasFreed || !isFull || (isListed && isCounted))
            {
                break;
            }
        }

        deletionsSeen = Deletions();
        worker.Wake();
        return hasFreed;
    }

    public void Reserve(long inode, BlockRange range)
    {
        long blocks = range.Length;
        long Lacking() => engine.Gate.Run(() => blocks - engine.Catalog.Budget.Offer(engine.Open.Orphans.ReclaimableBlocks).AvailableBlocks);
        if (!engine.Gate.Run(() => book.Rules.Values.Any(rule => rule.Terms?.KeepFree is not null)) || Lacking() <= 0)
        {
            return;
        }

        blocks -= engine.Gate.Run(() => engine.Catalog.Extents.Within(inode, range).Sum(extent => extent.Length));

        // A mistyped size must not cost all footage, only to fail in the end. So it is tried in thought first.
        var census = book.Census!;
        while (!engine.Gate.Run(() => census.IsListed))
        {
            census.Advance();
        }

        var chooser = engine.Gate.Run(() => new Chooser(engine, store, clock, new RuleSet(census, book.Rules.Values)));
        for (long lacking = Lacking(); lacking > 0; engine.Gate.LetOthersIn())
        {
            lacking -= engine.Gate.Run(() => !chooser.Step(Need.Full, out var choice)
                ? throw new FileSystemException(Errno.NoSpace, "the volume would lack room even without all that its rules may delete")
                : choice is null ? 0 : chooser.Imagine(choice));
        }

        while (Lacking() > 0 && reaper.DeleteOne(Need.Full))
        {
            engine.Scheduler.Pause();
        }

        worker.Wake();
    }
}

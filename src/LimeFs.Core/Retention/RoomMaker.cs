using LimeFs.Core.Buffers;
using LimeFs.Core.Operations;
using LimeFs.Core.WriteBack;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Retention;

/// <summary>Deletes on the thread of a writer that has caught up with the rules' own.</summary>
internal sealed class RoomMaker(Engine engine, RuleBook book, Reaper reaper, BackgroundWorker worker) : IRoomMaker
{
    private readonly Reserver _reserver = new(engine, book, reaper);

    public void NoteChange() => book.Changed?.Invoke(false);

    public bool MakeRoom(bool isFull, ref long deletionsSeen)
    {
        if (!book.HasRules)
        {
            return false;
        }

        // What another thread has deleted since the caller last looked may be enough.
        long Deletions() => engine.VolumeLock.Run(() => reaper.Deletions);
        bool hasFreed = deletionsSeen >= 0 && Deletions() != deletionsSeen;
        for (var census = book.Census!; !hasFreed; census.Advance())
        {
            bool wasComplete = engine.VolumeLock.Run(() => census.IsComplete);
            hasFreed = reaper.DeleteOne(isFull ? Need.Full : Need.Room);
            if (hasFreed || !isFull || wasComplete)
            {
                break;
            }
        }

        deletionsSeen = Deletions();
        worker.Wake();
        return hasFreed;
    }

    public void Reserve(OpenFile file, BlockRange range) => _reserver.Reserve(file, range);
}

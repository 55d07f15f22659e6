using LimeFs.Core.Buffers;
using LimeFs.Core.Metadata;
using LimeFs.Core.Operations;
using LimeFs.Format.Items;

namespace LimeFs.Core.Retention;

/// <summary>
/// Rules count a file in its parent. Format 1 left that pointing at a folder which the file had left by link and
/// unlink, and format 2 may leave it blank. This gives such files a parent in which they have a name.
/// </summary>
internal sealed class ParentRepair(Engine engine, SlotTable<Bucket> buckets)
{
    // Those with several names, until one has been seen in their parent.
    private readonly InodeSet _unseen = new();
    private bool _isNeeded;
    private bool _isSecondPass;
    private int _nextSlot;

    public bool IsDone => !_isNeeded;

    public void NoteCounted(long inode, in InodeRecord record)
    {
        if (record.Links > 0 && (record.BornNanoseconds == 0 || record.Parent == 0))
        {
            _isNeeded = true;
            if (record.Links > 1)
            {
                _unseen.Add(inode);
            }
        }
    }

    /// <summary>Goes through one bucket, from outside the volume lock.</summary>
    public void Advance()
    {
        try
        {
            while (engine.VolumeLock.Run(FindStray) is not null)
            {
                engine.Changes.Change(Adopt);
                engine.Scheduler.Pause();
            }
        }
        catch (FileSystemException)
        {
            // It has been logged, and the files count where they did.
        }

        engine.VolumeLock.Run(() =>
        {
            if (++_nextSlot >= buckets.End)
            {
                _isNeeded = !_isSecondPass && !_unseen.IsEmpty;
                (_isSecondPass, _nextSlot) = (true, 0);
            }
        });
    }

    private void Adopt()
    {
        if (FindStray() is { } inode)
        {
            var record = engine.Open.Inodes.GetForChange(inode);
            engine.Catalog.Budget.Require(Entitlement.Release);
            engine.Open.Inodes.Put(inode, record with { Parent = buckets[_nextSlot].Directory });
        }
    }

    private long? FindStray()
    {
        var bucket = buckets[_nextSlot];
        foreach (var item in bucket.Taken == 0 ? [] : engine.Catalog.Store.Search.Items(bucket.Keys))
        {
            var entry = DirectoryEntry.Read(item.Key, item.Value.Span[..DirectoryEntry.HeaderBytes]);
            if (entry.Type != FileType.Regular || !engine.Open.Inodes.TryGet(entry.Inode, out var record)
                || record is not { Type: FileType.Regular, Links: > 0 })
            {
                continue;
            }

            if (record.Parent == bucket.Directory)
            {
                _unseen.Remove(entry.Inode);
            }
            else if (record.Links == 1 || (_isSecondPass && _unseen.Contains(entry.Inode)))
            {
                return entry.Inode;
            }
        }

        return null;
    }
}

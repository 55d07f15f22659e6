using LimeFs.Core.Buffers;
using LimeFs.Core.Metadata;
using LimeFs.Core.Operations;
using LimeFs.Core.Trees;
using LimeFs.Core.WriteBack;
using LimeFs.Format.Items;

namespace LimeFs.Core.Retention;

/// <summary>
/// Rules count a file in its parent. Format 1 left that pointing at a folder which the file had left by link and
/// unlink, and format 2 may leave it blank. This gives such files a parent in which they have a name.
/// </summary>
internal sealed class ParentRepair(
    Catalog catalog, InodeTable inodes, WriteBackScheduler scheduler, ChangeRunner changes)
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

    /// <summary>Goes through one bucket.</summary>
    public void Advance(SlotTable<Bucket> buckets)
    {
        VolumeLock.AssertNotHeld();
        try
        {
            while (catalog.VolumeLock.Run(() => FindStray(buckets[_nextSlot])) is not null)
            {
                changes.Change(() => Adopt(buckets[_nextSlot]));
                scheduler.Pause();
            }
        }
        catch (FileSystemException)
        {
            // It has been logged, and the files count where they did.
        }

        catalog.VolumeLock.Run(() =>
        {
            if (++_nextSlot >= buckets.End)
            {
                _isNeeded = !_isSecondPass && !_unseen.IsEmpty;
                (_isSecondPass, _nextSlot) = (true, 0);
            }
        });
    }

    private void Adopt(Bucket bucket)
    {
        if (FindStray(bucket) is { } inode)
        {
            var record = inodes.GetForChange(inode);
            catalog.Budget.Require(Entitlement.Release);
            inodes.Put(inode, record with { Parent = bucket.Directory });
        }
    }

    private long? FindStray(Bucket bucket)
    {
        foreach (var item in bucket.Taken == 0 ? [] : catalog.Store.Search.Items(bucket.Keys))
        {
            var entry = DirectoryEntry.Read(item.Key, item.Value.Span[..DirectoryEntry.HeaderBytes]);
            if (entry.Type != FileType.Regular || !inodes.TryGet(entry.Inode, out var record)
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

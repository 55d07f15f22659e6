using LimeFs.Core.Metadata;
using LimeFs.Format.Items;

namespace LimeFs.Core.Buffers;

/// <summary>
/// Inode records. An open file's record is ahead of the tree's while it has buffered writes. Storing it
/// early does no harm: no commit leaves buffered data out.
/// </summary>
internal sealed class InodeTable(ItemStore store, OpenFileTable files, ChangeLog log, Uptime uptime, TimeProvider clock)
{
    public long NowNanoseconds => Timestamps.From(clock.GetUtcNow());

    /// <summary>Whether records may have a birth time, flags and a stamp of the uptime.</summary>
    public bool AreLong => uptime.IsKept;

    public long UptimeMilliseconds => uptime.Milliseconds;

    /// <summary>Sets the times of a record whose content has just changed.</summary>
    public void NoteWritten(ref InodeRecord record)
    {
        record.ModifiedNanoseconds = record.ChangedNanoseconds = NowNanoseconds;
        record.WrittenUptimeMilliseconds = uptime.Milliseconds;
    }

    public bool TryGet(long inode, out InodeRecord record)
    {
        if (files.Find(inode) is { } file)
        {
            record = file.Record;
            return true;
        }

        bool found = store.Search.TryGet(new ItemKey(inode, ItemKind.Inode), out var item);
        record = found ? InodeRecord.Read(item.Value.Span) : default;
        return found;
    }

    public InodeRecord Get(long inode) => TryGet(inode, out var record) ? record : throw new FileSystemException(Errno.Stale);

    /// <summary>The record, with its block loaded so that <see cref="Put"/> will need no read.</summary>
    public InodeRecord GetForChange(long inode)
    {
        Preload(inode);
        return Get(inode);
    }

    public void Preload(long inode) => store.Search.Preload(new ItemKey(inode, ItemKind.Inode));

    public void Put(long inode, in InodeRecord record)
    {
        Span<byte> value = stackalloc byte[record.StoredBytes];
        record.Write(value);
        store.Put(new ItemKey(inode, ItemKind.Inode), value);
        if (files.Find(inode) is { } file)
        {
            file.Record = record;
            file.ChangedInEpoch = log.OpenEpoch;
        }
    }

    public InodeStatus StatusOf(long inode, in InodeRecord record) =>
        new(inode, record with { AllocatedBlocks = record.AllocatedBlocks + (files.Find(inode)?.ClaimedBlocks ?? 0) });
}

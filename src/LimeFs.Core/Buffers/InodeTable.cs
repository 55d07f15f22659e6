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

    public IInodeWatcher? Watcher { get; set; }

    /// <summary>Inodes that a rule has deleted and that are not yet freed. The kernel may still have their names, and must not open them.</summary>
    public HashSet<long> Withdrawn { get; } = [];

    /// <summary>Sets the times of a record whose content has just changed.</summary>
    public void NoteWritten(ref InodeRecord record)
    {
        record.ModifiedNanoseconds = record.ChangedNanoseconds = NowNanoseconds;
        (record.WrittenUptimeMilliseconds, record.WrittenNanoseconds) = (uptime.Milliseconds, 0);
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

    public InodeRecord Get(long inode) =>
        TryGet(inode, out var record) && (record.Links > 0 || !Withdrawn.Contains(inode)) ? record : throw new FileSystemException(Errno.Stale);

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
        var key = new ItemKey(inode, ItemKind.Inode);
        InodeRecord? before = Watcher is not null && store.Search.TryGet(key, out var stored) ? InodeRecord.Read(stored.Value.Span) : null;
        store.Put(key, value);
        Watcher?.NoteRecord(inode, before, record);
        if (files.Find(inode) is { } file)
        {
            file.Record = record;
            file.ChangedInEpoch = log.OpenEpoch;
        }
    }

    public InodeStatus StatusOf(long inode, in InodeRecord record) =>
        new(inode, record with { AllocatedBlocks = record.AllocatedBlocks + (files.Find(inode)?.ClaimedBlocks ?? 0) });
}

/// <summary>Is told of changes as they are made, under the gate. It may neither read a tree nor fail.</summary>
internal interface IInodeWatcher
{
    /// <summary>The tree's record has been replaced, or without <paramref name="before"/> added.</summary>
    void NoteRecord(long inode, in InodeRecord? before, in InodeRecord after);

    void NoteNamed(long directory, long position, long inode, in InodeRecord record);

    void NoteUnnamed(long directory, long position);

    /// <summary>A file's last handle has gone.</summary>
    void NoteClosed(long inode);
}

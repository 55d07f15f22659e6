using LimeFs.Core.Metadata;
using LimeFs.Core.Trees;
using LimeFs.Format;
using LimeFs.Format.Items;

namespace LimeFs.Core.Buffers;

/// <summary>
/// Inode records. An open file's record is ahead of the tree's while it has buffered writes. Storing it
/// early does no harm: no commit leaves buffered data out.
/// </summary>
internal sealed class InodeTable(
    ItemStore store, OpenFileTable files, ChangeLog log, Uptime uptime, SpaceBudget budget, IInodeWatcher watcher,
    TimeProvider clock)
{
    public long NowNanoseconds => Timestamps.From(clock.GetUtcNow());

    /// <summary>Whether records may have a birth time, flags and a stamp of the uptime.</summary>
    public bool IsFormat2 => uptime.IsKept;

    public long UptimeMilliseconds => uptime.Milliseconds;

    public IInodeWatcher? Watcher => watcher.IsWatching ? watcher : null;

    /// <summary>Those not yet freed. The kernel may still have their names, and must not open them.</summary>
    public HashSet<long> DeletedByRules { get; } = [];

    /// <summary>Null unless a reservation is deleting.</summary>
    public Victims? Victims { get; set; }

    /// <summary>Where it was not noted, a file that was dated back was at least written after it was made.</summary>
    public static long TimeOfLastWrite(in InodeRecord record) => record.WrittenNanoseconds != 0
        ? record.WrittenNanoseconds
        : record.ModifiedNanoseconds == record.ChangedNanoseconds ? record.ModifiedNanoseconds
        : Math.Max(record.ModifiedNanoseconds, record.BornNanoseconds);

    /// <summary>Before a change that could protect any file from the rules.</summary>
    public void RequireNoVictims()
    {
        if (Victims is { } victims)
        {
            throw victims.Refusal();
        }
    }

    /// <summary>Before a change that could protect a file, or those under a directory.</summary>
    public void RequireNoVictim(long inode, in InodeRecord record)
    {
        if (Victims is { } victims && (record.Type == FileType.Directory
            ? store.Search.TryFirst(KeyRange.Of(inode, ItemKind.Entry), out _)
            : victims.Contains(inode)))
        {
            throw victims.Refusal();
        }
    }

    /// <summary>Sets the times of a record whose content has just changed.</summary>
    public void NoteWritten(ref InodeRecord record)
    {
        long now = record.ModifiedNanoseconds = record.ChangedNanoseconds = NowNanoseconds;
        record.WrittenUptimeMilliseconds = uptime.Milliseconds;

        // A clock that has gone back must not make the file look as if a program had dated it.
        record.WrittenNanoseconds = now < record.BornNanoseconds && budget.Geometry.HasRecordedOrder ? now : 0;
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
        TryGet(inode, out var record) && (record.Links > 0 || !DeletedByRules.Contains(inode))
            ? record
            : throw new FileSystemException(Errno.Stale);

    /// <summary>The record, with its block loaded so that <see cref="Put"/> will need no read.</summary>
    public InodeRecord GetForChange(long inode)
    {
        Preload(inode);
        return Get(inode);
    }

    public bool IsLiveDirectory(long inode) =>
        TryGet(inode, out var record) && record is { Type: FileType.Directory, Links: > 0 };

    /// <summary>A directory and those above it, up to the root. One that has been removed leads nowhere.</summary>
    public IEnumerable<(long Inode, InodeRecord Record)> Ancestry(long directory)
    {
        if (!IsLiveDirectory(directory))
        {
            throw new FileSystemException(Errno.Stale, "The folder has been removed.");
        }

        HashSet<long> seen = [];
        long inode = directory;
        while (seen.Add(inode) && TryGet(inode, out var record) && record.Type == FileType.Directory)
        {
            yield return (inode, record);
            if (inode == InodeRecord.RootNumber)
            {
                yield break;
            }

            inode = record.Parent;
        }

        throw new VolumeDamagedException($"directory {directory} does not lead up to the root");
    }

    public void Preload(long inode) => store.Search.Preload(new ItemKey(inode, ItemKind.Inode));

    public void Put(long inode, in InodeRecord record)
    {
        Span<byte> value = stackalloc byte[record.StoredBytes];
        record.Write(value);
        var key = new ItemKey(inode, ItemKind.Inode);
        var watching = Watcher;
        InodeRecord? before = watching is not null && store.Search.TryGet(key, out var stored)
            ? InodeRecord.Read(stored.Value.Span)
            : null;
        store.Put(key, value);
        watching?.NoteRecord(inode, before, record);
        if (files.Find(inode) is { } file)
        {
            (file.Record, file.ChangedInEpoch, file.MayBeLeftOut) = (record, log.OpenEpoch, false);
        }
    }

    public InodeStatus StatusOf(long inode, in InodeRecord record) =>
        new(inode, record with { AllocatedBlocks = record.AllocatedBlocks + (files.Find(inode)?.ClaimedBlocks ?? 0) });
}

using LimeFs.Core.Buffers;
using LimeFs.Core.Metadata;
using LimeFs.Core.Operations;
using LimeFs.Core.Queries;
using LimeFs.Format.Items;

namespace LimeFs.Core;

/// <summary>Inodes by number. A number that names none gives <see cref="Errno.Stale"/>.</summary>
public sealed class InodeOperations
{
    private readonly Catalog _catalog;
    private readonly WorkingSet _open;
    private readonly ChangeRunner _changes;

    internal InodeOperations(Catalog catalog, WorkingSet open, ChangeRunner changes)
    {
        (_catalog, _open, _changes) = (catalog, open, changes);
    }

    public InodeStatus GetStatus(long inode) => _catalog.VolumeLock.Run(
        (_open.Inodes, inode), static call => call.Inodes.StatusOf(call.inode, call.Inodes.Get(call.inode)));

    public InodeStatus Change(long inode, InodeChange change) => _changes.Change(() =>
    {
        var record = _open.Inodes.GetForChange(inode);
        if ((change.Mode ?? change.Uid ?? change.Gid ?? change.ModifiedNanoseconds) is not null)
        {
            _open.Inodes.RequireNoVictim(inode, record);
        }

        _catalog.Budget.Require(Entitlement.Release);
        record.WrittenNanoseconds = WrittenAfter(change, record);
        record.Mode = InodeRecord.ModeOf(record.Type, change.Mode ?? record.Mode);
        record.Uid = change.Uid ?? record.Uid;
        record.Gid = change.Gid ?? record.Gid;
        record.AccessedNanoseconds = change.AccessedNanoseconds ?? record.AccessedNanoseconds;
        record.ModifiedNanoseconds = change.ModifiedNanoseconds ?? record.ModifiedNanoseconds;
        record.ChangedNanoseconds = change.ChangedNanoseconds ?? _open.Inodes.NowNanoseconds;
        _open.Inodes.Put(inode, record);
        return _open.Inodes.StatusOf(inode, record);
    });

    /// <summary>
    /// chattr. Core then guards names and content; the other fields, and where a write may go, are the caller's to
    /// check.
    /// </summary>
    internal void SetFlags(long inode, InodeFlags flags) => _changes.Change(() =>
    {
        var record = _open.Inodes.GetForChange(inode);
        if (flags != InodeFlags.None && !_open.Inodes.IsFormat2)
        {
            throw new FileSystemException(Errno.Invalid, "format 1 has no flags");
        }

        _open.Inodes.RequireNoVictim(inode, record);
        _catalog.Budget.Require(Entitlement.Release);
        _open.Inodes.Put(inode, record with { Flags = flags, ChangedNanoseconds = _open.Inodes.NowNanoseconds });
    });

    /// <summary>Refuses an inode that is immutable or append-only.</summary>
    internal void RequireUnflagged(long inode) => NameRules.RequireUnflagged(GetStatus(inode).Record);

    /// <summary>For asking when folders were last written.</summary>
    internal NewestWrite SearchWrites(TimeProvider clock, bool countsAnyFile) =>
        new(_catalog, _open.Inodes, clock, countsAnyFile);

    public byte[] ReadLink(long inode) => _catalog.VolumeLock.Run(() =>
        _open.Inodes.Get(inode).Type == FileType.SymbolicLink
            ? _catalog.Store.ReadChunks(inode, ItemKind.LinkTarget)
            : throw new FileSystemException(Errno.Invalid));

    /// <summary>
    /// The caller will not use the number again unless it looks it up. An inode with no name is freed once it is closed
    /// too.
    /// </summary>
    public void Forget(long inode)
    {
        if (_catalog.VolumeLock.Run((_open.Orphans, inode), static call => call.Orphans.NoteForgotten(call.inode)))
        {
            _changes.Free(inode);
        }
    }

    private long WrittenAfter(InodeChange change, in InodeRecord record)
    {
        if (record.Type != FileType.Regular || !_catalog.Budget.Geometry.HasRecordedOrder
            || change.ModifiedNanoseconds is not { } modified || modified == record.ModifiedNanoseconds)
        {
            return record.WrittenNanoseconds;
        }

        // The present is no date in the past, whatever the clock has done. Under writeback_cache a write comes so.
        long written = InodeTable.TimeOfLastWrite(record);
        return modified == change.ChangedNanoseconds && modified < written ? modified : written;
    }
}

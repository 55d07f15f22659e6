using LimeFs.Core.Buffers;
using LimeFs.Core.Metadata;
using LimeFs.Core.Operations;
using LimeFs.Format.Items;

namespace LimeFs.Core;

/// <summary>Inodes by number. A number that names none gives <see cref="Errno.Stale"/>.</summary>
public sealed class InodeOperations
{
    private readonly Engine _engine;

    internal InodeOperations(Engine engine) => _engine = engine;

    public InodeStatus GetStatus(long inode) =>
        _engine.VolumeLock.Run((_engine.Open.Inodes, inode), static call => call.Inodes.StatusOf(call.inode, call.Inodes.Get(call.inode)));

    public InodeStatus Change(long inode, InodeChange change) => _engine.Changes.Change(() =>
    {
        var record = _engine.Open.Inodes.GetForChange(inode);
        if ((change.Mode ?? change.Uid ?? change.Gid) is not null)
        {
            _engine.Open.Inodes.RequireNoVictim(inode, record);
        }

        _engine.Catalog.Budget.Require(Entitlement.Release);
        record.WrittenNanoseconds = WrittenAfter(change, record);
        record.Mode = InodeRecord.ModeOf(record.Type, change.Mode ?? record.Mode);
        record.Uid = change.Uid ?? record.Uid;
        record.Gid = change.Gid ?? record.Gid;
        record.AccessedNanoseconds = change.AccessedNanoseconds ?? record.AccessedNanoseconds;
        record.ModifiedNanoseconds = change.ModifiedNanoseconds ?? record.ModifiedNanoseconds;
        record.ChangedNanoseconds = change.ChangedNanoseconds ?? _engine.Open.Inodes.NowNanoseconds;
        _engine.Open.Inodes.Put(inode, record);
        return _engine.Open.Inodes.StatusOf(inode, record);
    });

    /// <summary>chattr. Core then guards names and content; the other fields, and where a write may go, are the caller's to check.</summary>
    internal void SetFlags(long inode, InodeFlags flags) => _engine.Changes.Change(() =>
    {
        var record = _engine.Open.Inodes.GetForChange(inode);
        if (flags != InodeFlags.None && !_engine.Open.Inodes.IsFormat2)
        {
            throw new FileSystemException(Errno.Invalid, "format 1 has no flags");
        }

        _engine.Open.Inodes.RequireNoVictim(inode, record);
        _engine.Catalog.Budget.Require(Entitlement.Release);
        _engine.Open.Inodes.Put(inode, record with { Flags = flags, ChangedNanoseconds = _engine.Open.Inodes.NowNanoseconds });
    });

    public byte[] ReadLink(long inode) => _engine.VolumeLock.Run(() =>
        _engine.Open.Inodes.Get(inode).Type == FileType.SymbolicLink ? _engine.Catalog.Store.ReadChunks(inode, ItemKind.LinkTarget) : throw new FileSystemException(Errno.Invalid));

    /// <summary>The caller will not use the number again unless it looks it up. An inode with no name is freed once it is closed too.</summary>
    public void Forget(long inode)
    {
        if (_engine.VolumeLock.Run((_engine.Open.Orphans, inode), static call => call.Orphans.NoteForgotten(call.inode)))
        {
            _engine.Changes.Free(inode);
        }
    }

    private long WrittenAfter(InodeChange change, in InodeRecord record)
    {
        if (record.Type != FileType.Regular || !_engine.Catalog.Budget.Geometry.HasRecordedOrder
            || change.ModifiedNanoseconds is not { } modified || modified == record.ModifiedNanoseconds)
        {
            return record.WrittenNanoseconds;
        }

        // The present is no date in the past, whatever the clock has done. Under writeback_cache a write comes so.
        long written = InodeTable.TimeOfLastWrite(record);
        return modified == change.ChangedNanoseconds && modified < written ? modified : written;
    }
}

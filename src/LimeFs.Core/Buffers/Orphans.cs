using LimeFs.Core.Metadata;
using LimeFs.Format;
using LimeFs.Format.Items;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Buffers;

/// <summary>
/// Inodes with no name. One is freed when it is closed and the kernel has forgotten it, or at the next mount.
/// A closed file's blocks count as available at once, and are taken early if a write needs them.
/// </summary>
internal sealed class Orphans(
    ItemStore store, InodeTable inodes, ExtentIndex extents, ChecksumIndex checksums, OpenFileTable files)
{
    private readonly Dictionary<long, Orphan> _orphans = [];

    public long ReclaimableBlocks => _orphans.Count == 0 ? 0 : Reclaimable().Sum(BlocksOf);

    public List<long> Reclaimable() =>
        [.. _orphans.Keys.Where(inode => _orphans[inode] is { IsFile: true, MayBeNamed: false } && !IsOpen(inode))];

    public List<long> Closed() => [.. _orphans.Keys.Where(inode => !IsOpen(inode))];

    /// <summary>Takes over the orphans that an earlier mount left.</summary>
    public void Load()
    {
        foreach (var item in store.Search.Items(KeyRange.Of(0, ItemKind.Orphan)))
        {
            _orphans[item.Key.Offset] = new Orphan(IsForgotten: true, IsFile: false, Blocks: 0);
        }
    }

    /// <summary>For one that an earlier daemon of this mount made without a name.</summary>
    public void AllowNaming(long inode)
    {
        if (_orphans.TryGetValue(inode, out var orphan))
        {
            _orphans[inode] = orphan with { MayBeNamed = true };
        }
    }

    public void Preload(long inode) => store.Search.Preload(ItemKey.ForOrphan(inode));

    public void Add(long inode, in InodeRecord record, bool mayBeNamed = false)
    {
        store.Put(ItemKey.ForOrphan(inode), []);
        long blocks = inodes.StatusOf(inode, record).Record.AllocatedBlocks;
        _orphans[inode] = new Orphan(IsForgotten: false, record.Type == FileType.Regular, blocks, mayBeNamed);
        inodes.Victims?.NoteDeleted(inode, BlocksOf(inode));
    }

    /// <summary>Whether it has never had a name. It loads what <see cref="Remove"/> will change.</summary>
    public bool MayBeNamed(long inode)
    {
        Preload(inode);
        return _orphans.GetValueOrDefault(inode).MayBeNamed;
    }

    public bool IsPartlyFreed(long inode) => _orphans.GetValueOrDefault(inode).IsPartlyFreed;

    public void Remove(long inode)
    {
        store.Delete(ItemKey.ForOrphan(inode));
        _orphans.Remove(inode);
    }

    /// <summary>Returns whether the inode should now be freed.</summary>
    public bool NoteForgotten(long inode)
    {
        if (!_orphans.TryGetValue(inode, out var orphan))
        {
            return false;
        }

        _orphans[inode] = orphan with { IsForgotten = true };
        return !IsOpen(inode);
    }

    /// <summary>Returns whether the inode should now be freed.</summary>
    public bool NoteClosed(OpenFile file)
    {
        if (file.Opens > 0 || !_orphans.TryGetValue(file.Inode, out var orphan))
        {
            return false;
        }

        _orphans[file.Inode] = orphan with { Blocks = file.Record.AllocatedBlocks + file.ClaimedBlocks };
        return orphan.IsForgotten;
    }

    /// <summary>Frees a step of an orphan, unless it was opened or freed meanwhile. True if more is left.</summary>
    public bool FreeSome(long inode)
    {
        if (!_orphans.TryGetValue(inode, out var orphan) || IsOpen(inode))
        {
            return false;
        }

        bool exists = inodes.TryGet(inode, out var record);
        if (exists && record.Links > 0)
        {
            throw new VolumeDamagedException($"inode {inode} has a name but is listed as deleted");
        }

        // Its checksums go first, so that none is left to disagree with half of a chunk.
        var chunks = checksums.FirstStepOf(inode, ChecksumIndex.All);
        checksums.Preload(inode, chunks);
        if (chunks != ChecksumIndex.All)
        {
            checksums.Invalidate(inode, chunks);
            return true;
        }

        var step = extents.LastStepOf(inode, ExtentIndex.From(0));
        if (step.Start > 0 && exists)
        {
            extents.Preload(inode, step);
            inodes.Preload(inode);
            checksums.Invalidate(inode, chunks);
            files.Discard(inode);
            record.AllocatedBlocks = Math.Max(0, record.AllocatedBlocks - extents.Unmap(inode, step));
            inodes.Put(inode, record with { Size = Math.Min(record.Size, Blocks.ToBytes(step.Start)) });
            _orphans[inode] = orphan with { Blocks = record.AllocatedBlocks, IsPartlyFreed = true };
            return true;
        }

        store.Search.Preload(KeyRange.Of(inode));
        Preload(inode);
        checksums.Invalidate(inode, chunks);
        Remove(inode);
        files.Discard(inode);
        extents.Unmap(inode, ExtentIndex.From(0));
        store.Delete(KeyRange.Of(inode));
        return false;
    }

    private bool IsOpen(long inode) => files.Find(inode) is { Opens: > 0 };

    private long BlocksOf(long inode) => _orphans[inode].Blocks;

    private readonly record struct Orphan(
        bool IsForgotten, bool IsFile, long Blocks, bool MayBeNamed = false, bool IsPartlyFreed = false);
}

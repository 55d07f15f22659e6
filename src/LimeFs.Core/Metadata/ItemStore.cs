using LimeFs.Core.Trees;
using LimeFs.Format;
using LimeFs.Format.Health;
using LimeFs.Format.Items;
using LimeFs.Format.Journal;
using LimeFs.Format.Superblocks;

namespace LimeFs.Core.Metadata;

/// <summary>.ifile. Every change goes through here, and so reaches the journal and .mfile too.</summary>
internal sealed class ItemStore(Tree tree, OwnerMap owners, ChangeLog log, Superblock superblock)
{
    // Every read asks, and must allocate nothing.
    private static readonly List<ByteRange> NoRanges = [];

    public Tree Tree => tree;

    public TreeSearch Search => tree.Search;

    public long InodeCount { get; private set; } = superblock.InodeCount;

    public long NextInode { get; private set; } = superblock.NextInode;

    public void Put(Item item) => Put(item.Key, item.Value.Span);

    public void Put(ItemKey key, ReadOnlySpan<byte> value)
    {
        ApplyPut(key, value);
        log.Add(key, value, isDeletion: false);
    }

    public void Delete(ItemKey key)
    {
        if (ApplyDelete(key))
        {
            log.Add(key, [], isDeletion: true);
        }
    }

    public void Delete(KeyRange range)
    {
        while (Search.TryFirst(range, out var item))
        {
            Delete(item.Key);
        }
    }

    public void Apply(ItemChange change)
    {
        if (change.IsDeletion)
        {
            Delete(change.Key);
        }
        else
        {
            Put(change.Key, change.Value.Span);
        }
    }

    /// <summary>Applies a change that the journal already holds.</summary>
    public void Replay(ItemChange change)
    {
        if (change.IsDeletion)
        {
            ApplyDelete(change.Key);
            NoteNumber(change.Key);
        }
        else
        {
            ApplyPut(change.Key, change.Value.Span);
        }
    }

    public byte[] ReadChunks(long inode, ItemKind kind) =>
        Chunks.Join(Search.Items(KeyRange.Of(inode, kind)))
            ?? throw new VolumeDamagedException($"inode {inode} has lost a piece of its {kind}");

    /// <summary>The bytes of a file that read as an error.</summary>
    public List<ByteRange> ReadLostRanges(long inode, in InodeRecord record) =>
        !record.HasLostBytes ? NoRanges
        : LostRanges.Of(AttributeSet.Decode(ReadChunks(inode, ItemKind.Attributes)) ?? []);

    public void WriteChunks(long inode, ItemKind kind, byte[] content)
    {
        long count = 0;
        foreach (var chunk in Chunks.ToItems(inode, kind, content))
        {
            if (!Search.TryGet(chunk.Key, out var old) || !old.Value.Span.SequenceEqual(chunk.Value.Span))
            {
                Put(chunk);
            }

            count++;
        }

        Delete(KeyRange.Of(inode, kind, firstOffset: count));
    }

    private void ApplyPut(ItemKey key, ReadOnlySpan<byte> value)
    {
        VolumeLock.AssertHeld();
        Disown(key);
        bool isNew = tree.Editor.Put(key, value);
        if (key.Kind == ItemKind.Extent)
        {
            owners.Add(OwnedRange.ForExtent(key.Inode, ExtentItem.Read(key, value)));
        }
        else if (key.Kind == ItemKind.Inode && isNew)
        {
            InodeCount++;
            NoteNumber(key);
        }
    }

    private bool ApplyDelete(ItemKey key)
    {
        VolumeLock.AssertHeld();
        Disown(key);
        bool existed = tree.Editor.Delete(key);
        InodeCount -= existed && key.Kind == ItemKind.Inode ? 1 : 0;
        return existed;
    }

    /// <summary>Leaves the numbers below this one unused.</summary>
    public void SkipTo(long nextInode) => NextInode = Math.Max(NextInode, nextInode);

    private void NoteNumber(ItemKey key)
    {
        if (key is { Kind: ItemKind.Inode, Inode: < InodeRecord.MaxNumber })
        {
            NextInode = Math.Max(NextInode, key.Inode + 1);
        }
    }

    private void Disown(ItemKey key)
    {
        if (key.Kind == ItemKind.Extent && Search.TryGet(key, out var old))
        {
            owners.Remove(OwnedRange.ForExtent(key.Inode, ExtentItem.Read(key, old.Value.Span)));
        }
    }
}

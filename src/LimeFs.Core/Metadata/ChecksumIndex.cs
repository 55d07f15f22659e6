using LimeFs.Format;
using LimeFs.Format.Checksums;
using LimeFs.Format.Items;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Metadata;

/// <summary>A chunk of a file, and the checksum that it is to have.</summary>
internal readonly record struct ChecksumChange(long Inode, long Chunk, ChunkChecksum Checksum);

/// <summary>
/// The checksums of all files' chunks. They follow a file, not its blocks, so the cleaner changes none.
/// </summary>
internal sealed class ChecksumIndex(ItemStore store, Superblock superblock)
{
    // The checksums of half a gigabyte, in about ten leaves.
    private const int StepItems = 64;

    /// <summary>Replaced by an upgrade.</summary>
    public Superblock Volume { get; set; } = superblock;

    /// <summary>False in format 1.</summary>
    public bool AreKept => Volume.IsFormat2;

    /// <summary>Every chunk that a file can have.</summary>
    public static BlockRange All { get; } = new(0, Limits.MaxFileBytes / ChunkChecksum.ChunkBytes);

    /// <summary>What makes a file's new checksums.</summary>
    public BlockHasher HasherOf(long inode) => BlockHasher.Of(Volume, inode);

    public ChunkChecksum Get(long inode, long chunk)
    {
        Span<ChunkChecksum> group = stackalloc ChunkChecksum[ChecksumItem.Chunks];
        Load(ChecksumItem.KeyOf(inode, chunk), group);
        return group[(int)(chunk % ChecksumItem.Chunks)];
    }

    /// <summary>For a reader, who will want the next ones too. The operation must not have changed anything.</summary>
    public void Read(long inode, long firstChunk, Span<ChunkChecksum> checksums)
    {
        Span<ChunkChecksum> group = stackalloc ChunkChecksum[ChecksumItem.Chunks];
        while (!checksums.IsEmpty)
        {
            var key = ChecksumItem.KeyOf(inode, firstChunk);
            Fetch(key);
            Load(key, group);
            var part = group[(int)(firstChunk % ChecksumItem.Chunks)..];
            int count = Math.Min(part.Length, checksums.Length);
            part[..count].CopyTo(checksums);
            checksums = checksums[count..];
            firstChunk += count;
        }
    }

    /// <summary>Loads what changing some chunks will touch.</summary>
    public void Preload(long inode, BlockRange chunks)
    {
        if (AreKept && !chunks.IsEmpty)
        {
            var keys = ChecksumItem.KeysOf(inode, chunks);
            for (var last = Fetch(keys.First); last < keys.Last;)
            {
                last = Fetch(last.Next);
            }
        }
    }

    /// <summary>The changes to one item must follow one another.</summary>
    public void Set(List<ChecksumChange> changes)
    {
        Span<ChunkChecksum> group = stackalloc ChunkChecksum[ChecksumItem.Chunks];
        for (int index = 0; index < changes.Count;)
        {
            var key = KeyOf(changes[index]);
            Load(key, group);
            for (; index < changes.Count && KeyOf(changes[index]) == key; index++)
            {
                group[(int)(changes[index].Chunk % ChecksumItem.Chunks)] = changes[index].Checksum;
            }

            Store(key, group);
        }
    }

    /// <summary>The start of a range, up to where it has had one step's items.</summary>
    public BlockRange FirstStepOf(long inode, BlockRange chunks)
    {
        if (!AreKept || chunks.IsEmpty)
        {
            return chunks;
        }

        Fetch(ChecksumItem.KeyOf(inode, chunks.Start));
        var items = store.Search.Items(ChecksumItem.KeysOf(inode, chunks));
        return items.ElementAtOrDefault(StepItems) is { Value.IsEmpty: false } beyond
            ? BlockRange.Between(chunks.Start, ChecksumItem.ChunksOf(beyond.Key).Start)
            : chunks;
    }

    public void Invalidate(long inode, BlockRange chunks)
    {
        Span<ChunkChecksum> group = stackalloc ChunkChecksum[ChecksumItem.Chunks];
        while (AreKept && !chunks.IsEmpty && store.Search.TryFirst(ChecksumItem.KeysOf(inode, chunks), out var item))
        {
            var (all, gone) = (ChecksumItem.ChunksOf(item.Key), ChecksumItem.ChunksOf(item.Key).Intersect(chunks));
            ChecksumItem.Decode(item.Value.Span, group);
            group.Slice((int)(gone.Start - all.Start), (int)gone.Length).Clear();
            Store(item.Key, group);
            chunks = BlockRange.Between(all.End, chunks.End);
        }
    }

    private static ItemKey KeyOf(ChecksumChange change) => ChecksumItem.KeyOf(change.Inode, change.Chunk);

    /// <summary>
    /// Loads a key's leaf, and returns the last key that it answers for. No mount has read these ahead, so the
    /// neighbours come too.
    /// </summary>
    private ItemKey Fetch(ItemKey key)
    {
        store.Tree.Nodes.FetchWithNeighbours(store.Search.LinkFor(key, level: 1), key);
        return store.Search.LinkFor(key).Range.Last;
    }

    private void Load(ItemKey key, Span<ChunkChecksum> group) =>
        ChecksumItem.Decode(store.Search.TryGet(key, out var item) ? item.Value.Span : [], group);

    private void Store(ItemKey key, ReadOnlySpan<ChunkChecksum> group)
    {
        Span<byte> value = stackalloc byte[ChecksumItem.MaxBytes];
        if (ChecksumItem.Encode(group, value) is > 0 and int length)
        {
            store.Put(key, value[..length]);
        }
        else
        {
            store.Delete(key);
        }
    }
}

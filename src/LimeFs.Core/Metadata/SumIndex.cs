using LimeFs.Format;
using LimeFs.Format.Items;
using LimeFs.Format.Sums;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Metadata;

/// <summary>A piece of a file, and the sum that it is to have.</summary>
internal readonly record struct SumChange(long Inode, long Piece, PieceSum Sum);

/// <summary>The sums of all files' pieces. They follow a file, not its blocks, so the cleaner changes none.</summary>
internal sealed class SumIndex(ItemStore store, Superblock superblock)
{
    // The sums of half a gigabyte, in about ten leaves.
    private const int StepChunks = 64;

    /// <summary>Replaced by an upgrade.</summary>
    public Superblock Volume { get; set; } = superblock;

    /// <summary>False in format 1.</summary>
    public bool AreKept => Volume.GuardsData;

    /// <summary>Every piece that a file can have.</summary>
    public static BlockRange All { get; } = new(0, Limits.MaxFileBytes / PieceSum.PieceBytes);

    /// <summary>What makes a file's new sums.</summary>
    public BlockHasher HasherOf(long inode) => BlockHasher.Of(Volume, inode);

    public PieceSum Get(long inode, long piece)
    {
        Span<PieceSum> chunk = stackalloc PieceSum[SumChunk.Pieces];
        Load(SumChunk.KeyOf(inode, piece), chunk);
        return chunk[(int)(piece % SumChunk.Pieces)];
    }

    /// <summary>For a reader, who will want the next ones too. The operation must not have changed anything.</summary>
    public void Read(long inode, long firstPiece, Span<PieceSum> sums)
    {
        Span<PieceSum> chunk = stackalloc PieceSum[SumChunk.Pieces];
        while (!sums.IsEmpty)
        {
            var key = SumChunk.KeyOf(inode, firstPiece);
            Fetch(key);
            Load(key, chunk);
            var part = chunk[(int)(firstPiece % SumChunk.Pieces)..];
            int count = Math.Min(part.Length, sums.Length);
            part[..count].CopyTo(sums);
            sums = sums[count..];
            firstPiece += count;
        }
    }

    /// <summary>Loads what changing some pieces will touch.</summary>
    public void Preload(long inode, BlockRange pieces)
    {
        if (AreKept && !pieces.IsEmpty)
        {
            var keys = SumChunk.KeysOf(inode, pieces);
            for (var last = Fetch(keys.First); last < keys.Last;)
            {
                last = Fetch(last.Next);
            }
        }
    }

    /// <summary>The changes to one item must follow one another.</summary>
    public void Set(List<SumChange> changes)
    {
        Span<PieceSum> chunk = stackalloc PieceSum[SumChunk.Pieces];
        for (int index = 0; index < changes.Count;)
        {
            var key = SumChunk.KeyOf(changes[index].Inode, changes[index].Piece);
            Load(key, chunk);
            for (; index < changes.Count && SumChunk.KeyOf(changes[index].Inode, changes[index].Piece) == key; index++)
            {
                chunk[(int)(changes[index].Piece % SumChunk.Pieces)] = changes[index].Sum;
            }

            Store(key, chunk);
        }
    }

    /// <summary>The start of a range, up to where it has had one step's items.</summary>
    public BlockRange FirstStepOf(long inode, BlockRange pieces)
    {
        if (!AreKept || pieces.IsEmpty)
        {
            return pieces;
        }

        Fetch(SumChunk.KeyOf(inode, pieces.Start));
        return store.Search.Items(SumChunk.KeysOf(inode, pieces)).ElementAtOrDefault(StepChunks) is { Value.IsEmpty: false } beyond
            ? BlockRange.Between(pieces.Start, SumChunk.PiecesOf(beyond.Key).Start)
            : pieces;
    }

    public void Withdraw(long inode, BlockRange pieces)
    {
        Span<PieceSum> chunk = stackalloc PieceSum[SumChunk.Pieces];
        while (AreKept && !pieces.IsEmpty && store.Search.TryFirst(SumChunk.KeysOf(inode, pieces), out var item))
        {
            var (all, gone) = (SumChunk.PiecesOf(item.Key), SumChunk.PiecesOf(item.Key).Intersect(pieces));
            SumChunk.Decode(item.Value.Span, chunk);
            chunk.Slice((int)(gone.Start - all.Start), (int)gone.Length).Clear();
            Store(item.Key, chunk);
            pieces = BlockRange.Between(all.End, pieces.End);
        }
    }

    /// <summary>Loads a key's leaf, and returns the last key that it answers for. No mount has read these ahead, so the neighbours come too.</summary>
    private ItemKey Fetch(ItemKey key)
    {
        store.Tree.Nodes.FetchWithNeighbours(store.Search.LinkFor(key, level: 1), key);
        return store.Search.LinkFor(key).Range.Last;
    }

    private void Load(ItemKey key, Span<PieceSum> chunk) => SumChunk.Decode(store.Search.TryGet(key, out var item) ? item.Value.Span : [], chunk);

    private void Store(ItemKey key, ReadOnlySpan<PieceSum> chunk)
    {
        Span<byte> value = stackalloc byte[SumChunk.MaxBytes];
        if (SumChunk.Encode(chunk, value) is > 0 and int length)
        {
            store.Put(key, value[..length]);
        }
        else
        {
            store.Delete(key);
        }
    }
}

using LimeFs.Core.Metadata;
using LimeFs.Format.Checksums;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Buffers;

/// <summary>One block of buffered data. Once a file lists it, it stays as it is: a write brings a new page.</summary>
internal sealed class Page(PagePool.Slab slab, ushort index)
{
    public const long NotJournaled = long.MaxValue;

    public PagePool.Slab Slab => slab;

    public Memory<byte> Memory => slab.Memory.Slice(index * Blocks.Size, Blocks.Size);

    /// <summary>Which block of its file it is.</summary>
    public long Block { get; set; }

    /// <summary>It must not overwrite the block's old content, even in extent mode.</summary>
    public bool MustMove { get; set; }

    /// <summary>It only adds bytes to the end of its file.</summary>
    public bool IsAppend { get; set; }

    public PageNeed Need { get; set; }

    /// <summary>The journal has the block as it is up to this byte. The block's size if it has all of it.</summary>
    public short FreshFrom { get; set; }

    /// <summary>Up to this byte it is what the block holds on disk.</summary>
    public short ChangedFrom { get; set; }

    /// <summary>Of all its bytes, if its writer worked that out while they were in the processor's cache.</summary>
    public uint? Term { get; set; }

    /// <summary>
    /// That of the first bytes of the block on disk, if its writer had just read them. Else no bytes.
    /// </summary>
    public (uint Term, short Bytes) StoredTerm { get; set; }

    public Claim Claim => new(
        NewBlocks: Need == PageNeed.NewBlock ? 1 : 0,
        ReplacingBlocks: Need == PageNeed.ReplacingBlock ? 1 : 0,
        Pages: 1);

    public bool IsFresh => FreshFrom < Blocks.Size;

    /// <summary>The position of the oldest record that the journal's copy of the block is made from.</summary>
    public long JournalPosition { get; set; } = NotJournaled;

    /// <summary>Keeps what the journal and the disk are known to hold of the block.</summary>
    public void TakeOver(Page replaced)
    {
        (FreshFrom, JournalPosition) = (Math.Min(FreshFrom, replaced.FreshFrom), replaced.JournalPosition);
        (ChangedFrom, StoredTerm) = (Math.Min(ChangedFrom, replaced.ChangedFrom), replaced.StoredTerm);
        IsAppend &= replaced.IsAppend;
    }

    /// <summary>What its first bytes add to the checksum of its chunk.</summary>
    public uint TermOf(BlockHasher hasher, int bytes) =>
        bytes == Blocks.Size && !hasher.IsOutdated && Term is { } term
            ? term
            : hasher.TermOf(Block, Memory.Span[..bytes]);

    /// <summary>The same for what the block holds on disk, if that is known without a read.</summary>
    public uint? StoredTermOf(BlockHasher hasher, int bytes) => ChangedFrom >= bytes ? TermOf(hasher, bytes)
        : StoredTerm.Bytes == bytes && !hasher.IsOutdated ? StoredTerm.Term
        : null;
}

/// <summary>What writing a page out will take from the free space.</summary>
internal enum PageNeed : byte
{
    Nothing,
    NewBlock,
    ReplacingBlock,
}

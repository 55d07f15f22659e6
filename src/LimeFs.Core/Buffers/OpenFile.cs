using LimeFs.Core.Metadata;
using LimeFs.Format.Items;

namespace LimeFs.Core.Buffers;

/// <summary>A regular file that is open or has buffered data. The gate guards it, except where noted.</summary>
internal sealed class OpenFile(long inode, InodeRecord record)
{
    public InodeRecord Record = record;
    public FileGrowth Growth;

    public long Inode { get; } = inode;

    /// <summary>Held by whatever changes the file's content or size, so both hold still for it outside the gate.</summary>
    public Lock WriteLock { get; } = new();

    public int Opens { get; set; }

    public int Writers { get; set; }

    /// <summary>The allocation policy may be keeping room after it.</summary>
    public bool IsKnownToPolicy { get; set; }

    /// <summary>Pages that have no block yet, or have not been written to it.</summary>
    public PageSet Buffered { get; set; } = new();

    /// <summary>Pages that the current sweep owns and is writing. A buffered page is newer.</summary>
    public PageSet InFlight { get; set; } = new();

    /// <summary>What the buffered pages will take.</summary>
    public Claim Claim { get; set; }

    public long ClaimedBlocks => Claim.NewBlocks;

    /// <summary>The epoch that fsync has to wait for.</summary>
    public long ChangedInEpoch { get; set; }

    /// <summary>
    /// The epoch that cut live data off blocks that the file keeps. Until it is durable no page may be staged:
    /// written in place, it would show a crash the zeros without the cut that made them.
    /// </summary>
    public long CutEpoch { get; set; }

    /// <summary>Under <see cref="WriteLock"/>: the pages of the write being prepared.</summary>
    public List<Page> Staged { get; } = [];

    /// <summary>Under <see cref="WriteLock"/>: the block that the last write ended in, so that the next need not read it.</summary>
    public byte[]? PartialContent { get; set; }

    /// <summary>Which block <see cref="PartialContent"/> is; -1 for none.</summary>
    public long PartialBlock { get; set; } = -1;

    public Page? FindPage(long block) => Buffered.Find(block) ?? InFlight.Find(block);

    /// <summary>The first block from <paramref name="block"/> on that has a page.</summary>
    public long NextPageBlock(long block) =>
        Math.Min(Buffered.FirstFrom(block)?.Block ?? long.MaxValue, InFlight.FirstFrom(block)?.Block ?? long.MaxValue);
}

using LimeFs.Format.Bytes;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;

namespace LimeFs.Format.Spools;

/// <summary>
/// All that was written between two checkpoints. None of it harms the first, so the disk may get it in any order, and
/// then the second.
/// </summary>
internal sealed class SpoolSegment(long start)
{
    private const int OwnBytes = 512;

    // By position. A volume outlives the loss of file data, but not that of a tree block.
    private readonly Dictionary<long, byte[]> _treeBlocks = [];
    private readonly Dictionary<long, byte[]> _treeBlocksByAddress = [];
    private long _treeBytes;

    /// <summary>The position of its first record.</summary>
    public long Start => start;

    /// <summary>That of the next segment, once it is closed.</summary>
    public long End { get; private set; }

    /// <summary>Null while it is open.</summary>
    public Superblock? Checkpoint { get; private set; }

    /// <summary>What the disk is to get.</summary>
    public SpoolMap Writes { get; } = new();

    public SpoolMap Journal { get; private set; } = new();

    /// <summary>What the journal's blocks would take if they were stored again.</summary>
    public long JournalBytes { get; private set; }

    public bool IsEmpty => Writes.IsEmpty && Journal.IsEmpty;

    public long MemoryBytes => OwnBytes + Writes.MemoryBytes + Journal.MemoryBytes + _treeBytes;

    public void Add(SpoolExtent extent)
    {
        bool isJournal = extent.Kind == SpoolKind.Journal;
        (isJournal ? Journal : Writes).Put(extent);
        JournalBytes += isJournal ? extent.StoredBytes + SpoolExtent.SizeBytes : 0;
    }

    /// <summary>Keeps a tree block in memory. Its replica shares that.</summary>
    public void Keep(SpoolExtent extent, ReadOnlySpan<byte> block)
    {
        if (_treeBlocksByAddress.GetValueOrDefault(extent.Address) is not { } kept || !block.SequenceEqual(kept))
        {
            (kept, _treeBytes) = (block.ToArray(), _treeBytes + Blocks.Size);
            Array.ForEach(BlockHeader.Read(block).Place.Copies, address => _treeBlocksByAddress[address] = kept);
        }

        _treeBlocks[extent.PositionBytes] = kept;
    }

    /// <summary>For a tree block that cannot be read. False unless its replica has been kept.</summary>
    public bool TryKeepReplica(SpoolExtent extent, long checkpoint) =>
        _treeBlocksByAddress.TryGetValue(extent.Address, out byte[]? replica)
        && BlockHeader.Read(replica).Place.Commit == checkpoint
        && _treeBlocks.TryAdd(extent.PositionBytes, replica);

    public byte[]? FindKept(SpoolExtent extent) =>
        extent.Kind == SpoolKind.Tree ? _treeBlocks.GetValueOrDefault(extent.PositionBytes) : null;

    public void Close(Superblock checkpoint, long end)
    {
        (Checkpoint, End, Journal, JournalBytes) = (checkpoint, end, new SpoolMap(), 0);
        _treeBlocksByAddress.Clear();
    }
}

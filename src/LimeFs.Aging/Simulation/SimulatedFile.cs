using LimeFs.Aging.Operations;
using LimeFs.Layout.Allocation;
using LimeFs.Layout.Extents;

namespace LimeFs.Aging.Simulation;

/// <summary>What the engine would know of a file: its extents, its buffered blocks, and how it is written.</summary>
internal sealed class SimulatedFile(TreeNode node)
{
    private long _writes;
    private long _writtenBytes;
    private long _lastSizeBytes;

    public TreeNode Node => node;

    public ExtentMap Map { get; } = new();

    /// <summary>The buffered runs, in the file's order. None touches another.</summary>
    public List<BlockRange> Dirty { get; } = [];

    /// <summary>The size that a truncate upward announced; 0 for none.</summary>
    public long AnnouncedBytes { get; private set; }

    /// <summary>Whether any of it was placed while it still looked small.</summary>
    public bool HasPackedHead { get; set; }

    public AllocationKind Kind => node.Writers == 0 ? AllocationKind.Complete
        : IsStream ? AllocationKind.Stream
        : AllocationKind.Small;

    // The simulation has no clock: writes come as fast as they do from 'limefs age'.
    private bool IsStream =>
        AnnouncedBytes >= StreamRule.ThresholdBytes
        || StreamRule.IsStream(node.SizeBytes, _writtenBytes, _writes, TimeSpan.Zero);

    public void CountWrite(in Operation write)
    {
        _writes += (write.LengthBytes + write.CallBytes - 1) / write.CallBytes;
        _writtenBytes += write.LengthBytes;
        _lastSizeBytes = node.SizeBytes;
    }

    /// <summary>Follows a truncate of the node, and returns how many buffered blocks that dropped.</summary>
    public long Truncate(SimulatedSpace space)
    {
        AnnouncedBytes = node.SizeBytes > _lastSizeBytes ? node.SizeBytes : 0;
        _lastSizeBytes = node.SizeBytes;
        return DropFrom(Blocks.Covering(node.SizeBytes), space);
    }

    /// <summary>Returns how many blocks were not buffered before.</summary>
    public long MarkDirty(BlockRange range)
    {
        long mergedBlocks = 0;
        var index = Dirty.Count;
        for (; index > 0 && Dirty[index - 1].End >= range.Start; index--)
        {
            if (Dirty[index - 1] is var other && other.Start <= range.End)
            {
                mergedBlocks += other.Length;
                range = BlockRange.Between(Math.Min(range.Start, other.Start), Math.Max(range.End, other.End));
                Dirty.RemoveAt(index - 1);
            }
        }

        Dirty.Insert(index, range);
        return range.Length - mergedBlocks;
    }

    /// <summary>Drops all from a block on, and returns how many buffered blocks that was.</summary>
    public long DropFrom(long fromBlock, SimulatedSpace space)
    {
        Map.Remove(BlockRange.Between(fromBlock, long.MaxValue), space);
        long droppedBlocks = 0;
        while (Dirty is [.., var last] && last.End > fromBlock)
        {
            Dirty.RemoveAt(Dirty.Count - 1);
            var keptBlocks = last.Start < fromBlock ? MarkDirty(BlockRange.Between(last.Start, fromBlock)) : 0;
            droppedBlocks += last.Length - keptBlocks;
        }

        return droppedBlocks;
    }
}

using LimeFs.Core.Relocation;
using LimeFs.Layout.Disk;
using LimeFs.Layout.Extents;
using LogFs.Cleaner.Reporting;

namespace LogFs.Cleaner.Running;

/// <summary>Adds up the passes of a run, and plays their copying to a modelled drive.</summary>
internal sealed class CostMeter(long bufferBlocks)
{
    private readonly DiskModel _disk = new(DiskProfiles.Default);
    private long _movedBlocks;
    private long _treeBlocks;
    private long _passes;

    public CleaningCost Cost => new(
        MovedBytes: Blocks.ToBytes(_movedBlocks),
        MetadataBytes: Blocks.ToBytes(_treeBlocks),
        _passes,
        _disk.Usage.Seeks,
        _disk.Usage.BusySeconds);

    public void AddMoves(IReadOnlyList<BlockMove> moves)
    {
        _passes += moves.Count > 0 ? 1 : 0;
        _movedBlocks += moves.Sum(move => move.Length);
        foreach (var batch in CopyLoad.Gather(moves, bufferBlocks))
        {
            foreach (var range in batch.Reads.Concat(batch.Writes.Select(write => write.Target)))
            {
                _disk.Serve(new DiskRequest(AtSeconds: 0, Blocks.ToBytes(range.Start), Blocks.ToBytes(range.Length)));
            }
        }
    }

    public void AddCheckpoint(long treeBlocks)
    {
        _passes++;
        _treeBlocks += treeBlocks;
    }
}

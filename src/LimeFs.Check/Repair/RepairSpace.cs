using LimeFs.Check.Passes;
using LimeFs.Format;
using LimeFs.Format.Bytes;
using LimeFs.Format.Health;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;
using LimeFs.Layout.Space;

namespace LimeFs.Check.Repair;

/// <summary>The blocks that a repair may write: neither the mended files' nor the last checkpoint's trees'.</summary>
internal sealed class RepairSpace
{
    // An extent takes an item in each tree, and about this many fit in a block.
    private const int ExtentsPerTreeBlock = 50;
    private const int ReplicaRunBlocks = 64;

    private readonly FreeSpace _free = new();
    private readonly FreeSpace _replicaArea = new();
    private readonly long _yieldingBlocks;
    private long _keptBlocks;
    private long _takenExtents;
    private long _nextTreeBlock;
    private long _nextReplica;

    public RepairSpace(Survey survey)
    {
        foreach (var range in survey.FindUnclaimed())
        {
            _free.Release(range);
        }

        // The disk may be bad where a block was lost.
        var volume = survey.Volume;
        var suspect = volume.DamagedBlocks.Concat(HealthStore.Read(volume.Device, volume.Superblock).BadBlocks);
        foreach (long block in suspect.Where(block => _free.ExtentAt(block).Length > 0))
        {
            _free.Take(new BlockRange(block, 1));
        }

        foreach (var range in _free.Extents.Select(range => range.Intersect(volume.Superblock.ReplicaArea)).ToList())
        {
            _free.Take(range);
            _replicaArea.Release(range);
        }

        _yieldingBlocks = SpaceReserve.Blocks(volume.Superblock) - (SpaceReserve.BaseBlocks(volume.Superblock) / 2);
        _keptBlocks = SpaceReserve.Blocks(volume.Superblock) + volume.Owners.OwnBlocks.Count;
    }

    /// <summary>
    /// Room for a copy, in few extents. None if it would eat into the reserve that the new trees, and then deletes,
    /// need.
    /// </summary>
    public List<BlockRange> TakeForCopy(long blocks) => Take(blocks, _keptBlocks);

    /// <summary>
    /// The same for data that a mount had reserved room for, which may reach as far into the reserve as an overwrite.
    /// </summary>
    public List<BlockRange> TakeForJournaled(long blocks) => Take(blocks, _keptBlocks - _yieldingBlocks);

    private List<BlockRange> Take(long blocks, long keptBlocks)
    {
        List<BlockRange> extents = [];
        if (_free.TotalBlocks - blocks < keptBlocks)
        {
            return extents;
        }

        for (long missing = blocks; missing > 0; missing -= extents[^1].Length)
        {
            var run = _free.TightestFit(missing) is { IsEmpty: false } fit ? fit : _free.Largest;
            extents.Add(_free.TakeFrom(run, missing));
            _keptBlocks += ++_takenExtents % ExtentsPerTreeBlock == 0 ? 1 : 0;
        }

        return extents;
    }

    /// <summary>
    /// In the replica area, or else from the far end. 0 if the trees themselves need what is left: a scrub adds the
    /// replica later.
    /// </summary>
    public long TakeForReplica()
    {
        if (_free.TotalBlocks < ReplicaRunBlocks)
        {
            return 0;
        }

        if (_replicaArea.Count > 0)
        {
            return _replicaArea.TakeFrom(_replicaArea.FirstFit(0, 1), 1).Start;
        }

        var last = _free.LastBefore(BlockPointer.ReplicaLimit).Intersect(new BlockRange(0, BlockPointer.ReplicaLimit));
        var farEnd = BlockRange.Between(Math.Max(last.Start, last.End - ReplicaRunBlocks), last.End);
        var room = _free.RunFrom(_nextReplica) is { IsEmpty: false } run ? run : farEnd;
        if (room.IsEmpty || _free.TotalBlocks < _keptBlocks - _yieldingBlocks)
        {
            return 0;
        }

        _nextReplica = _free.TakeFrom(room, 1).End % BlockPointer.ReplicaLimit;
        return room.Start;
    }

    /// <summary>Small holes are filled first, so that the large extents stay whole for recordings.</summary>
    public long TakeForTree()
    {
        var room = _free.RunFrom(_nextTreeBlock) is { IsEmpty: false } run ? run : _free.TightestFit(1);
        if (room.IsEmpty && _replicaArea.Count > 0)
        {
            return _replicaArea.TakeFrom(_replicaArea.FirstFit(0, 1), 1).Start;
        }

        if (room.IsEmpty)
        {
            throw new LimeFsException(
                "there is no room to write the repair, and the files are as they were; " +
                "run 'limefs extract' to copy them out");
        }

        _nextTreeBlock = _free.TakeFrom(room, 1).End;
        return room.Start;
    }
}

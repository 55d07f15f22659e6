using LimeFs.Layout.Allocation;
using LimeFs.Layout.Extents;

namespace LimeFs.Aging.Simulation;

/// <summary>
/// Stands in for the engine's trees: a checkpoint moves the leaves of the inodes that changed, and the nodes above
/// them.
/// </summary>
internal sealed class SimulatedMetadata(SimulatedSpace space)
{
    private const int InodesPerLeaf = 24;

    // The roots of the two trees and a leaf of the second, under numbers that no inode's leaf has.
    private static readonly long[] AlwaysChanged = [-1, -2, -3];

    private readonly Dictionary<long, long> _blockOfLeaf = [];
    private readonly Dictionary<long, int> _inodesOfLeaf = [];
    private readonly HashSet<long> _changedLeaves = [];

    /// <summary>Notes a change to an inode: +1 when it is made, -1 when it goes, otherwise 0.</summary>
    public void Change(long inode, int inodesAdded = 0)
    {
        var leaf = inode / InodesPerLeaf;
        _changedLeaves.Add(leaf);
        if (inodesAdded != 0 && (_inodesOfLeaf[leaf] = _inodesOfLeaf.GetValueOrDefault(leaf) + inodesAdded) == 0)
        {
            _inodesOfLeaf.Remove(leaf);
        }
    }

    public void Checkpoint()
    {
        var waiting = new Queue<long>(_changedLeaves.Where(_inodesOfLeaf.ContainsKey).Order().Concat(AlwaysChanged));
        foreach (var leaf in _changedLeaves.Concat(AlwaysChanged))
        {
            if (_blockOfLeaf.Remove(leaf, out var block))
            {
                space.FreeAfterCommit(new BlockRange(block, 1));
            }
        }

        _changedLeaves.Clear();

        // The engine keeps a reserve, so no checkpoint fails. Nor may one here: a full volume's last sample commits.
        while (waiting.Count > 0 && !space.IsFull)
        {
            var taken = space.Allocate(AllocationRequest.ForMetadata(waiting.Count));
            for (var block = taken.Start; block < taken.End; block++)
            {
                _blockOfLeaf[waiting.Dequeue()] = block;
            }
        }
    }
}

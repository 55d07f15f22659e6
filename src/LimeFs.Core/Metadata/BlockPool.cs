using LimeFs.Format;
using LimeFs.Format.Bytes;
using LimeFs.Layout.Allocation;
using LimeFs.Layout.Extents;
using LimeFs.Layout.Space;

namespace LimeFs.Core.Metadata;

/// <summary>The free blocks, and the freed ones that the state on disk still uses.</summary>
internal sealed class BlockPool(FreeSpace free, IAllocationPolicy policy)
{
    private readonly FreedBlocks _data = new();
    private readonly FreedBlocks _ifile = new();
    private readonly FreedBlocks _mfile = new();

    /// <summary>What the policy chooses from.</summary>
    public FreeSpace Free => free;

    public IAllocationPolicy Policy => policy;

    /// <summary>Free blocks that are kept out of the policy's sight, for as long as there are enough others.</summary>
    public HolePlans Plans { get; } = new(free, policy);

    public long FreeBlocks => free.TotalBlocks + Plans.Kept.TotalBlocks;

    public long FreedDataBlocks => _data.Blocks;

    public long FreedNodeBlocks => _ifile.Blocks + _mfile.Blocks;

    /// <summary>The most extents that the free and the freed data blocks can make.</summary>
    public long Pieces => free.Count + Plans.Kept.Count + _data.Count;

    public BlockRange Allocate(in AllocationRequest request)
    {
        Plans.GiveWayTo(request.Blocks);
        return policy.Allocate(request);
    }

    public void FreeAfterCommit(BlockRange range) => _data.Add(range);

    public void FreeAfterCheckpoint(BlockType tree, long address) => NodesOf(tree).Add(new BlockRange(address, 1));

    /// <summary>Marks the data freed so far as belonging to the commit that is about to be written. Returns whether there is any.</summary>
    public bool CutData() => _data.Cut();

    /// <summary>The same for a tree that has been sealed.</summary>
    public void CutNodes(BlockType tree) => NodesOf(tree).Cut();

    /// <summary>That commit is durable, and no read still uses its blocks.</summary>
    public void ReleaseCut()
    {
        _data.ReleaseCut(free);
        _ifile.ReleaseCut(free);
        _mfile.ReleaseCut(free);
    }

    private FreedBlocks NodesOf(BlockType tree) => tree == BlockType.IFile ? _ifile : _mfile;

    private sealed class FreedBlocks
    {
        private readonly List<BlockRange> _ranges = [];
        private int _cutCount;

        public long Blocks { get; private set; }

        public int Count => _ranges.Count;

        public void Add(BlockRange range)
        {
            _ranges.Add(range);
            Blocks += range.Length;
        }

        public bool Cut() => (_cutCount = _ranges.Count) > 0;

        public void ReleaseCut(FreeSpace free)
        {
            for (int index = 0; index < _cutCount; index++)
            {
                var range = _ranges[index];
                if (free.Overlaps(range))
                {
                    throw new VolumeDamagedException($"block {range.Start} was both free and in use");
                }

                free.Release(range);
                Blocks -= range.Length;
            }

            _ranges.RemoveRange(0, _cutCount);
            _cutCount = 0;
        }
    }
}

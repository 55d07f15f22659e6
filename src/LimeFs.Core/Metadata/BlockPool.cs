using LimeFs.Format;
using LimeFs.Layout.Allocation;
using LimeFs.Layout.Extents;
using LimeFs.Layout.Space;

namespace LimeFs.Core.Metadata;

/// <summary>The free blocks, and the freed ones that the state on disk still uses.</summary>
internal sealed class BlockPool(FreeSpace free, IAllocationPolicy policy)
{
    private readonly FreedBlocks _data = new();
    private readonly FreedBlocks _nodes = new();

    public FreeSpace Free => free;

    public IAllocationPolicy Policy => policy;

    public long FreedDataBlocks => _data.Blocks;

    public int FreedDataRanges => _data.Count;

    public long FreedNodeBlocks => _nodes.Blocks;

    public void FreeAfterCommit(BlockRange range) => _data.Add(range);

    public void FreeAfterCheckpoint(long address) => _nodes.Add(new BlockRange(address, 1));

    /// <summary>Marks what has been freed so far as belonging to the commit that is about to be written. Returns whether any data was.</summary>
    public bool Cut(bool isCheckpoint)
    {
        if (isCheckpoint)
        {
            _nodes.Cut();
        }

        return _data.Cut();
    }

    /// <summary>That commit is durable, and no read still uses its blocks.</summary>
    public void ReleaseCut()
    {
        _data.ReleaseCut(free);
        _nodes.ReleaseCut(free);
    }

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

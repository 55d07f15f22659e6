using LimeFs.Core.Relocation;
using LimeFs.Format.Items;
using LimeFs.Layout.Extents;
using LimeFs.Layout.Space;
using LogFs.Cleaner.Planning;

namespace LogFs.Cleaner.Running;

/// <summary>
/// A layout in memory that takes moves as a volume would, for dry runs. Its trees keep their size, and no extent is
/// unwritten.
/// </summary>
internal sealed class ModelVolume : IRelocator
{
    private readonly VolumeLayout _original;
    private readonly FreeSpace _free = new();
    private readonly HashSet<long> _trees;

    // Both are ordered by where an extent ends, so that a search finds the one that reaches into a range.
    private readonly SortedExtents _byAddress;
    private readonly SortedExtents _byFile;
    private TreePlacement? _placement;

    public ModelVolume(LayoutSurvey survey)
    {
        var layout = _original = survey.Layout;
        _trees = [.. layout.TreeBlocks];
        _byAddress = new(layout.Pieces, extent => AddressKey(extent.Physical.End));
        _byFile = new(survey.ByFile, extent => FileKey(extent.Inode, extent.Logical + extent.Physical.Length));
        foreach (var run in survey.Holes.Append(survey.FinalRun).Until(survey.Cancellation))
        {
            _free.Release(run);
        }
    }

    public long SpareBlocks => _free.TotalBlocks;

    public VolumeLayout ReadLayout(CancellationToken cancellation) => _original with
    {
        Pieces = [.. _byAddress.From(ItemKey.MinValue).Until(cancellation)],
        TreeBlocks = [.. _trees.Order()],
    };

    public void SteerCheckpoints(TreePlacement? placement) => _placement = placement;

    public T ReadFreeSpace<T>(Func<FreeSpace, T> question) => question(_free);

    public bool IsBusy(long inode) => _original.BusyFiles.Contains(inode);

    public IReadOnlyList<Extent> GetExtents(long inode, BlockRange logical) =>
    [
        .. _byFile.From(FileKey(inode, logical.Start + 1))
            .TakeWhile(extent => extent.Inode == inode && extent.Logical < logical.End)
            .Select(extent => new Extent(extent.Logical, extent.Physical.Start, extent.Physical.Length).Slice(logical)),
    ];

    public IReadOnlyList<OwnedRange> GetOwners(BlockRange range) =>
        [.. _byAddress.From(AddressKey(range.Start + 1)).TakeWhile(extent => extent.Physical.Start < range.End)];

    public IReadOnlyList<long> GetTreeBlocks() => [.. _trees];

    public IReadOnlyList<BlockMove> Move(IReadOnlyList<BlockMove> moves, CancellationToken cancellation)
    {
        foreach (var move in moves)
        {
            _free.Take(move.Target);
            var owner = _byAddress.From(AddressKey(move.Source.End)).First();
            _byAddress.Remove(owner);
            _byFile.Remove(owner);
            Add(owner.Within(BlockRange.Between(owner.Physical.Start, move.From)));
            Add(owner.Within(BlockRange.Between(move.Source.End, owner.Physical.End)));
            Add(new OwnedRange(move.Target, move.Inode, move.Logical));
        }

        foreach (var move in moves)
        {
            _free.Release(move.Source);
        }

        return moves;
    }

    public int RewriteTreeBlocks(IReadOnlySet<long> blocks)
    {
        long[] rewritten = [.. blocks.Take((int)Math.Min(blocks.Count, SpareBlocks))];
        for (long left = rewritten.Length; left > 0;)
        {
            var room = _free.TakeFrom(_placement?.Invoke(_free, left) ?? _free.Largest, left);
            for (long block = room.Start; block < room.End; block++, left--)
            {
                _trees.Add(block);
            }
        }

        foreach (long block in rewritten)
        {
            _trees.Remove(block);
            _free.Release(new BlockRange(block, 1));
        }

        return rewritten.Length;
    }

    public void Finish()
    {
        // The model has no journal and no log head.
    }

    private static ItemKey FileKey(long inode, long logicalEnd) => new((ulong)inode, (ulong)logicalEnd);

    private static ItemKey AddressKey(long end) => new((ulong)end, 0);

    private void Add(OwnedRange extent)
    {
        if (!extent.Physical.IsEmpty)
        {
            _byAddress.Add(extent);
            _byFile.Add(extent);
        }
    }
}

using LimeFs.Layout.Extents;

namespace LimeFs.Layout.Space;

/// <summary>
/// The free blocks of a volume, as extents that never touch, indexed by address and by size.
/// Every call is logarithmic. A query that finds nothing returns an empty range. Not thread-safe.
/// </summary>
public sealed class FreeSpace
{
    private readonly ExtentTree<ByAddress> _byAddress = new();
    private readonly ExtentTree<BySize> _bySize = new();

    public long TotalBlocks => _byAddress[_byAddress.Root].Summary.TotalBlocks;

    /// <summary>The number of extents.</summary>
    public int Count { get; private set; }

    public BlockRange Largest => NextSmaller(new BlockRange(long.MaxValue, long.MaxValue));

    /// <summary>The extents in address order.</summary>
    public IEnumerable<BlockRange> Extents
    {
        get
        {
            for (var extent = FirstFit(0, 1); !extent.IsEmpty; extent = FirstFit(extent.End, 1))
            {
                yield return extent;
            }
        }
    }

    /// <summary>Makes a range free, and merges it with its neighbours.</summary>
    /// <exception cref="InvalidOperationException">Some of it is free already. Nothing has changed.</exception>
    public void Release(BlockRange range)
    {
        if (IsNothing(range))
        {
            return;
        }

        var before = LastBefore(range.End);
        if (before.End > range.Start)
        {
            throw new InvalidOperationException(
                $"Blocks {range.Start} to {range.End - 1} are released, but some are free already.");
        }

        var after = ExtentAt(range.End);
        var end = after.IsEmpty ? range.End : after.End;
        if (!before.IsEmpty && before.End == range.Start)
        {
            Remove(after);
            Resize(before, BlockRange.Between(before.Start, end));
        }
        else if (!after.IsEmpty)
        {
            Resize(after, BlockRange.Between(range.Start, end));
        }
        else
        {
            Add(range);
        }
    }

    /// <summary>Makes a range used.</summary>
    /// <exception cref="InvalidOperationException">Not all of it is free. Nothing has changed.</exception>
    public void Take(BlockRange range)
    {
        if (IsNothing(range))
        {
            return;
        }

        var extent = ExtentAt(range.Start);
        if (!extent.Contains(range))
        {
            throw new InvalidOperationException(
                $"Blocks {range.Start} to {range.End - 1} are taken, but not all are free.");
        }

        var before = BlockRange.Between(extent.Start, range.Start);
        var after = BlockRange.Between(range.End, extent.End);
        if (!before.IsEmpty)
        {
            Resize(extent, before);
            Add(after);
        }
        else if (!after.IsEmpty)
        {
            Resize(extent, after);
        }
        else
        {
            Remove(extent);
        }
    }

    /// <summary>Takes up to <paramref name="blocks"/> from a free range's start, and returns what it took.</summary>
    public BlockRange TakeFrom(BlockRange room, long blocks)
    {
        if (room.IsEmpty)
        {
            throw new InvalidOperationException("Blocks are requested, but none is free.");
        }

        var taken = room with { Length = Math.Min(room.Length, blocks) };
        Take(taken);
        return taken;
    }

    /// <summary>Whether all of the range is free.</summary>
    public bool IsFree(BlockRange range) => range.IsEmpty || ExtentAt(range.Start).Contains(range);

    /// <summary>Whether any of the range is free.</summary>
    public bool Overlaps(BlockRange range) => LastBefore(range.End).Overlaps(range);

    /// <summary>The whole extent that holds a block.</summary>
    public BlockRange ExtentAt(long block) =>
        LastBefore(block + 1) is var extent && extent.Contains(block) ? extent : default;

    /// <summary>The free blocks from <paramref name="block"/> up to the next used one.</summary>
    public BlockRange RunFrom(long block) =>
        ExtentAt(block) is { IsEmpty: false } extent ? BlockRange.Between(block, extent.End) : default;

    /// <summary>The last extent that starts before a block.</summary>
    public BlockRange LastBefore(long block) => _byAddress.Before(new BlockRange(block, 0));

    /// <summary>The first extent of at least that size that starts at or after <paramref name="from"/>.</summary>
    public BlockRange FirstFit(long from, long blocks) => FirstFit(_byAddress.Root, from, Math.Max(1, blocks));

    /// <summary>The first run of at least that size that a scan from <paramref name="from"/> meets. It wraps.</summary>
    public BlockRange NextFit(long from, long blocks)
    {
        var run = RunFrom(from);
        if (run.Length < Math.Max(1, blocks))
        {
            run = FirstFit(from, blocks);
        }

        return run.IsEmpty ? FirstFit(0, blocks) : run;
    }

    /// <summary>The shortest extent that has at least <paramref name="blocks"/>.</summary>
    public BlockRange TightestFit(long blocks) => _bySize.AtOrAfter(new BlockRange(0, blocks));

    /// <summary>The last extent of at least that size that starts before <paramref name="before"/>.</summary>
    internal BlockRange LastFit(long before, long blocks) => LastFit(_byAddress.Root, before, Math.Max(1, blocks));

    /// <summary>The extent that follows another in the order of size.</summary>
    internal BlockRange NextLarger(BlockRange extent) => _bySize.AtOrAfter(extent with { Start = extent.Start + 1 });

    /// <summary>The extent that precedes another in the order of size.</summary>
    public BlockRange NextSmaller(BlockRange extent) => _bySize.Before(extent);

    /// <summary>The free block that has so many free ones before it, or <see cref="long.MaxValue"/>.</summary>
    internal long AddressAfter(long blocks)
    {
        for (var node = _byAddress.Root; node != 0;)
        {
            ref readonly var at = ref _byAddress[node];
            var leftBlocks = _byAddress[at.Left].Summary.TotalBlocks;
            if (blocks < leftBlocks)
            {
                node = at.Left;
            }
            else if (blocks - leftBlocks < at.Range.Length)
            {
                return at.Range.Start + blocks - leftBlocks;
            }
            else
            {
                blocks -= leftBlocks + at.Range.Length;
                node = at.Right;
            }
        }

        return long.MaxValue;
    }

    private static bool IsNothing(BlockRange range) => range.Start < 0 || range.Length < 0 || range.End < 0
        ? throw new InvalidOperationException($"{range.Length} blocks from {range.Start} are not a range of a volume.")
        : range.IsEmpty;

    private BlockRange FirstFit(int node, long from, long blocks)
    {
        while (_byAddress[node].Summary.LongestBlocks >= blocks)
        {
            ref readonly var at = ref _byAddress[node];
            if (at.Range.Start >= from)
            {
                if (FirstFit(at.Left, from, blocks) is { IsEmpty: false } earlier)
                {
                    return earlier;
                }

                if (at.Range.Length >= blocks)
                {
                    return at.Range;
                }
            }

            node = at.Right;
        }

        return default;
    }

    private BlockRange LastFit(int node, long before, long blocks)
    {
        if (_byAddress[node].Summary.LongestBlocks < blocks)
        {
            return default;
        }

        ref readonly var at = ref _byAddress[node];
        var fit = at.Range.Start < before ? LastFit(at.Right, before, blocks) : default;
        return !fit.IsEmpty ? fit
            : at.Range.Start < before && at.Range.Length >= blocks ? at.Range
            : LastFit(at.Left, before, blocks);
    }

    private void Add(BlockRange extent)
    {
        if (!extent.IsEmpty)
        {
            _byAddress.Add(extent);
            _bySize.Add(extent);
            Count++;
        }
    }

    private void Remove(BlockRange extent)
    {
        if (!extent.IsEmpty)
        {
            _byAddress.Remove(extent);
            _bySize.Remove(extent);
            Count--;
        }
    }

    private void Resize(BlockRange extent, BlockRange resized)
    {
        _byAddress.Replace(extent, resized);
        _bySize.Remove(extent);
        _bySize.Add(resized);
    }
}

using LimeFs.Format.Items;
using LimeFs.Layout.Allocation;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Metadata;

/// <summary>The extent lists of all files. The caller keeps the inode's count of allocated blocks.</summary>
internal sealed class ExtentIndex(ItemStore store, BlockPool pool)
{
    /// <summary>How many extents one hold of the volume lock goes through: a few milliseconds' work.</summary>
    public const int StepExtents = 2048;

    /// <summary>Every block that a file can have, from <paramref name="block"/> on.</summary>
    public static BlockRange From(long block) => BlockRange.Between(block, ItemKey.MaxOffset);

    /// <summary>The first extent that overlaps a range of the file, whole.</summary>
    public bool TryFirstIn(long inode, BlockRange logical, out Extent extent)
    {
        extent = default;
        if (logical.IsEmpty)
        {
            return false;
        }

        if (TryLastBefore(inode, logical.Start + 1, out extent) && extent.LogicalEnd > logical.Start)
        {
            return true;
        }

        bool found = store.Search.TryFirst(KeysOf(inode, logical), out var item);
        extent = found ? Decode(item) : default;
        return found;
    }

    /// <summary>The last extent that starts before a block.</summary>
    public bool TryLastBefore(long inode, long block, out Extent extent)
    {
        Item item = default;
        bool found = block > 0 && store.Search.TryLast(KeysOf(inode, new BlockRange(0, block)), out item);
        extent = found ? Decode(item) : default;
        return found;
    }

    /// <summary>The address at which a block would continue the file's preceding one.</summary>
    public long GoalFor(long inode, long block) =>
        TryLastBefore(inode, block, out var previous)
            ? previous.Slice(new BlockRange(0, block)).PhysicalEnd
            : AllocationRequest.NoGoal;

    /// <summary>The parts of extents that lie in a range. They may be changed on the way.</summary>
    public IEnumerable<Extent> Within(long inode, BlockRange logical)
    {
        while (TryFirstIn(inode, logical, out var extent))
        {
            yield return extent.Slice(logical);
            logical = BlockRange.Between(extent.LogicalEnd, logical.End);
        }
    }

    /// <summary>Gives the address of each block from <paramref name="first"/> on, or 0 where none is written.</summary>
    public void FindWritten(long inode, long first, Span<long> addresses)
    {
        addresses.Clear();
        var rest = new BlockRange(first, addresses.Length);
        while (TryFirstIn(inode, rest, out var extent))
        {
            var part = extent.Slice(rest);
            for (int index = 0; index < part.Length && !part.Unwritten; index++)
            {
                addresses[(int)(part.Logical - first) + index] = part.Physical + index;
            }

            rest = BlockRange.Between(extent.LogicalEnd, rest.End);
        }
    }

    /// <summary>The start of a range, up to where it has had one step's extents.</summary>
    public BlockRange FirstStepOf(long inode, BlockRange logical, int extents = StepExtents) =>
        !logical.IsEmpty
        && store.Search.Items(KeysOf(inode, logical)).ElementAtOrDefault(extents) is { Value.IsEmpty: false } beyond
            ? BlockRange.Between(logical.Start, beyond.Key.Offset)
            : logical;

    /// <summary>The same from the range's end.</summary>
    public BlockRange LastStepOf(long inode, BlockRange logical)
    {
        long start = logical.End;
        for (int count = 0; count < StepExtents; count++)
        {
            if (!TryLastBefore(inode, start, out var extent) || extent.Logical <= logical.Start)
            {
                return logical;
            }

            start = extent.Logical;
        }

        return BlockRange.Between(start, logical.End);
    }

    /// <summary>Loads what changing a range will touch, its neighbours included.</summary>
    public void Preload(long inode, BlockRange logical)
    {
        TryLastBefore(inode, logical.Start, out _);
        store.Search.Preload(KeyRange.Of(inode, ItemKind.Extent, logical.Start, logical.End));
    }

    /// <summary>Lists an extent where the file has a hole, joined to its neighbours if they continue it.</summary>
    public void Map(long inode, Extent extent)
    {
        var nextKey = KeyOf(inode, extent.LogicalEnd);
        if (store.Search.TryGet(nextKey, out var item) && Decode(item) is var next && extent.IsContinuedBy(next))
        {
            store.Delete(nextKey);
            extent = extent with { Length = extent.Length + next.Length };
        }

        if (TryLastBefore(inode, extent.Logical, out var previous) && previous.IsContinuedBy(extent))
        {
            extent = previous with { Length = previous.Length + extent.Length };
        }

        Put(inode, extent);
    }

    /// <summary>Makes a range a hole, and returns how many blocks that frees at the next commit.</summary>
    public long Unmap(long inode, BlockRange logical)
    {
        long freedBlocks = 0;
        while (TryFirstIn(inode, logical, out var extent))
        {
            var freed = Remove(inode, extent, logical);
            pool.FreeAfterCommit(freed.PhysicalRange);
            freedBlocks += freed.Length;
        }

        return freedBlocks;
    }

    /// <summary>Marks a part of one extent as written or unwritten.</summary>
    public void SetUnwritten(long inode, BlockRange logical, bool unwritten)
    {
        if (TryFirstIn(inode, logical, out var extent) && extent.Unwritten != unwritten)
        {
            Map(inode, Remove(inode, extent, logical) with { Unwritten = unwritten });
        }
    }

    private static ItemKey KeyOf(long inode, long block) => new(inode, ItemKind.Extent, block);

    private static KeyRange KeysOf(long inode, BlockRange logical) =>
        KeyRange.Of(inode, ItemKind.Extent, logical.Start, logical.End - 1);

    private static Extent Decode(Item item) => ExtentItem.Read(item.Key, item.Value.Span);

    private Extent Remove(long inode, Extent extent, BlockRange logical)
    {
        if (extent.Logical < logical.Start)
        {
            Put(inode, extent with { Length = logical.Start - extent.Logical });
        }
        else
        {
            store.Delete(KeyOf(inode, extent.Logical));
        }

        if (extent.LogicalEnd > logical.End)
        {
            Put(inode, extent.Slice(From(logical.End)));
        }

        return extent.Slice(logical);
    }

    private void Put(long inode, Extent extent)
    {
        Span<byte> value = stackalloc byte[ExtentItem.SizeBytes];
        ExtentItem.Write(extent, value);
        store.Put(KeyOf(inode, extent.Logical), value);
    }
}

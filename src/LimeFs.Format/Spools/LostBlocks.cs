using LimeFs.Layout.Extents;
using LimeFs.Layout.Space;

namespace LimeFs.Format.Spools;

/// <summary>Blocks of the disk that lack what a spool held for them. Thread-safe.</summary>
internal sealed class LostBlocks
{
    private readonly Lock _lock = new();
    private readonly FreeSpace _blocks = new();

    public bool IsEmpty => _blocks.Count == 0;

    public void Add(BlockRange range)
    {
        lock (_lock)
        {
            Remove(range);
            _blocks.Release(range);
        }
    }

    /// <summary>They have been written anew, or their files know of the loss.</summary>
    public void Remove(BlockRange range)
    {
        if (!IsEmpty)
        {
            lock (_lock)
            {
                Within(range).ForEach(_blocks.Take);
            }
        }
    }

    /// <summary>The parts of a range that are lost, last first.</summary>
    public List<BlockRange> Within(BlockRange range)
    {
        List<BlockRange> parts = [];
        lock (_lock)
        {
            while (!range.IsEmpty && _blocks.LastBefore(range.End).Intersect(range) is { IsEmpty: false } part)
            {
                parts.Add(part);
                range = BlockRange.Between(range.Start, part.Start);
            }
        }

        return parts;
    }

    public void RequireNone(long offset, int bytes)
    {
        if (!IsEmpty && Within(BlockRange.Between(offset / Blocks.Size, Blocks.Covering(offset + bytes))) is not [])
        {
            throw new IOException("the spool has lost these bytes");
        }
    }
}

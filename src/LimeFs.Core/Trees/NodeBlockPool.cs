using System.Collections.Concurrent;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Trees;

/// <summary>
/// The memory of cached nodes. It is reused, so that it never waits as garbage, and pinned, so that the collector
/// neither copies it while every thread waits nor lets other garbage grow in proportion to it.
/// </summary>
internal sealed class NodeBlockPool
{
    private const int IdleSpareBlocks = 256;

    private readonly ConcurrentQueue<byte[]> _spare = new();
    private readonly List<byte[]> _retired = [];

    /// <summary>A block with any content. Safe outside the volume lock.</summary>
    public byte[] Rent() =>
        _spare.TryDequeue(out var block) ? block : GC.AllocateUninitializedArray<byte>(Blocks.Size, pinned: true);

    /// <summary>Takes a block back. The running operation may still look at it.</summary>
    public void Retire(byte[] block) => _retired.Add(block);

    /// <summary>Call between operations.</summary>
    public void ReuseRetired()
    {
        foreach (var block in _retired)
        {
            _spare.Enqueue(block);
        }

        _retired.Clear();
    }

    /// <summary>Lets go of most blocks that are not in use.</summary>
    public void Trim()
    {
        for (int excess = _spare.Count - IdleSpareBlocks; excess > 0; excess--)
        {
            _spare.TryDequeue(out _);
        }
    }
}

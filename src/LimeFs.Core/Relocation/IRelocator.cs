using LimeFs.Format.Items;
using LimeFs.Layout.Extents;
using LimeFs.Layout.Space;

namespace LimeFs.Core.Relocation;

/// <summary>
/// A volume as a cleaner sees it. Others may change the volume between calls, so any answer may be stale:
/// <see cref="Move"/> checks for itself, and no mistake of a caller can lose data.
/// </summary>
public interface IRelocator
{
    /// <summary>The free blocks that are not promised to buffered writes or to the next checkpoint.</summary>
    long SpareBlocks { get; }

    /// <summary>Reads .mfile, and the interior of both trees.</summary>
    VolumeLayout ReadLayout(CancellationToken cancellation);

    /// <summary>Where checkpoints put their blocks from now on; null leaves it to the allocator.</summary>
    void SteerCheckpoints(TreePlacement? placement);

    /// <summary>Asks a short question of the free space, which must not be changed or kept.</summary>
    T ReadFreeSpace<T>(Func<FreeSpace, T> question);

    /// <summary>Whether the file has a writer.</summary>
    bool IsBusy(long inode);

    /// <summary>A file's extents, clipped to a range of the file. A file that is gone has none.</summary>
    IReadOnlyList<Extent> GetExtents(long inode, BlockRange logical);

    /// <summary>The files' extents that overlap a range of the volume, whole and in address order.</summary>
    IReadOnlyList<OwnedRange> GetOwners(BlockRange range);

    /// <summary>The blocks of both trees, in any order.</summary>
    IReadOnlyList<long> GetTreeBlocks();

    /// <summary>
    /// Copies, flushes and commits, after which the sources are free. It leaves out a move whose source has changed,
    /// whose file is busy or whose target is not free, and those that there is no room for.
    /// </summary>
    /// <returns>The moves that were made.</returns>
    IReadOnlyList<BlockMove> Move(IReadOnlyList<BlockMove> moves, CancellationToken cancellation);

    /// <summary>
    /// Writes tree blocks anew, as many as there is room for, in a checkpoint that also frees all that waits for one.
    /// </summary>
    /// <returns>How many of <paramref name="blocks"/> it wrote.</returns>
    int RewriteTreeBlocks(IReadOnlySet<long> blocks);

    /// <summary>
    /// Ends with a checkpoint if anything waits for one, and puts a log's head at the start of the final free run.
    /// </summary>
    void Finish();
}

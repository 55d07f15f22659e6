using LimeFs.Layout.Extents;

namespace LimeFs.Layout.Allocation;

/// <summary>
/// Chooses where blocks go. A policy holds no space back: what it has not handed out stays in the
/// free space that it was made with, which others may take from and release to between calls.
/// Calls never overlap.
/// </summary>
public interface IAllocationPolicy
{
    /// <summary>Whether a file that proves to be a stream should have its head moved to the stream's extent.</summary>
    bool PacksSmallFiles { get; }

    /// <summary>Takes between one block and all those requested. It succeeds while any block is free.</summary>
    BlockRange Allocate(in AllocationRequest request);

    /// <summary>The file was closed or deleted, and no longer grows into the space after it.</summary>
    void EndWriter(long file);
}

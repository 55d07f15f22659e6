using LimeFs.Layout.Allocation;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Buffers;

/// <summary>What an open file's writes so far tell the allocator about those to come.</summary>
internal struct FileGrowth
{
    public long FirstWriteTimestamp;
    public long Writes;
    public long WrittenBytes;
    public bool IsStream;

    /// <summary>Where on the disk its last write-back ended, or 0.</summary>
    public long LastAddress;

    /// <summary>A truncate upward has said how large it will be.</summary>
    public bool IsSizeAnnounced;

    /// <summary>Its blocks were placed on purpose, by fallocate, and are not a packed head to move.</summary>
    public bool IsPreallocated;

    /// <summary>It is large, and has been written in a hole inside its size.</summary>
    public bool FillsHoles;

    public readonly bool IsNew => Writes <= 1;

    public readonly AllocationRequest RequestFor(OpenFile file, BlockRange logical, long goal)
    {
        long remainingBlocks = Math.Max(logical.Length, Blocks.Covering(file.Record.Size) - logical.Start);
        var (kind, expectedBlocks) = this switch
        {
            _ when file.Writers == 0 => (AllocationKind.Complete, Math.Min(remainingBlocks, PagesAhead())),
            { IsSizeAnnounced: true } => (AllocationKind.Stream, remainingBlocks),
            { IsStream: true } => (AllocationKind.Stream, 0),
            _ => (AllocationKind.Small, 0L),
        };
        long parent = file.Record.Parent;
        return new AllocationRequest(kind, file.Inode, parent, logical.Start, logical.Length, goal, expectedBlocks);

        int PagesAhead() => file.InFlight.Within(logical with { Length = remainingBlocks }).Length;
    }
}

namespace LimeFs.Fuse.Handles;

/// <summary>One open of a regular file.</summary>
/// <param name="Inode">What it shares with the file's other handles.</param>
/// <param name="IsWritable">Whether it was opened for writing.</param>
/// <param name="ReadAhead">Set if the handle bypasses the page cache, and so the kernel's read-ahead.</param>
internal sealed record FileHandle(OpenInode Inode, bool IsWritable, ReadAheadWindow? ReadAhead)
{
    public bool IsDirect => ReadAhead is not null;

    /// <summary>If the file was append-only when it was opened for writing: its size then. As on ext4, an older handle writes anywhere.</summary>
    public long? AppendsFrom { get; set; }
}

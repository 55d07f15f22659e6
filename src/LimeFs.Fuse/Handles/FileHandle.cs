namespace LimeFs.Fuse.Handles;

/// <summary>One open of a regular file.</summary>
/// <param name="Inode">What it shares with the file's other handles.</param>
/// <param name="IsWritable">Whether it was opened for writing.</param>
/// <param name="IsReadable">Whether it was opened for reading, and so can be mapped.</param>
internal sealed record FileHandle(OpenInode Inode, bool IsWritable, bool IsReadable)
{
    /// <summary>
    /// If the file was append-only when it was opened for writing: its size then. As on ext4, an older handle writes
    /// anywhere.
    /// </summary>
    public long? AppendsFrom { get; set; }
}

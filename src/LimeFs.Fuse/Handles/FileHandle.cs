using LimeFs.Fuse.Supervision;

namespace LimeFs.Fuse.Handles;

/// <summary>One open of a regular file.</summary>
/// <param name="Inode">What it shares with the file's other handles.</param>
/// <param name="Traits">What it was opened for. One that may read can be mapped.</param>
/// <param name="AppendsFrom">
/// If the file was append-only when it was opened for writing: its size then. As on ext4, an older handle writes
/// anywhere.
/// </param>
internal sealed record FileHandle(OpenInode Inode, HandleTraits Traits, long? AppendsFrom)
{
    public bool IsWritable => (Traits & HandleTraits.Writable) != 0;

    public bool IsReadable => (Traits & HandleTraits.Readable) != 0;

    /// <summary>A write after lost ones would leave a gap that nobody knows of.</summary>
    public bool IsBroken => (Traits & HandleTraits.Broken) != 0;
}

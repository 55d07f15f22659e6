namespace LimeFs.Format.Control;

/// <summary>What has a block of a mounted volume.</summary>
/// <param name="Use">What it is for.</param>
/// <param name="Inode">For a file's block, the file.</param>
/// <param name="Logical">Which of the file's blocks it is.</param>
/// <param name="Path">Empty if the file has no name.</param>
internal sealed record BlockOwner(MountedBlockUse Use, long Inode = 0, long Logical = 0, byte[]? Path = null);

/// <summary>Its values are sent to clients, so they are never reused.</summary>
internal enum MountedBlockUse : byte
{
    Free,
    Unused,
    Superblock,
    Journal,
    IFileIndex,
    Inodes,
    MFile,
    Data,
    Unwritten,
}

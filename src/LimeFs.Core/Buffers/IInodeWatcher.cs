using LimeFs.Core.Metadata;
using LimeFs.Format.Items;

namespace LimeFs.Core.Buffers;

/// <summary>
/// One of the two ways in which a layer calls upward; <see cref="Disk.IVolumeListener"/> is the other. It is told of
/// changes as they are made, under the volume lock, and may neither read a tree nor fail.
/// </summary>
internal interface IInodeWatcher
{
    /// <summary>While it is false, it is told nothing: a volume without rules pays nothing for them.</summary>
    bool IsWatching { get; }

    /// <summary>The tree's record has been replaced, or without <paramref name="before"/> added.</summary>
    void NoteRecord(long inode, in InodeRecord? before, in InodeRecord after);

    void NoteNamed(NameSlot name, long position, long inode, in InodeRecord record);

    void NoteUnnamed(long directory, long position);

    /// <summary>A file's last handle has gone.</summary>
    void NoteClosed(long inode);

    /// <summary>An operation has ended, after all that it has told of.</summary>
    void NoteChange();
}

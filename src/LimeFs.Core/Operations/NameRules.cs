using LimeFs.Core.Buffers;
using LimeFs.Core.Metadata;
using LimeFs.Format;
using LimeFs.Format.Items;

namespace LimeFs.Core.Operations;

/// <summary>The steps and checks that the operations on names share.</summary>
internal sealed class NameRules(InodeTable inodes, DirectoryIndex directories, Orphans orphans)
{
    public static void CheckName(byte[] name)
    {
        if (!DirectoryEntry.IsValidName(name))
        {
            throw new FileSystemException(name.Length > Limits.MaxNameBytes ? Errno.NameTooLong : name.Length == 0 ? Errno.NotFound : Errno.Invalid);
        }
    }

    public static InodeRecord RequireDirectory(InodeRecord record) =>
        record.Type == FileType.Directory ? record : throw new FileSystemException(Errno.NotDirectory);

    public static void RequireRoomForLink(in InodeRecord record)
    {
        if (record.Links == Limits.MaxLinks)
        {
            throw new FileSystemException(Errno.TooManyLinks);
        }
    }

    /// <summary>A directory whose entries are about to change, with its times set.</summary>
    public InodeRecord OpenDirectory(long inode, long now)
    {
        var directory = RequireDirectory(inodes.GetForChange(inode));
        return directory.Links > 0 ? directory with { ModifiedNanoseconds = now, ChangedNanoseconds = now } : throw new FileSystemException(Errno.NotFound);
    }

    /// <summary>The inode that a name leads to.</summary>
    public InodeStatus Follow(NameSlot slot)
    {
        var entry = slot.Entry ?? throw new FileSystemException(Errno.NotFound);
        inodes.Preload(entry.Inode);
        bool agrees = inodes.TryGet(entry.Inode, out var record)
            && (record.Generation, record.Type) == (entry.Generation, entry.Type)
            && record.Links > 0
            && (record.Type != FileType.Directory || (record.Parent == slot.Directory && entry.Inode != InodeRecord.RootNumber));
        return agrees ? new InodeStatus(entry.Inode, record) : throw new VolumeDamagedException($"an entry of directory {slot.Directory} does not match inode {entry.Inode}");
    }

    /// <summary>Checks that a name may be removed or replaced, and loads what <see cref="DropLink"/> will change.</summary>
    public void PrepareToDrop(InodeStatus target, bool expectDirectory)
    {
        if ((target.Record.Type == FileType.Directory) != expectDirectory)
        {
            throw new FileSystemException(expectDirectory ? Errno.NotDirectory : Errno.IsDirectory);
        }

        if (expectDirectory && !directories.IsEmpty(target.Inode))
        {
            throw new FileSystemException(Errno.NotEmpty);
        }

        orphans.Preload(target.Inode);
    }

    public void DropLink(InodeStatus target, ref InodeRecord directory, long now)
    {
        bool isDirectory = target.Record.Type == FileType.Directory;
        var record = target.Record with { Links = isDirectory ? 0 : target.Record.Links - 1, ChangedNanoseconds = now };
        directory.Links -= isDirectory ? 1u : 0;
        inodes.Put(target.Inode, record);
        if (record.Links == 0)
        {
            orphans.Add(target.Inode, record);
        }
    }
}

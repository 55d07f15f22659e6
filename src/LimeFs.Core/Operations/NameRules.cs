using LimeFs.Core.Buffers;
using LimeFs.Core.Metadata;
using LimeFs.Format;
using LimeFs.Format.Items;

namespace LimeFs.Core.Operations;

/// <summary>The steps and checks that the operations on names share.</summary>
internal sealed class NameRules(InodeTable inodes, DirectoryIndex directories, Orphans orphans)
{
    private const int MostRecentLinks = 1024;

    // Where the newest name of some inodes lies: a program that moves a file by link and unlink leaves it there.
    private readonly Dictionary<long, long> _recentLinks = [];

    public static void CheckName(byte[] name)
    {
        if (!DirectoryEntry.IsValidName(name))
        {
            throw new FileSystemException(name.Length switch
            {
                0 => Errno.NotFound,
                > Limits.MaxNameBytes => Errno.NameTooLong,
                _ => Errno.Invalid,
            });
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

    /// <summary>What is immutable or append-only keeps its names, and such a directory its entries.</summary>
    public static void RequireUnflagged(
        in InodeRecord record, InodeFlags flags = InodeFlags.Immutable | InodeFlags.AppendOnly)
    {
        if ((record.Flags & flags) != 0)
        {
            throw new FileSystemException(Errno.NotPermitted);
        }
    }

    /// <summary>A directory whose entries are about to change, with its times set.</summary>
    public InodeRecord OpenDirectory(long inode, long now)
    {
        var directory = RequireDirectory(inodes.GetForChange(inode));
        RequireUnflagged(directory, InodeFlags.Immutable);
        return directory.Links > 0
            ? directory with { ModifiedNanoseconds = now, ChangedNanoseconds = now }
            : throw new FileSystemException(Errno.NotFound);
    }

    /// <summary>The inode that a name leads to.</summary>
    public InodeStatus Follow(NameSlot slot)
    {
        var entry = slot.Entry ?? throw new FileSystemException(Errno.NotFound);
        inodes.Preload(entry.Inode);
        bool agrees = inodes.TryGet(entry.Inode, out var record)
            && (record.Generation, record.Type) == (entry.Generation, entry.Type)
            && record.Links > 0
            && (record.Type != FileType.Directory || IsChildOf(slot.Directory, entry.Inode, record));
        return agrees ? new InodeStatus(entry.Inode, record) : throw new VolumeDamagedException(
            $"an entry of directory {slot.Directory} does not match inode {entry.Inode}");

        static bool IsChildOf(long parent, long inode, in InodeRecord directory) =>
            directory.Parent == parent && inode != InodeRecord.RootNumber;
    }

    /// <summary>Points a name at an inode.</summary>
    public void SetName(NameSlot slot, ref InodeRecord directory, long inode, in InodeRecord record)
    {
        long position = slot.Entry?.Position ?? directory.NextPosition;
        directories.Set(slot, ref directory, inode, record);
        inodes.Watcher?.NoteUnnamed(slot.Directory, position);
        inodes.Watcher?.NoteNamed(slot, position, inode, record);
        _recentLinks.Remove(inode);
    }

    /// <summary>An inode has got one more name, besides that in its parent.</summary>
    public void NoteLinked(long inode, long directory)
    {
        if (_recentLinks.Count == MostRecentLinks)
        {
            _recentLinks.Clear();
        }

        _recentLinks[inode] = directory;
    }

    public void RemoveName(NameSlot slot)
    {
        directories.Remove(slot);
        inodes.Watcher?.NoteUnnamed(slot.Directory, slot.Entry!.Value.Position);
    }

    /// <summary>unlink or rmdir. <paramref name="reserve"/> comes between looking and changing.</summary>
    public void Remove(NameSlot slot, bool isDirectory, Action reserve)
    {
        long now = inodes.NowNanoseconds;
        var parent = OpenDirectory(slot.Directory, now);
        var target = Follow(slot);
        PrepareToDrop(target, parent, isDirectory);
        reserve();
        RemoveName(slot);
        DropLink(target, slot.Directory, ref parent, now);
        inodes.Put(slot.Directory, parent);
    }

    /// <summary>Checks that a name may go, and loads what <see cref="DropLink"/> will change.</summary>
    public void PrepareToDrop(InodeStatus target, in InodeRecord directory, bool expectDirectory)
    {
        RequireUnflagged(directory);
        RequireUnflagged(target.Record);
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

    public void DropLink(InodeStatus target, long directoryInode, ref InodeRecord directory, long now)
    {
        bool isDirectory = target.Record.Type == FileType.Directory;
        var record = target.Record with { Links = isDirectory ? 0 : target.Record.Links - 1, ChangedNanoseconds = now };

        // Rules count a file in its parent, which must not be a folder that it has left. 0 is none.
        _recentLinks.Remove(target.Inode, out long linkedInto);
        bool leavesParent = record.Links > 0 && record.Parent == directoryInode;
        record.Parent = leavesParent && inodes.IsFormat2 ? linkedInto : record.Parent;
        directory.Links -= isDirectory ? 1u : 0;
        inodes.Put(target.Inode, record);
        if (record.Links == 0)
        {
            orphans.Add(target.Inode, record);
        }
    }
}

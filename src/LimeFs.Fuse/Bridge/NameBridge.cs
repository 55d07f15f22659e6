using LimeFs.Core;
using LimeFs.Format.Items;
using LimeFs.Fuse.Handles;
using Tmds.Linux;

namespace LimeFs.Fuse.Bridge;

/// <summary>Requests on the directory tree.</summary>
/// <param name="volume">The open volume.</param>
/// <param name="handles">Its open files.</param>
/// <param name="directories">Its open folders.</param>
/// <param name="accessLists">What new inodes inherit.</param>
/// <param name="options">Whether each change is synced.</param>
/// <param name="notes">Is told of each change.</param>
internal sealed class NameBridge(
    Volume volume, HandleTable handles, DirectoryTable directories, AccessLists accessLists, RemountBridge options,
    ChangeNotes notes)
{
    // About what fits a reply of one page.
    private const int EntriesPerStep = 64;

    // From linux/fs.h.
    private const uint RenameWhiteout = 4;

    public InodeStatus? Lookup(long directory, byte[] name)
    {
        if (!volume.Names.TryLookup(directory, name, out var status))
        {
            return null;
        }

        handles.NoteName(status.Inode, name);
        return status;
    }

    public InodeStatus Create(long directory, byte[] name, Caller caller, uint mode, uint device)
    {
        var wanted = new NewInode(mode, caller.Uid, caller.Gid, device);
        var status = volume.Names.Create(directory, name, accessLists.Inherit(directory, wanted, caller.Umask));
        notes.NoteMade(status.Inode);
        handles.NoteName(status.Inode, name);
        Finish(directory, name);
        return status;
    }

    /// <summary>For open(2). After a crash the name may exist, and ESTALE then has the kernel look it up.</summary>
    public InodeStatus CreateToOpen(long directory, byte[] name, Caller caller, uint mode, int openFlags)
    {
        try
        {
            return Create(directory, name, caller, mode, device: 0);
        }
        catch (FileSystemException error) when (error.Error == Errno.Exists && (openFlags & LibC.O_EXCL) == 0)
        {
            throw new FileSystemException(Errno.Stale);
        }
    }

    public InodeStatus CreateUnnamed(long directory, Caller caller, uint mode)
    {
        var wanted = new NewInode(mode, caller.Uid, caller.Gid);
        var status = volume.Names.CreateUnnamed(directory, accessLists.Inherit(directory, wanted, caller.Umask));
        notes.NoteMade(status.Inode);
        return status;
    }

    public InodeStatus CreateDirectory(long directory, byte[] name, Caller caller, uint permissions) =>
        Create(directory, name, caller, InodeRecord.ModeOf(FileType.Directory, permissions), device: 0);

    public InodeStatus CreateSymbolicLink(long directory, byte[] name, Caller caller, byte[] target)
    {
        var mode = InodeRecord.ModeOf(FileType.SymbolicLink, AccessList.PermissionBits);
        var link = new NewInode(mode, caller.Uid, caller.Gid, LinkTarget: target);
        var status = volume.Names.Create(directory, name, link);
        notes.NoteMade(status.Inode);
        Finish(directory, name);
        return status;
    }

    public InodeStatus Link(long inode, long directory, byte[] name)
    {
        var status = volume.Names.Link(inode, directory, name);
        notes.NoteStatus(inode);
        Finish(directory, name);
        return status;
    }

    public void Unlink(long directory, byte[] name)
    {
        volume.Names.Unlink(directory, name);
        Finish(directory, name);
    }

    public void RemoveDirectory(long directory, byte[] name)
    {
        var removed = Lookup(directory, name);
        volume.Names.RemoveDirectory(directory, name);
        NoteRemoved(removed);
        Finish(directory, name);
    }

    public void Rename(long directory, byte[] name, long newDirectory, byte[] newName, uint flags, Caller caller)
    {
        // An overlay's mark of a deleted name is a character device with the number 0.
        NewInode? whiteout = (flags & RenameWhiteout) != 0
            ? new NewInode(InodeRecord.ModeOf(FileType.CharacterDevice, 0), caller.Uid, caller.Gid)
            : null;
        var mode = (RenameMode)(flags & ~RenameWhiteout);
        var moved = mode == RenameMode.Exchange ? null : Lookup(directory, name);
        var replaced = moved?.Record.Type == FileType.Directory ? Lookup(newDirectory, newName) : null;
        volume.Names.Rename(directory, name, newDirectory, newName, mode, whiteout);
        NoteRemoved(replaced);
        if (whiteout is not null && Lookup(directory, name) is { } made)
        {
            notes.NoteMade(made.Inode);
        }
        else if (moved is { Inode: var inode })
        {
            handles.NoteName(inode, newName);
            bool mayReplace = mode == RenameMode.Replace;
            notes.NoteRename(new LostRename(inode, directory, name, newDirectory, newName, mayReplace));
        }

        if (newDirectory != directory)
        {
            NoteMoved(newDirectory, newName);
            NoteMoved(directory, name);
        }

        notes.NoteName(directory, name);
        Finish(newDirectory, newName);
    }

    /// <summary>
    /// The entries from a position on, read as they are asked for. Those made since the handle last read from the start
    /// are left out.
    /// </summary>
    public IEnumerable<ListedEntry> List(DirectoryHandle handle, long position, bool withStatus)
    {
        if (position == 0 || handle.EndPosition is not { } end)
        {
            handle.EndPosition = end = volume.Inodes.GetStatus(handle.Directory).Record.NextPosition;
        }

        while (position < end
            && volume.Names.List(handle.Directory, position, EntriesPerStep) is [.., var last] entries)
        {
            foreach (var entry in entries.TakeWhile(entry => entry.Position < end))
            {
                handles.NoteName(entry.Inode, entry.Name);
                yield return new ListedEntry(entry, withStatus ? TryGetStatus(entry) : null);
            }

            position = last.Position + 1;
        }
    }

    // One damaged inode must not hide the rest of its folder: its own lookup will tell of it.
    private InodeStatus? TryGetStatus(DirectoryEntry entry)
    {
        try
        {
            var status = volume.Inodes.GetStatus(entry.Inode);
            return status.Record.Generation == entry.Generation && status.Record.Type == entry.Type ? status : null;
        }
        catch (FileSystemException)
        {
            return null;
        }
    }

    private void NoteRemoved(InodeStatus? folder)
    {
        if (folder is { Inode: var inode })
        {
            notes.NoteRemovedFolder(inode);
        }
    }

    private void NoteMoved(long directory, byte[] name)
    {
        if (Lookup(directory, name) is not { } moved)
        {
            return;
        }

        handles.NoteMoved(moved, directory);
        if (moved.Record.Type == FileType.Directory)
        {
            directories.NoteMoved(moved.Inode);
        }
    }

    private void Finish(long directory, byte[] name)
    {
        notes.NoteName(directory, name);
        if (options.SyncsNames)
        {
            volume.Files.Sync(directory);
        }
    }
}

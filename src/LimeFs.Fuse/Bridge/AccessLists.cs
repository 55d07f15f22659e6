using LimeFs.Core;
using LimeFs.Format.Items;

namespace LimeFs.Fuse.Bridge;

/// <summary>
/// The kernel enforces POSIX ACLs, and leaves the rest of acl(5) to us: inheritance, and keeping a list and its mode in step.
/// The two are separate changes of the volume, so where a crash or a full disk has parted them, the mode is right.
/// </summary>
internal sealed class AccessLists(Volume volume)
{
    private const uint GroupAndOthers = 0b000_111_111;

    private static readonly byte[] AccessName = [.. "system.posix_acl_access"u8];
    private static readonly byte[] DefaultName = [.. "system.posix_acl_default"u8];

    public static bool IsAccess(ReadOnlySpan<byte> name) => name.SequenceEqual(AccessName);

    public static bool IsDefault(ReadOnlySpan<byte> name) => name.SequenceEqual(DefaultName);

    public byte[]? GetAccess(long inode) => Find(inode, AccessName)?.WithPermissions(volume.Inodes.GetStatus(inode).Record.Mode).Bytes;

    public void SetAccess(long inode, AccessList list, Caller caller)
    {
        var mode = Privileges.ModeWithoutForeignSetGroupId(volume.Inodes.GetStatus(inode).Record, caller);
        if (list.IsExtended)
        {
            volume.Attributes.Set(inode, AccessName, list.Bytes);
        }
        else
        {
            Remove(inode, AccessName);
        }

        volume.Inodes.Change(inode, new InodeChange((mode & ~AccessList.PermissionBits) | list.Permissions));
    }

    /// <summary>Removing a list that is not there is no error.</summary>
    public void Remove(long inode, byte[] name)
    {
        if (volume.Attributes.Get(inode, name) is not null)
        {
            volume.Attributes.Remove(inode, name);
        }
    }

    /// <summary>Brings the stored list in line with a new mode, for tools that read the image.</summary>
    public void FollowMode(long inode, uint mode)
    {
        try
        {
            if (Find(inode, AccessName) is { } list)
            {
                volume.Attributes.Set(inode, AccessName, list.WithPermissions(mode).Bytes);
            }
        }
        catch (FileSystemException full) when (full.Error == Errno.NoSpace)
        {
            // chmod works on a full volume.
        }
    }

    /// <summary>Makes an inode under its folder's default list, or else under the umask.</summary>
    public InodeStatus Create(long directory, byte[] name, NewInode wanted, uint umask)
    {
        if (Find(directory, DefaultName) is not { } inherited)
        {
            return volume.Names.Create(directory, name, wanted with { Mode = wanted.Mode & ~(umask & AccessList.PermissionBits) });
        }

        // It is its owner's alone until it has the lists, so that a crash in between lets nobody else in.
        var mode = wanted.Mode & (inherited.Permissions | ~AccessList.PermissionBits);
        var (inode, record) = volume.Names.Create(directory, name, wanted with { Mode = mode & ~GroupAndOthers });
        try
        {
            if (inherited.IsExtended)
            {
                volume.Attributes.Set(inode, AccessName, inherited.WithPermissions(mode).Bytes);
            }

            if (record.Type == FileType.Directory)
            {
                volume.Attributes.Set(inode, DefaultName, inherited.Bytes);
            }

            return volume.Inodes.Change(inode, new InodeChange(record.Mode | (mode & GroupAndOthers)));
        }
        catch (FileSystemException)
        {
            Action<long, byte[]> remove = record.Type == FileType.Directory ? volume.Names.RemoveDirectory : volume.Names.Unlink;
            remove(directory, name);
            volume.Inodes.Forget(inode);
            throw;
        }
    }

    private AccessList? Find(long inode, byte[] name) => volume.Attributes.Get(inode, name) is { } bytes ? new AccessList(bytes) : null;
}

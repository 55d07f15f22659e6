using LimeFs.Core;
using LimeFs.Format.Items;

namespace LimeFs.Fuse.Bridge;

/// <summary>
/// The kernel enforces POSIX ACLs, and leaves to us inheritance, and keeping a list and its mode in step.
/// The two are separate changes of the volume, so where a crash or a full disk has parted them, the mode is right.
/// </summary>
internal sealed class AccessLists(Volume volume)
{
    private static readonly byte[] AccessName = [.. PosixAcl.AccessName];
    private static readonly byte[] DefaultName = [.. PosixAcl.DefaultName];

    public static bool IsAccess(ReadOnlySpan<byte> name) => name.SequenceEqual(PosixAcl.AccessName);

    public byte[]? GetAccess(long inode) =>
        Find(inode, AccessName)?.WithPermissions(volume.Inodes.GetStatus(inode).Record.Mode).Bytes;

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

    /// <summary>What a new inode is under its folder's default list, or else under the umask.</summary>
    public NewInode Inherit(long directory, NewInode wanted, uint umask)
    {
        if (Find(directory, DefaultName) is not { } inherited)
        {
            return wanted with { Mode = wanted.Mode & ~(umask & AccessList.PermissionBits) };
        }

        var mode = wanted.Mode & (inherited.Permissions | ~AccessList.PermissionBits);
        List<NamedValue> lists = inherited.IsExtended ? [new(AccessName, inherited.WithPermissions(mode).Bytes)] : [];
        lists.AddRange(InodeRecord.TypeOf(mode) == FileType.Directory ? [new(DefaultName, inherited.Bytes)] : []);
        return wanted with { Mode = mode, Attributes = AttributeSet.Encode(lists) };
    }

    private AccessList? Find(long inode, byte[] name) =>
        volume.Attributes.Get(inode, name) is { } bytes ? new AccessList(bytes) : null;
}

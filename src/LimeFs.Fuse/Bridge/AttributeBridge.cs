using LimeFs.Core;
using LimeFs.Format.Items;
using LimeFs.Fuse.Handles;
using Tmds.Linux;

namespace LimeFs.Fuse.Bridge;

/// <summary>Requests on extended attributes, of which access control lists are two.</summary>
internal sealed class AttributeBridge(
    Volume volume, HandleTable handles, AccessLists accessLists, Privileges privileges, ChangeNotes notes)
{
    public byte[]? Get(long inode, byte[] name) =>
        AccessLists.IsAccess(name)
            ? accessLists.GetAccess(inode)
            : volume.Attributes.Get(inode, RequireSupported(name));

    public void Set(long inode, byte[] name, byte[] value, int flags, Caller caller)
    {
        RequireUnflagged(inode);
        if (AccessLists.IsAccess(name))
        {
            accessLists.SetAccess(inode, new AccessList(value), caller);
        }
        else
        {
            volume.Attributes.Set(inode, RequireSupported(name), value, (AttributeSetMode)flags);
        }

        notes.NoteStatus(inode);
        handles.NoteChanged(inode);
    }

    public void Remove(long inode, byte[] name, Caller caller)
    {
        RequireUnflagged(inode);
        if (privileges.PutsOffRemoving(inode, name, caller))
        {
            return;
        }

        if (PosixAcl.IsAclName(name))
        {
            accessLists.Remove(inode, name);
        }
        else
        {
            volume.Attributes.Remove(inode, RequireSupported(name));
        }

        notes.NoteStatus(inode);
    }

    /// <summary>The names that the caller may see, each with a terminator.</summary>
    public byte[] List(long inode, Caller caller)
    {
        var visible = volume.Attributes.List(inode)
            .Where(name => IsSupported(name) && (caller.IsRoot || !IsTrusted(name)));
        return [.. visible.SelectMany(name => name.Append((byte)0))];
    }

    private static bool IsTrusted(ReadOnlySpan<byte> name) => name.StartsWith("trusted."u8);

    // The volume keeps its rules in another namespace.
    private static bool IsSupported(ReadOnlySpan<byte> name) =>
        name.StartsWith("user."u8) || name.StartsWith("security."u8) || IsTrusted(name) || PosixAcl.IsAclName(name);

    private static byte[] RequireSupported(byte[] name) =>
        IsSupported(name) ? name : throw new FileSystemException((Errno)LibC.EOPNOTSUPP);

    private void RequireUnflagged(long inode) => volume.Inodes.RequireUnflagged(inode);
}

using LimeFs.Core;
using LimeFs.Format.Items;
using LimeFs.Fuse.Handles;
using LimeFs.Fuse.Native;
using LimeFs.Fuse.Sessions;

namespace LimeFs.Fuse.Bridge;

/// <summary>
/// What a file loses when its content or its owner changes. The kernel asks for that ahead of a write, in the very
/// way that it asks for any user's chown(-1, -1). So what a stranger asks for waits until the change itself comes.
/// </summary>
internal sealed class Privileges(Volume volume, HandleTable handles, FuseSession session, bool usesWritebackCache)
{
    private const uint SetUserId = (uint)UnixFileMode.SetUser;
    private const uint SetGroupId = (uint)UnixFileMode.SetGroup;
    private const uint GroupExecute = (uint)UnixFileMode.GroupExecute;

    private static readonly byte[] CapabilityAttribute = [.. "security.capability"u8];

    /// <summary>
    /// A folder keeps both bits. Without group execute set-gid grants nothing, and stays for those who could set it.
    /// </summary>
    public static uint ModeWithoutSetId(in InodeRecord record, Caller caller)
    {
        if (record.Type == FileType.Directory)
        {
            return record.Mode;
        }

        bool groupMayExecute = (record.Mode & GroupExecute) != 0;
        uint mode = groupMayExecute ? record.Mode & ~SetGroupId : ModeWithoutForeignSetGroupId(record, caller);
        return mode & ~SetUserId;
    }

    /// <summary>Only root and the inode's group keep set-gid when they change its permissions.</summary>
    public static uint ModeWithoutForeignSetGroupId(in InodeRecord record, Caller caller) =>
        (record.Mode & SetGroupId) == 0 || caller.IsRoot || caller.IsInGroup(record.Gid)
            ? record.Mode
            : record.Mode & ~SetGroupId;

    /// <summary>Whether the caller could not take the file's privileges away with chmod and setcap.</summary>
    public static bool IsStranger(in InodeRecord record, Caller caller, Capability needed) =>
        !caller.IsRoot && caller.Uid != record.Uid && !ThreadCapabilities.Has(caller.ThreadId, needed);

    public bool PutsOffRemoving(long inode, byte[] attribute, Caller caller)
    {
        // Under writeback_cache, a write does not reach us with its caller.
        var mayBeUnseenWrite = usesWritebackCache && handles.Find(inode)?.Writers > 0;
        return attribute.AsSpan().SequenceEqual(CapabilityAttribute)
            && !mayBeUnseenWrite
            && IsStranger(volume.Inodes.GetStatus(inode).Record, caller, Capability.SetFileCapabilities);
    }

    public void RemoveCapabilities(long inode)
    {
        if (volume.Attributes.Get(inode, CapabilityAttribute) is not null)
        {
            volume.Attributes.Remove(inode, CapabilityAttribute);
        }
    }

    /// <summary>To be called before an open file's content changes.</summary>
    public void RemoveForChange(OpenInode? inode, Caller caller, bool losesSetId)
    {
        if (inode is not { MayHavePrivileges: true })
        {
            return;
        }

        RemoveCapabilities(inode.Number);
        var record = volume.Inodes.GetStatus(inode.Number).Record;
        var mode = losesSetId ? ModeWithoutSetId(record, caller) : record.Mode;
        if (mode != record.Mode)
        {
            volume.Inodes.Change(inode.Number, new InodeChange(mode));
            session.InvalidateStatus(inode.Number);
        }

        inode.MayHavePrivileges = (mode & (SetUserId | SetGroupId)) != 0;
    }
}

using LimeFs.Format.Items;

namespace LimeFs.Fuse.Bridge;

/// <summary>What a file loses when its content or its owner changes.</summary>
internal static class Privileges
{
    private const uint SetUserId = (uint)UnixFileMode.SetUser;
    private const uint SetGroupId = (uint)UnixFileMode.SetGroup;
    private const uint GroupExecute = (uint)UnixFileMode.GroupExecute;

    public static byte[] CapabilityAttribute { get; } = [.. "security.capability"u8];

    /// <summary>A folder keeps both bits. Without group execute set-gid grants nothing, and stays for those who could set it.</summary>
    public static uint ModeWithoutSetId(in InodeRecord record, Caller caller) => record.Type == FileType.Directory
        ? record.Mode
        : ((record.Mode & GroupExecute) != 0 ? record.Mode & ~SetGroupId : ModeWithoutForeignSetGroupId(record, caller)) & ~SetUserId;

    /// <summary>Only root and the inode's group keep set-gid when they change its permissions.</summary>
    public static uint ModeWithoutForeignSetGroupId(in InodeRecord record, Caller caller) =>
        (record.Mode & SetGroupId) == 0 || caller.IsRoot || caller.IsInGroup(record.Gid) ? record.Mode : record.Mode & ~SetGroupId;

    public static bool HasSetId(uint mode) => (mode & (SetUserId | SetGroupId)) != 0;
}

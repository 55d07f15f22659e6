using LimeFs.Core;
using LimeFs.Format.Items;
using LimeFs.Fuse.Handles;
using LimeFs.Fuse.Native;
using Tmds.Linux;

namespace LimeFs.Fuse.Bridge;

/// <summary>
/// Requests on an inode's own fields. Under KILLPRIV_V2 the kernel still removes a file's capabilities, but leaves
/// its set-id bits to us: it flags a chown or a truncate, and sends a SETATTR of nothing before a cached write or a fallocate.
/// </summary>
internal sealed class InodeBridge(Volume volume, HandleTable handles, AccessLists accessLists, bool kernelKeepsTimes)
{
    public InodeStatus GetStatus(long inode) => handles.AsVisible(volume.Inodes.GetStatus(inode));

    /// <summary>The target, with no terminator.</summary>
    public byte[] ReadLink(long inode) => volume.Inodes.ReadLink(inode);

    public InodeStatus Change(long inode, stat values, FuseSetAttributes fields, Caller caller)
    {
        RequireAllowed(GetStatus(inode).Record.Flags, fields);
        var mode = fields.HasFlag(FuseSetAttributes.Mode) ? (ushort)values.st_mode : (uint?)null;
        if (fields.HasFlag(FuseSetAttributes.KillSuid) || (fields & ~FuseSetAttributes.Ctime) == FuseSetAttributes.None)
        {
            mode ??= Privileges.ModeWithoutSetId(GetStatus(inode).Record, caller);
        }

        if (fields.HasFlag(FuseSetAttributes.Mode))
        {
            accessLists.FollowMode(inode, (ushort)values.st_mode);
        }

        if (fields.HasFlag(FuseSetAttributes.Size))
        {
            volume.Files.Truncate(inode, values.st_size);
        }

        handles.NoteChanged(inode, isReshaped: fields.HasFlag(FuseSetAttributes.Size));
        var now = Timestamps.From(DateTimeOffset.UtcNow);
        long? Time(FuseSetAttributes given, FuseSetAttributes present, timespec value) =>
            (fields & present) != 0 ? now : fields.HasFlag(given) ? Timestamps.From(value.tv_sec, value.tv_nsec) : null;

        return volume.Inodes.Change(inode, new InodeChange(
            mode,
            Uid: fields.HasFlag(FuseSetAttributes.Uid) ? (uint)values.st_uid : null,
            Gid: fields.HasFlag(FuseSetAttributes.Gid) ? (uint)values.st_gid : null,
            Time(FuseSetAttributes.Atime, FuseSetAttributes.AtimeNow, values.st_atim),
            Time(FuseSetAttributes.Mtime, FuseSetAttributes.MtimeNow, values.st_mtim),
            Time(FuseSetAttributes.Ctime, FuseSetAttributes.None, values.st_ctim) ?? now));
    }

    // An append-only inode may be touched, and no more. Under writeback_cache the kernel sends each append's time as a given one.
    private void RequireAllowed(InodeFlags flags, FuseSetAttributes fields)
    {
        bool isGiven = (fields & (FuseSetAttributes.Atime | FuseSetAttributes.AtimeNow)) == FuseSetAttributes.Atime
            || ((fields & (FuseSetAttributes.Mtime | FuseSetAttributes.MtimeNow)) == FuseSetAttributes.Mtime && !kernelKeepsTimes)
            || (fields & (FuseSetAttributes.Mode | FuseSetAttributes.Uid | FuseSetAttributes.Gid | FuseSetAttributes.Size)) != 0;
        if (flags.HasFlag(InodeFlags.Immutable) || (flags.HasFlag(InodeFlags.AppendOnly) && isGiven))
        {
            throw new FileSystemException(Errno.NotPermitted);
        }
    }
}

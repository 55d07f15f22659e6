using LimeFs.Core;
using LimeFs.Format.Items;
using LimeFs.Fuse.Handles;
using LimeFs.Fuse.Native;
using LimeFs.Fuse.Sessions;
using Tmds.Linux;

namespace LimeFs.Fuse.Bridge;

/// <summary>
/// Requests on an inode's own fields. Under KILLPRIV_V2 the kernel still removes a file's capabilities, but leaves
/// its set-id bits to us: it flags a chown or a truncate, and sends a SETATTR of nothing before a cached write or a
/// fallocate.
/// </summary>
internal sealed class InodeBridge(
    Volume volume, HandleTable handles, AccessLists accessLists, Privileges privileges, ChangeNotes notes,
    bool kernelKeepsTimes)
{
    /// <summary>The answer to a stat, with no size that a mapping could not reach yet.</summary>
    public InodeStatus GetStatus(long inode)
    {
        // Under writeback_cache the kernel goes by its own size.
        if (kernelKeepsTimes || handles.Find(inode) is not { Writers: > 0, Readers: > 0 } open)
        {
            return volume.Inodes.GetStatus(inode);
        }

        var thread = Worker.Current.Buffer.Header.ProcessId;
        var sizeBytes = open.Edge.AwaitSize(thread, static () => Worker.Current.LeaveLane());
        var status = volume.Inodes.GetStatus(inode);
        return status with { Record = status.Record with { Size = Math.Min(status.Record.Size, sizeBytes) } };
    }

    /// <summary>The target, with no terminator.</summary>
    public byte[] ReadLink(long inode) => volume.Inodes.ReadLink(inode);

    public InodeStatus Change(long inode, stat values, FuseSetAttributes fields, Caller caller)
    {
        var record = volume.Inodes.GetStatus(inode).Record;
        RequireAllowed(record.Flags, fields);
        var mode = fields.HasFlag(FuseSetAttributes.Mode) ? (ushort)values.st_mode : (uint?)null;
        if ((fields & ~(FuseSetAttributes.Ctime | FuseSetAttributes.KillSuid)) == FuseSetAttributes.None)
        {
            mode = ModeAfterEmptyChange(inode, record, caller);
        }
        else if (fields.HasFlag(FuseSetAttributes.KillSuid))
        {
            mode ??= Privileges.ModeWithoutSetId(record, caller);
        }

        const FuseSetAttributes SizeOrOwner = FuseSetAttributes.Size | FuseSetAttributes.Uid | FuseSetAttributes.Gid;
        if ((fields & SizeOrOwner) != 0 && record.Type == FileType.Regular && !caller.IsRoot)
        {
            privileges.RemoveCapabilities(inode);
        }

        if (fields.HasFlag(FuseSetAttributes.Mode))
        {
            accessLists.FollowMode(inode, (ushort)values.st_mode);
        }

        if (fields.HasFlag(FuseSetAttributes.Size))
        {
            volume.Files.Truncate(inode, values.st_size);
            notes.NoteResized(inode);
            handles.NoteResized(inode, caller.ThreadId);
        }

        handles.NoteChanged(inode);
        var now = Timestamps.From(DateTimeOffset.UtcNow);
        long? Time(FuseSetAttributes given, FuseSetAttributes present, timespec value) =>
            (fields & present) != 0 ? now : fields.HasFlag(given) ? Timestamps.From(value.tv_sec, value.tv_nsec) : null;

        var status = volume.Inodes.Change(inode, new InodeChange(
            mode,
            Uid: fields.HasFlag(FuseSetAttributes.Uid) ? (uint)values.st_uid : null,
            Gid: fields.HasFlag(FuseSetAttributes.Gid) ? (uint)values.st_gid : null,
            Time(FuseSetAttributes.Atime, FuseSetAttributes.AtimeNow, values.st_atim),
            Time(FuseSetAttributes.Mtime, FuseSetAttributes.MtimeNow, values.st_mtim),
            Time(FuseSetAttributes.Ctime, FuseSetAttributes.None, values.st_ctim) ?? now));
        notes.NoteStatus(inode);
        return status;
    }

    // It is a chown(-1, -1), or comes before a write, which then removes a stranger's bits itself.
    private uint ModeAfterEmptyChange(long inode, in InodeRecord record, Caller caller)
    {
        var mode = Privileges.ModeWithoutSetId(record, caller);
        if (mode == record.Mode || !Privileges.IsStranger(record, caller, Capability.ActAsOwner))
        {
            return mode;
        }

        return handles.Find(inode)?.Writers > 0 ? record.Mode : throw new FileSystemException(Errno.NotPermitted);
    }

    // An append-only inode may only be touched. Under writeback_cache each append's time comes as a given one.
    private void RequireAllowed(InodeFlags flags, FuseSetAttributes fields)
    {
        const FuseSetAttributes NeverAllowed =
            FuseSetAttributes.Mode | FuseSetAttributes.Uid | FuseSetAttributes.Gid | FuseSetAttributes.Size;
        bool givesAtime = (fields & (FuseSetAttributes.Atime | FuseSetAttributes.AtimeNow)) == FuseSetAttributes.Atime;
        bool givesMtime = (fields & (FuseSetAttributes.Mtime | FuseSetAttributes.MtimeNow)) == FuseSetAttributes.Mtime;
        bool isGiven = givesAtime || (givesMtime && !kernelKeepsTimes) || (fields & NeverAllowed) != 0;
        if (flags.HasFlag(InodeFlags.Immutable) || (flags.HasFlag(InodeFlags.AppendOnly) && isGiven))
        {
            throw new FileSystemException(Errno.NotPermitted);
        }
    }
}

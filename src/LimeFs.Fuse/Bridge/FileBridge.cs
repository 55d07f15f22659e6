using LimeFs.Core;
using LimeFs.Format.Items;
using LimeFs.Fuse.Handles;
using LimeFs.Fuse.Native;
using LimeFs.Fuse.Sessions;
using Tmds.Linux;

namespace LimeFs.Fuse.Bridge;

/// <summary>Requests on the content of regular files. For a direct handle it does what the kernel does around the page cache.</summary>
internal sealed class FileBridge(Volume volume, HandleTable handles, FuseSession session)
{
    // From linux/fs.h and linux/falloc.h; the same on every processor.
    private const int SeekData = 3;
    private const int KeepSize = 0x01;
    private const int PunchHole = 0x02;
    private const int ZeroRange = 0x10;

    public void Open(long inode, ref FuseFileInfo file)
    {
        var isWritable = (file.OpenFlags & (LibC.O_WRONLY | LibC.O_RDWR)) != 0;
        long? appendsFrom = isWritable && volume.Inodes.GetStatus(inode).Record is var record && record.Flags.HasFlag(InodeFlags.AppendOnly) ? record.Size : null;
        if (appendsFrom is not null && (file.OpenFlags & LibC.O_APPEND) == 0)
        {
            throw new FileSystemException(Errno.NotPermitted);
        }

        volume.Files.Open(inode, isWritable);
        file.Handle = handles.Add(inode, isWritable);
        HandleTable.Get(file.Handle).AppendsFrom = appendsFrom;
        file.Hints = FuseFileHints.KeepCache | (HandleTable.Get(file.Handle).IsDirect ? FuseFileHints.DirectIo : FuseFileHints.None);
    }

    public bool HasDirectWriter(long inode) => handles.Find(inode)?.DirectWriters > 0;

    public void Close(long inode, nint handle) => volume.Files.Close(inode, handles.Remove(handle).IsWritable);

    public ReadOnlySpan<byte> Read(in Transfer read, Span<byte> room)
    {
        var (inode, _, readAhead) = HandleTable.Get(read.Handle);
        if (readAhead is not null && read.HasCaller)
        {
            return room[..readAhead.Read(volume.Files, inode, read.Offset, room)];
        }

        if (!read.HasCaller && inode.Unseen is { } unseen)
        {
            lock (inode.WriteOrder)
            {
                unseen.NoteSeen(read.Offset, read.Offset + room.Length);
            }
        }

        return room[..volume.Files.Read(inode.Number, read.Offset, room)];
    }

    public int Write(in Transfer write, ReadOnlySpan<byte> data, Caller caller)
    {
        var handle = HandleTable.Get(write.Handle);
        var inode = handle.Inode;
        var isDirect = handle.IsDirect && write.HasCaller;
        if (handle.AppendsFrom is { } appendsFrom)
        {
            RequireAppending(inode.Number, appendsFrom, write, data);
        }

        if (isDirect && inode.MayHavePrivileges)
        {
            RemovePrivileges(inode, caller, losesSetId: (write.Flags & TransferFlags.KillSuidgid) != 0);
        }

        var length = inode.Unseen is { } unseen
            ? WriteInOrder(inode, unseen, write.Offset, data, isDirect)
            : volume.Files.Write(inode.Number, write.Offset, data);
        inode.NoteWritten(write.Offset, length);
        if (isDirect && (write.OpenFlags & LibC.O_DSYNC) != 0)
        {
            Sync(inode.Number);
        }

        return length;
    }

    public void Sync(long inode) => volume.Files.Sync(inode);

    /// <summary>The kernel asks only for SEEK_DATA and SEEK_HOLE.</summary>
    public long Seek(long inode, long offset, int whence) =>
        whence == SeekData ? volume.Files.SeekData(inode, offset) : volume.Files.SeekHole(inode, offset);

    /// <summary>The kernel passes on no other modes than these.</summary>
    public void Allocate(long inode, int mode, long offset, long length)
    {
        var keepsSize = (mode & KeepSize) != 0;
        switch (mode & ~KeepSize)
        {
            case 0:
                volume.Files.Allocate(inode, offset, length, keepsSize);
                break;
            case PunchHole:
                volume.Files.PunchHole(inode, offset, length);
                break;
            case ZeroRange:
                volume.Files.ZeroRange(inode, offset, length, keepsSize);
                break;
            default:
                throw new FileSystemException((Errno)LibC.EOPNOTSUPP);
        }

        handles.NoteChanged(inode, isReshaped: true);
    }

    // fcntl can take O_APPEND away, and a mapping never had it. Whole pages come back from the cache, with the bytes that they had.
    private void RequireAppending(long inode, long appendsFrom, in Transfer write, ReadOnlySpan<byte> data)
    {
        var record = volume.Inodes.GetStatus(inode).Record;
        var old = new byte[Math.Clamp((write.Flags.HasFlag(TransferFlags.Cache) ? appendsFrom : record.Size) - write.Offset, 0, data.Length)];
        if (old.Length > 0 && record.Flags.HasFlag(InodeFlags.AppendOnly) && !data.StartsWith(old.AsSpan(0, volume.Files.Read(inode, write.Offset, old))))
        {
            throw new FileSystemException(Errno.NotPermitted);
        }
    }

    private int WriteInOrder(OpenInode inode, UnseenWrites unseen, long offset, ReadOnlySpan<byte> data, bool isDirect)
    {
        lock (inode.WriteOrder)
        {
            if (isDirect)
            {
                var length = volume.Files.Write(inode.Number, offset, data);
                unseen.NoteWritten(offset, offset + length);
                return length;
            }

            foreach (var (start, end) in unseen.Exclude(offset, offset + data.Length))
            {
                // The kernel takes a short write-back for a whole one, so the rest is tried for its error.
                for (var next = start; next < end;)
                {
                    next += volume.Files.Write(inode.Number, next, data[(int)(next - offset)..(int)(end - offset)]);
                }
            }

            return data.Length;
        }
    }

    private void RemovePrivileges(OpenInode inode, Caller caller, bool losesSetId)
    {
        if (volume.Attributes.Get(inode.Number, Privileges.CapabilityAttribute) is not null)
        {
            volume.Attributes.Remove(inode.Number, Privileges.CapabilityAttribute);
        }

        var record = volume.Inodes.GetStatus(inode.Number).Record;
        var mode = losesSetId ? Privileges.ModeWithoutSetId(record, caller) : record.Mode;
        if (mode != record.Mode)
        {
            volume.Inodes.Change(inode.Number, new InodeChange(mode));
            session.InvalidateStatus(inode.Number);
        }

        inode.MayHavePrivileges = Privileges.HasSetId(mode);
    }
}

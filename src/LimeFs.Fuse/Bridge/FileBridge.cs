using LimeFs.Core;
using LimeFs.Core.WriteBack;
using LimeFs.Format.Items;
using LimeFs.Fuse.Handles;
using LimeFs.Fuse.Native;
using LimeFs.Fuse.Supervision;
using Tmds.Linux;

namespace LimeFs.Fuse.Bridge;

/// <summary>Requests on the content of regular files.</summary>
/// <remarks>
/// No file bypasses the page cache. The kernel would drop a stale last page only after it has shown the new size, so
/// whoever follows a recording with a mapping or sendfile(2) would get zeros.
/// </remarks>
internal sealed class FileBridge(Volume volume, HandleTable handles, Privileges privileges, ChangeNotes notes)
{
    // From linux/fs.h and linux/falloc.h; the same on every processor.
    private const int SeekData = 3;
    private const int KeepSize = 0x01;
    private const int PunchHole = 0x02;
    private const int ZeroRange = 0x10;

    public bool IsBufferOverfull => volume.Files.IsBufferOverfull;

    public bool IsDiskBehind => volume.Files.IsDiskBehind;

    public bool HasBrokenHandles => handles.HasBroken;

    public bool HasSynchronousWrites(long inode) => handles.Find(inode)?.HasSynchronousWrites == true;

    /// <summary>Null for a handle that may not write any more.</summary>
    public LiveEdge? TryGetEdge(nint handle) => handles.TryGetUnbroken(handle)?.Inode.Edge;

    public void RequireUnbroken(nint handle) => handles.GetUnbroken(handle);

    public void Open(long inode, ref FuseFileInfo file, ulong request, bool isUnnamed = false)
    {
        var isWritable = (file.OpenFlags & (LibC.O_WRONLY | LibC.O_RDWR)) != 0;
        long? appendsFrom = isWritable ? SizeIfAppendOnly(inode) : null;
        if (appendsFrom is not null && (file.OpenFlags & LibC.O_APPEND) == 0)
        {
            throw new FileSystemException(Errno.NotPermitted);
        }

        volume.Files.Open(inode, isWritable);
        var traits = (isWritable ? HandleTraits.Writable : 0)
            | ((file.OpenFlags & LibC.O_WRONLY) == 0 ? HandleTraits.Readable : 0)
            | (isUnnamed ? HandleTraits.Unnamed : 0);
        file.Handle = handles.Add(inode, traits, appendsFrom, request);
        file.Hints = FuseFileHints.KeepCache;
    }

    /// <summary>Opens again what an earlier daemon had open, as far as it still exists.</summary>
    public void Restore(IEnumerable<HandleSlot> slots)
    {
        foreach (var slot in slots.Where(slot => volume.TakenOver.Contains(slot.Inode)))
        {
            // A file that has turned immutable since refuses each write by itself.
            bool isWritable = (slot.Traits & (HandleTraits.Writable | HandleTraits.Broken)) == HandleTraits.Writable
                && !volume.IsReadOnly
                && !volume.Inodes.GetStatus(slot.Inode).Record.Flags.HasFlag(InodeFlags.Immutable);
            volume.Files.Open(slot.Inode, isWritable);
            handles.Restore(isWritable ? slot : slot with { Traits = slot.Traits & ~HandleTraits.Writable });
        }

        foreach (long inode in volume.TakenOver)
        {
            volume.Files.Close(inode, writable: false);
        }
    }

    public void Close(nint number)
    {
        if (handles.Remove(number) is { } handle)
        {
            volume.Files.Close(handle.Inode.Number, handle.IsWritable);
        }
    }

    public ReadOnlySpan<byte> Read(in Transfer read, Span<byte> room) =>
        room[..volume.Files.Read(handles.Get(read.Handle).Inode.Number, read.Offset, room)];

    /// <summary>Queues a write whose writer is ahead of the disk. Null if it may go on.</summary>
    public WriterThrottle.HeldWrite? HoldBack(long inode, in Transfer write) =>
        volume.Files.HoldBack(inode, write.Offset, write.LengthBytes);

    /// <summary>For a write that <see cref="HoldBack"/> has let go.</summary>
    public int Write(in Transfer write, ReadOnlySpan<byte> data, Caller caller)
    {
        var handle = handles.GetUnbroken(write.Handle);
        var inode = handle.Inode;
        if (handle.AppendsFrom is { } appendsFrom)
        {
            RequireAppending(inode.Number, appendsFrom, write, data);
        }

        var isWriteBack = (write.Flags & TransferFlags.Cache) != 0;
        if (!isWriteBack)
        {
            // The kernel appends at the size that it knows, which an open during a restart may not have refreshed.
            bool appends = (write.OpenFlags & LibC.O_APPEND) != 0;
            if (appends && notes.MayHaveStaleSizes && write.Offset != inode.Edge.SizeBytes)
            {
                throw new FileSystemException(Errno.InputOutput);
            }

            privileges.RemoveForChange(inode, caller, losesSetId: (write.Flags & TransferFlags.KillSuidgid) != 0);
        }

        // The kernel sets O_DSYNC for all that makes a write synchronous, but not in write-back.
        if (isWriteBack || (write.OpenFlags & LibC.O_DSYNC) != 0)
        {
            inode.HasSynchronousWrites = true;
        }

        var length = volume.Files.Write(inode.Number, write.Offset, data, isAdmitted: true);
        notes.NoteWritten(inode, length);
        inode.Written?.NoteWritten(write.Offset, length);
        inode.Edge.NoteWritten(write.Offset + length, caller.ThreadId, !isWriteBack && inode.Readers > 0);
        return length;
    }

    public void ParkSync(long inode, Action<Exception?> answer)
    {
        handles.Find(inode)?.Edge.NoteSyncing();
        volume.Files.ParkSync(inode, answer);
    }

    /// <summary>The kernel asks only for SEEK_DATA and SEEK_HOLE.</summary>
    public long Seek(long inode, long offset, int whence) =>
        whence == SeekData ? volume.Files.SeekData(inode, offset) : volume.Files.SeekHole(inode, offset);

    /// <summary>The kernel passes on no other modes than these.</summary>
    public void Allocate(long inode, int mode, long offset, long length, Caller caller)
    {
        privileges.RemoveForChange(handles.Find(inode), caller, losesSetId: !caller.IsRoot);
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

        notes.NoteResized(inode);
        handles.NoteResized(inode, caller.ThreadId);
    }

    private long? SizeIfAppendOnly(long inode)
    {
        var record = volume.Inodes.GetStatus(inode).Record;
        return record.Flags.HasFlag(InodeFlags.AppendOnly) ? record.Size : null;
    }

    // fcntl can take O_APPEND away, and a mapping never had it. The cache sends whole pages, with their old bytes.
    private void RequireAppending(long inode, long appendsFrom, in Transfer write, ReadOnlySpan<byte> data)
    {
        var record = volume.Inodes.GetStatus(inode).Record;
        long protectedEnd = write.Flags.HasFlag(TransferFlags.Cache) ? appendsFrom : record.Size;
        var old = new byte[Math.Clamp(protectedEnd - write.Offset, 0, data.Length)];
        bool touchesProtected = old.Length > 0 && record.Flags.HasFlag(InodeFlags.AppendOnly);
        if (touchesProtected && !data.StartsWith(old.AsSpan(0, volume.Files.Read(inode, write.Offset, old))))
        {
            throw new FileSystemException(Errno.NotPermitted);
        }
    }
}

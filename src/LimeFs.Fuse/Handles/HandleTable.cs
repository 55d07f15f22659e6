using System.Collections.Concurrent;
using System.Runtime.InteropServices;
using LimeFs.Core;
using LimeFs.Fuse.Monitoring;

namespace LimeFs.Fuse.Handles;

/// <summary>
/// The open files, and which of them bypass the page cache. A file that is being written from its start does: Core
/// buffers it anyway, and a second copy would double the cost of a write and push out what others have cached.
/// So does whoever opens it meanwhile, because the kernel would not bring their cached last page up to date.
/// </summary>
/// <param name="inodes">The volume's inodes.</param>
/// <param name="activity">Is told of the files that are written.</param>
/// <param name="allowsDirect">Whether this mount may bypass the cache at all.</param>
/// <param name="readAheadBytes">How far a direct handle reads ahead.</param>
internal sealed class HandleTable(InodeOperations inodes, WriteActivity activity, bool allowsDirect, int readAheadBytes)
{
    private readonly ConcurrentDictionary<long, OpenInode> _inodes = new();
    private readonly Lock _lock = new();

    /// <summary>
    /// Whether the kernel drops cached pages after a direct write, and keeps sendfile(2) on a direct handle out of the cache.
    /// No flag tells. The daemon cannot stand in: dropping a page waits for its read, and no signal ends that wait.
    /// </summary>
    public static bool IsBypassCoherent { get; } = Environment.OSVersion.Version >= new Version(7, 3);

    /// <summary>The handle that <see cref="Add"/> returned this number for.</summary>
    public static FileHandle Get(nint number) => GCHandle<FileHandle>.FromIntPtr(number).Target;

    public OpenInode? Find(long inode) => _inodes.GetValueOrDefault(inode);

    /// <summary>Returns the number by which the kernel will name the new handle.</summary>
    public nint Add(long number, bool isWritable)
    {
        lock (_lock)
        {
            var inode = Find(number) ?? (_inodes[number] = Load(number));
            inode.Written ??= isWritable ? activity.Open(number, inode.Folder) : null;
            var startsFile = isWritable && inode is { SizeBytes: 0, CachedHandles: 0 };
            var isDirect = inode.DirectWriters > 0 || (startsFile && allowsDirect);
            var handle = new FileHandle(inode, isWritable, isDirect ? new ReadAheadWindow(readAheadBytes) : null);
            Count(handle, +1);
            return GCHandle<FileHandle>.ToIntPtr(new GCHandle<FileHandle>(handle));
        }
    }

    public FileHandle Remove(nint number)
    {
        var handle = Get(number);
        GCHandle<FileHandle>.FromIntPtr(number).Dispose();
        handle.ReadAhead?.Dispose();
        lock (_lock)
        {
            Count(handle, -1);
            if (handle.Inode.Handles == 0)
            {
                _inodes.TryRemove(handle.Inode.Number, out _);
                if (handle.Inode.Written is { } written)
                {
                    activity.Close(written);
                }
            }
        }

        return handle;
    }

    /// <summary>To be called after an inode's mode, attributes or, with <paramref name="isReshaped"/>, size or ranges have changed.</summary>
    public void NoteChanged(long number, bool isReshaped)
    {
        // Under the lock, an open either sees the change or is in the table by now.
        lock (_lock)
        {
            if (Find(number) is { } inode)
            {
                inode.MayHavePrivileges = true;
                if (isReshaped)
                {
                    inode.NoteReshaped(inodes.GetStatus(number).Record.Size);
                }
            }
        }
    }

    /// <summary>Hides the growth of a direct write that is under way, because a mapping may not show it yet.</summary>
    public InodeStatus AsVisible(InodeStatus status) => Find(status.Inode) is { DirectWriters: > 0 } inode
        ? status with { Record = status.Record with { Size = Math.Min(status.Record.Size, inode.SizeBytes) } }
        : status;

    /// <summary>To be called after an inode has gone to another folder.</summary>
    public void NoteMoved(InodeStatus moved, long folder) => activity.NoteMoved(moved, folder);

    private OpenInode Load(long number)
    {
        var record = inodes.GetStatus(number).Record;
        return new OpenInode(number, record.Size, record.Parent);
    }

    private static void Count(FileHandle handle, int step)
    {
        var inode = handle.Inode;
        inode.Handles += step;
        inode.CachedHandles += handle.IsDirect ? 0 : step;
        if (handle is { IsDirect: true, IsWritable: true })
        {
            inode.DirectWriters += step;
            inode.Unseen = inode.DirectWriters > 0 ? inode.Unseen ?? new() : null;
        }
    }
}

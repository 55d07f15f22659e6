using System.Collections.Concurrent;
using System.Runtime.InteropServices;
using LimeFs.Core;
using LimeFs.Fuse.Monitoring;

namespace LimeFs.Fuse.Handles;

/// <summary>The open files.</summary>
/// <param name="inodes">The volume's inodes.</param>
/// <param name="activity">Is told of the files that are written.</param>
internal sealed class HandleTable(InodeOperations inodes, WriteActivity activity)
{
    private readonly ConcurrentDictionary<long, OpenInode> _inodes = new();
    private readonly Lock _lock = new();

    /// <summary>The handle that <see cref="Add"/> returned this number for.</summary>
    public static FileHandle Get(nint number) => GCHandle<FileHandle>.FromIntPtr(number).Target;

    public OpenInode? Find(long inode) => _inodes.GetValueOrDefault(inode);

    /// <summary>Returns the number by which the kernel will name the new handle.</summary>
    public nint Add(long number, bool isWritable, bool isReadable)
    {
        lock (_lock)
        {
            var inode = Find(number) ?? (_inodes[number] = Load(number));
            inode.Written ??= isWritable ? activity.Open(number, inode.Folder) : null;
            var handle = new FileHandle(inode, isWritable, isReadable);
            Count(handle, +1);
            return GCHandle<FileHandle>.ToIntPtr(new GCHandle<FileHandle>(handle));
        }
    }

    public FileHandle Remove(nint number)
    {
        var handle = Get(number);
        GCHandle<FileHandle>.FromIntPtr(number).Dispose();
        lock (_lock)
        {
            Count(handle, -1);
            if (handle.Inode.Handles == 0)
            {
                _inodes.TryRemove(handle.Inode.Number, out _);
                handle.Inode.Edge.Dispose();
                if (handle.Inode.Written is { } written)
                {
                    activity.Close(written);
                }
            }
        }

        return handle;
    }

    /// <summary>To be called after an inode's mode or attributes have changed.</summary>
    public void NoteChanged(long number)
    {
        // Under the lock, an open either sees the change or is in the table by now.
        lock (_lock)
        {
            Find(number)?.MayHavePrivileges = true;
        }
    }

    /// <summary>To be called after a truncate or a fallocate, with the thread that asked for it.</summary>
    public void NoteResized(long number, uint thread)
    {
        lock (_lock)
        {
            Find(number)?.Edge.NoteResized(inodes.GetStatus(number).Record.Size, thread);
        }
    }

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
        inode.Readers += handle.IsReadable ? step : 0;
        inode.Writers += handle.IsWritable ? step : 0;
    }
}

using System.Collections.Concurrent;
using LimeFs.Core;
using LimeFs.Fuse.Monitoring;
using LimeFs.Fuse.Supervision;

namespace LimeFs.Fuse.Handles;

/// <summary>The open files.</summary>
/// <param name="inodes">The volume's inodes.</param>
/// <param name="activity">Is told of the files that are written.</param>
/// <param name="slots">Gives the handles their numbers, and keeps them for the next daemon.</param>
internal sealed class HandleTable(InodeOperations inodes, WriteActivity activity, HandleSlots slots)
{
    private readonly ConcurrentDictionary<nint, FileHandle> _handles = new();
    private readonly ConcurrentDictionary<long, OpenInode> _inodes = new();
    private readonly Lock _lock = new();

    public bool HasBroken => _handles.Any(entry => entry.Value.IsBroken);

    /// <summary>It fails for the handle of a file that a crash has taken back.</summary>
    public FileHandle Get(nint number) =>
        _handles.TryGetValue(number, out var handle) ? handle : throw new FileSystemException(Errno.InputOutput);

    /// <summary>The same for a change or a sync, which a handle that has lost bytes may not make.</summary>
    public FileHandle GetUnbroken(nint number) =>
        TryGetUnbroken(number) ?? throw new FileSystemException(Errno.InputOutput);

    public FileHandle? TryGetUnbroken(nint number) =>
        _handles.TryGetValue(number, out var handle) && !handle.IsBroken ? handle : null;

    public OpenInode? Find(long inode) => _inodes.GetValueOrDefault(inode);

    /// <summary>Returns the number by which the kernel will name the new handle.</summary>
    public nint Add(long inode, HandleTraits traits, long? appendsFrom, ulong request)
    {
        nint number = slots.Add(inode, traits, request, appendsFrom ?? -1);
        Restore(slots[number]);
        return number;
    }

    /// <summary>Makes the handle that a slot describes. Its file is open.</summary>
    public void Restore(HandleSlot slot)
    {
        lock (_lock)
        {
            var inode = Find(slot.Inode) ?? (_inodes[slot.Inode] = Load(slot.Inode));
            var handle = new FileHandle(inode, slot.Traits, slot.Position >= 0 ? slot.Position : null);
            inode.Written ??= handle.IsWritable ? activity.Open(slot.Inode, inode.Folder) : null;
            Count(handle, +1);
            _handles[slot.Number] = handle;
        }
    }

    /// <summary>Null if its file is not open, as after a crash.</summary>
    public FileHandle? Remove(nint number)
    {
        slots.Remove(number);
        if (!_handles.TryRemove(number, out var handle))
        {
            return null;
        }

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

    /// <summary>To be called when the kernel is given a name, by which it may open the file.</summary>
    public void NoteName(long inode, ReadOnlySpan<byte> name) => activity.Sidecars.NoteName(inode, name);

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

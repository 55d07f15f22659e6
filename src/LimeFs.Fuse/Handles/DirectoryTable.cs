using System.Runtime.InteropServices;

namespace LimeFs.Fuse.Handles;

/// <summary>
/// The open folders, and which handle may use the kernel's cache of a listing. At most one of a folder's may at a time:
/// each listing has an end of its own, and the kernel would take an older one's for the end of the folder.
/// </summary>
internal sealed class DirectoryTable
{
    private readonly HashSet<long> _cachedAndOpen = [];

    // The kernel would keep their old "..", until it forgets them.
    private readonly HashSet<long> _moved = [];
    private readonly Lock _lock = new();

    public static DirectoryHandle Get(nint number) => GCHandle<DirectoryHandle>.FromIntPtr(number).Target;

    /// <summary>Returns the number by which the kernel will name the new handle.</summary>
    public nint Add(long directory)
    {
        lock (_lock)
        {
            bool isCached = !_moved.Contains(directory) && _cachedAndOpen.Add(directory);
            var handle = new DirectoryHandle(directory, isCached);
            return GCHandle<DirectoryHandle>.ToIntPtr(new GCHandle<DirectoryHandle>(handle));
        }
    }

    public void Remove(nint number)
    {
        var handle = Get(number);
        GCHandle<DirectoryHandle>.FromIntPtr(number).Dispose();
        if (handle.IsCached)
        {
            lock (_lock)
            {
                _cachedAndOpen.Remove(handle.Directory);
            }
        }
    }

    public void NoteMoved(long directory)
    {
        lock (_lock)
        {
            _moved.Add(directory);
        }
    }

    public void NoteForgotten(long inode)
    {
        lock (_lock)
        {
            _moved.Remove(inode);
        }
    }
}

/// <summary>One open of a folder. The kernel sends its requests one at a time.</summary>
internal sealed class DirectoryHandle(long directory, bool isCached)
{
    public long Directory => directory;

    public bool IsCached => isCached;

    /// <summary>
    /// The first position that was unused when the listing began. A renamed entry gets a later one, and would be met
    /// again for ever.
    /// </summary>
    public long? EndPosition { get; set; }
}

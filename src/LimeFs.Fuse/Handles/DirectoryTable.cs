using LimeFs.Fuse.Supervision;

namespace LimeFs.Fuse.Handles;

/// <summary>
/// The open folders, and which handle may use the kernel's cache of a listing. At most one of a folder's may at a time:
/// each listing has an end of its own, and the kernel would take an older one's for the end of the folder.
/// </summary>
internal sealed class DirectoryTable(HandleSlots slots)
{
    private readonly HashSet<long> _cachedAndOpen =
        [.. slots.List().Where(slot => slot.Traits.HasFlag(HandleTraits.Cached)).Select(slot => slot.Inode)];

    // The kernel would keep their old "..", until it forgets them.
    private readonly HashSet<long> _moved = [];
    private readonly Lock _lock = new();

    public DirectoryHandle Get(nint number) => new(slots, number);

    /// <summary>Returns the number by which the kernel will name the new handle.</summary>
    public nint Add(long directory, ulong request)
    {
        lock (_lock)
        {
            bool isCached = !_moved.Contains(directory) && _cachedAndOpen.Add(directory);
            return slots.Add(directory, HandleTraits.Folder | (isCached ? HandleTraits.Cached : 0), request);
        }
    }

    public void Remove(nint number)
    {
        lock (_lock)
        {
            if (slots[number] is var slot && slot.Number == number && slot.Traits.HasFlag(HandleTraits.Cached))
            {
                _cachedAndOpen.Remove(slot.Inode);
            }

            slots.Remove(number);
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
internal sealed class DirectoryHandle(HandleSlots slots, nint number)
{
    public long Directory => slots[number].Inode;

    public bool IsCached => slots[number].Traits.HasFlag(HandleTraits.Cached);

    /// <summary>
    /// The first position that was unused when the listing began. A renamed entry gets a later one, and would be met
    /// again for ever.
    /// </summary>
    public long? EndPosition
    {
        get => slots[number].Position is >= 0 and var position ? position : null;
        set => slots[number].Position = value ?? -1;
    }
}

using LimeFs.Format;
using LimeFs.Format.Items;

namespace LimeFs.Core.Metadata;

/// <summary>The entries of all directories, by name and by position.</summary>
internal sealed class DirectoryIndex(ItemStore store, long seed)
{
    /// <summary>Looks a name up, and loads all that adding, replacing or removing it will touch.</summary>
    public NameSlot Find(long directory, byte[] name)
    {
        var slots = NameIndexItem.SlotsOf(directory, name, seed);
        var free = slots.First;
        foreach (var (slot, value) in store.Search.Items(slots))
        {
            var key = new ItemKey(directory, ItemKind.Entry, NameIndexItem.ReadPosition(value.Span));
            if (!store.Search.TryGet(key, out var item))
            {
                throw new VolumeDamagedException($"the index of directory {directory} leads to a missing entry");
            }

            if (item.Value.Span[DirectoryEntry.HeaderBytes..].SequenceEqual(name))
            {
                return new NameSlot(directory, name, slot, DirectoryEntry.Read(key, item.Value.Span));
            }

            free = slot == free ? free.Next : free;
        }

        return new NameSlot(directory, name, slots.Contains(free) ? free : null, Entry: null);
    }

    /// <summary>Checks that a name can be added, and loads the place where it will go.</summary>
    public void PrepareToAdd(NameSlot slot, in InodeRecord directory)
    {
        if (slot.IndexKey is null || directory.NextPosition >= ItemKey.MaxOffset)
        {
            throw new FileSystemException(Errno.NoSpace, "the directory has no place for this name");
        }

        store.Search.Preload(new ItemKey(slot.Directory, ItemKind.Entry, directory.NextPosition));
    }

    /// <summary>
    /// Points a name at an inode. One that exists keeps its position, so a listing in progress meets it once.
    /// </summary>
    public void Set(NameSlot slot, ref InodeRecord directory, long inode, in InodeRecord target)
    {
        long position = slot.Entry?.Position ?? directory.NextPosition++;
        var named = new DirectoryEntry(position, inode, target.Generation, target.Type, slot.Name);
        store.Put(named.ToItem(slot.Directory));
        if (slot is { Entry: null, IndexKey: { } key })
        {
            store.Put(NameIndexItem.ToItem(key, position));
        }
    }

    public void Remove(NameSlot slot)
    {
        if (slot is { Entry: { } entry, IndexKey: { } key })
        {
            store.Delete(new ItemKey(slot.Directory, ItemKind.Entry, entry.Position));
            store.Delete(key);
        }
    }

    public bool IsEmpty(long directory) => !store.Search.TryFirst(KeyRange.Of(directory, ItemKind.Entry), out _);

    public IEnumerable<DirectoryEntry> List(long directory, long firstPosition) =>
        store.Search.Items(KeyRange.Of(directory, ItemKind.Entry, Math.Clamp(firstPosition, 0, ItemKey.MaxOffset)))
            .Select(item => DirectoryEntry.Read(item.Key, item.Value.Span));
}

using LimeFs.Core.Buffers;
using LimeFs.Core.Metadata;
using LimeFs.Core.Trees;
using LimeFs.Format.Checksums;
using LimeFs.Format.Items;

namespace LimeFs.Core.Queries;

/// <summary>
/// Finds a name of an inode, in short holds of the volume lock. It is slow in a large directory: nothing leads from an
/// inode to its entry.
/// </summary>
internal sealed class PathSearch(VolumeLock volumeLock, ItemStore store, InodeTable inodes)
{
    // Linux's PATH_MAX.
    private const int MostPathBytes = 4096;
    private const int ItemsPerStep = 1024;

    public byte[]? Find(long inode) => Find([inode], CancellationToken.None).GetValueOrDefault(inode);

    /// <summary>The path from the root of each inode that has one. Each directory is read once.</summary>
    public Dictionary<long, byte[]> Find(IEnumerable<long> inodes, CancellationToken cancellation)
    {
        Dictionary<long, (long Directory, byte[] Name)> names = [];
        HashSet<long> seen = [InodeRecord.RootNumber];
        List<long> wanted = [.. inodes];
        for (var next = wanted; next.Count > 0;)
        {
            var hints = next.Where(seen.Add)
                .Select(inode => (Inode: inode, Parent: ParentOf(inode)))
                .Where(hint => hint.Parent is not null)
                .ToList();
            foreach (var siblings in hints.GroupBy(hint => hint.Parent!.Value, hint => hint.Inode))
            {
                Search(KeyRange.Of(siblings.Key, ItemKind.Entry), [.. siblings], names, cancellation);
            }

            // A file's parent is only a hint: the name that it had there may be gone, and another left.
            HashSet<long> missing = [.. hints.Select(hint => hint.Inode).Where(inode => !names.ContainsKey(inode))];
            Search(KeyRange.All with { Last = ChecksumItem.FirstKey.Previous }, missing, names, cancellation);
            next = [.. hints.Where(hint => names.ContainsKey(hint.Inode)).Select(hint => names[hint.Inode].Directory)];
        }

        return wanted.Distinct()
            .Where(inode => inode == InodeRecord.RootNumber || names.ContainsKey(inode))
            .ToDictionary(inode => inode, inode => Join(inode, names));
    }

    private static byte[] Join(long inode, Dictionary<long, (long Directory, byte[] Name)> names)
    {
        byte[] path = [];
        for (; path.Length < MostPathBytes && names.TryGetValue(inode, out var name); inode = name.Directory)
        {
            path = [(byte)'/', .. name.Name, .. path];
        }

        return inode != InodeRecord.RootNumber ? [.. "..."u8, .. path] : path.Length > 0 ? path : [(byte)'/'];
    }

    private long? ParentOf(long inode)
    {
        try
        {
            return volumeLock.Run(() =>
                inodes.TryGet(inode, out var record) && record.Links > 0 ? record.Parent : (long?)null);
        }
        catch (FileSystemException)
        {
            return null;
        }
    }

    private void Search(
        KeyRange keys, HashSet<long> wanted, Dictionary<long, (long, byte[])> names, CancellationToken cancellation)
    {
        try
        {
            for (ItemKey? from = keys.First; from is { } first && wanted.Count > 0; volumeLock.LetOthersIn())
            {
                cancellation.ThrowIfCancellationRequested();
                from = volumeLock.Run(() =>
                {
                    int count = 0;
                    foreach (var (key, value) in store.Search.Items(keys with { First = first }))
                    {
                        if (++count > ItemsPerStep)
                        {
                            return key;
                        }

                        if (key.Kind == ItemKind.Entry && DirectoryEntry.Read(key, value.Span) is var entry
                            && wanted.Remove(entry.Inode))
                        {
                            names[entry.Inode] = (key.Inode, entry.Name);
                        }
                    }

                    return (ItemKey?)null;
                });
            }
        }
        catch (FileSystemException)
        {
            // The volume lock has logged it. Those that are left have no name to tell.
        }
    }
}

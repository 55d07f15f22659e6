using LimeFs.Core;
using LimeFs.Format.Items;

namespace LogFs.Cleaner.Running;

/// <summary>The order in which a recursive read meets a volume's files.</summary>
internal static class ReadOrder
{
    private const int EntriesPerCall = 1024;

    /// <summary>The regular files under a directory, depth first in readdir order, once for each name.</summary>
    public static IEnumerable<long> Of(Volume volume, long directory, CancellationToken cancellation)
    {
        // A rename during the walk, or damage, may lead to a directory twice.
        HashSet<long> entered = [directory];
        var open = new Stack<IEnumerator<DirectoryEntry>>([Entries(volume, directory)]);
        while (open.TryPeek(out var entries))
        {
            cancellation.ThrowIfCancellationRequested();
            if (!entries.MoveNext())
            {
                open.Pop();
            }
            else if (entries.Current.Type == FileType.Regular)
            {
                yield return entries.Current.Inode;
            }
            else if (entries.Current.Type == FileType.Directory && entered.Add(entries.Current.Inode))
            {
                open.Push(Entries(volume, entries.Current.Inode));
            }
        }
    }

    private static IEnumerator<DirectoryEntry> Entries(Volume volume, long directory)
    {
        var page = List(volume, directory, DirectoryEntry.FirstPosition);
        for (; page.Count > 0; page = List(volume, directory, page[^1].Position + 1))
        {
            foreach (var entry in page)
            {
                yield return entry;
            }
        }
    }

    private static IReadOnlyList<DirectoryEntry> List(Volume volume, long directory, long position)
    {
        try
        {
            // A listing clamps its position, so a last entry at the very end would come for ever.
            return position > ItemKey.MaxOffset ? [] : volume.Names.List(directory, position, EntriesPerCall);
        }
        catch (FileSystemException gone) when (gone.Error != Errno.InputOutput)
        {
            return [];
        }
    }
}

using LimeFs.Format;
using LimeFs.Format.Items;
using LimeFs.Format.Text;

namespace LimeFs.Check.Salvage;

/// <summary>Paths inside a volume. They start at its root, slash or no slash, and follow no symbolic link.</summary>
internal static class VolumePath
{
    /// <summary>Linux's PATH_MAX, less the terminator. Directories may nest deeper than a path can tell.</summary>
    public const int MaxBytes = 4095;

    public const byte Separator = (byte)'/';

    /// <summary>
    /// The entries that lead from the root to the path. It lists each directory, so a damaged name index does not
    /// matter.
    /// </summary>
    public static List<DirectoryEntry> Resolve(ItemView items, ReadOnlySpan<byte> path)
    {
        List<DirectoryEntry> steps = [];
        foreach (var range in path.Split(Separator))
        {
            byte[] name = path[range].ToArray();
            if (name is [(byte)'.', (byte)'.'])
            {
                steps = steps[..Math.Max(0, steps.Count - 1)];
            }
            else if (name is not ([] or [(byte)'.']))
            {
                var entries = items.ReadEntries(InodeOf(steps));
                var entry = entries.FirstOrDefault(entry => entry.Name.AsSpan().SequenceEqual(name));
                steps.Add(entry.Name is not null ? entry : throw new LimeFsException(
                    $"the volume has no {NameText.ForTerminal(path[..range.End])}; " +
                    "paths start at its root, and 'limefs inspect ls' lists a directory"));
            }
        }

        return steps;
    }

    public static long InodeOf(List<DirectoryEntry> steps) =>
        steps is [.., var last] ? last.Inode : InodeRecord.RootNumber;

    /// <summary>The path of a sequence of names, from the root down.</summary>
    public static byte[] Join(IEnumerable<byte[]> names)
    {
        List<byte> path = [];
        foreach (byte[] name in names)
        {
            path.Add(Separator);
            path.AddRange(name);
        }

        return path.Count == 0 ? [Separator] : [.. path];
    }

    /// <summary>Whether a path is the other one, or lies under it.</summary>
    public static bool IsWithin(ReadOnlySpan<byte> path, ReadOnlySpan<byte> top) =>
        top is [Separator] || (path.StartsWith(top) && path[top.Length..] is [] or [Separator, ..]);
}

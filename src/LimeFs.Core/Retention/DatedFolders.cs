using System.Buffers;
using LimeFs.Core.Operations;
using LimeFs.Format.Items;

namespace LimeFs.Core.Retention;

/// <summary>
/// Tells whether recorders are done with a folder. They are if it, or a folder above it within the rule's, is named for a date,
/// and a sibling with a later date holds a newer file. Made ahead of time, tomorrow's folder proves nothing. All under the gate.
/// </summary>
internal sealed class DatedFolders(Engine engine)
{
    // How far it looks. What it does not find, it keeps.
    private const int MostEntries = 4096;
    private const int MostSiblings = 32;
    private const int MostDepth = 4;

    private static readonly SearchValues<byte> DateBytes = SearchValues.Create("0123456789-_.: T"u8);

    /// <summary>A folder's entry if it is finished, or else null.</summary>
    /// <param name="directory">The folder.</param>
    /// <param name="top">The rule's folder, above it.</param>
    /// <param name="lastInode">The last file that it held.</param>
    public DirectoryEntry? FindIfFinished(long directory, long top, long lastInode)
    {
        List<(long Parent, DirectoryEntry Entry)> path = [];
        foreach (var (inode, record) in Guard.Ancestry(engine, directory).TakeWhile(folder => folder.Inode != top))
        {
            var entry = List(record.Parent, 0).Take(MostEntries).FirstOrDefault(entry => entry.Inode == inode);
            if (entry.Inode != inode)
            {
                return null;
            }

            path.Insert(0, (record.Parent, entry));
        }

        bool isDated = false;
        foreach (var (parent, entry) in path)
        {
            // Inside a date, two digits are a month, a day or an hour.
            isDated = StartsWithYear(entry.Name) || (isDated && entry.Name is [>= (byte)'0' and <= (byte)'9', >= (byte)'0' and <= (byte)'9']);
            if (isDated && List(parent, entry.Position + 1).Take(MostSiblings).Any(sibling => IsLater(sibling, entry) && HoldsNewer(sibling, lastInode, MostDepth)))
            {
                return path[^1].Entry;
            }
        }

        return null;
    }

    private static bool StartsWithYear(ReadOnlySpan<byte> name) =>
        name is [_, _, >= (byte)'0' and <= (byte)'9', >= (byte)'0' and <= (byte)'9', ..] && (name.StartsWith("19"u8) || name.StartsWith("20"u8)) && !name.ContainsAnyExcept(DateBytes);

    private static bool IsLater(DirectoryEntry sibling, DirectoryEntry entry) =>
        sibling.Type == FileType.Directory && sibling.Name.Length == entry.Name.Length && !sibling.Name.AsSpan().ContainsAnyExcept(DateBytes)
        && sibling.Name.AsSpan().SequenceCompareTo(entry.Name) > 0;

    private bool HoldsNewer(DirectoryEntry entry, long inode, int depth) => entry.Type == FileType.Directory
        ? depth > 0 && List(entry.Inode, 0).Take(depth * 2).Any(child => HoldsNewer(child, inode, depth - 1))
        : entry.Type == FileType.Regular && entry.Inode > inode;

    private IEnumerable<DirectoryEntry> List(long directory, long position) => engine.Catalog.Directories.List(directory, position);
}

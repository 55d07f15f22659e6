using LimeFs.Core.Buffers;
using LimeFs.Core.Metadata;
using LimeFs.Core.Trees;
using LimeFs.Format.Items;

namespace LimeFs.Core.Retention;

/// <summary>
/// Tells whether recorders are done with a folder. They are if it, or a folder above it within the rule's, is named for
/// a date, and a sibling with a later date holds a newer file. Made ahead of time, tomorrow's folder proves nothing.
/// </summary>
internal sealed class DatedFolders(InodeTable inodes, DirectoryIndex directories, Census census, Choice emptying)
{
    // How far it looks. What it does not find, it keeps.
    private const int MostSiblings = 32;
    private const int MostDepth = 4;

    private readonly long _lastPlace = census.Timeline.PlaceOf(emptying.Record);

    // Next year's folder may have been made ahead.
    private readonly int _lastYear = 1 + DateTime.UnixEpoch.AddTicks(
        Math.Max(inodes.NowNanoseconds, emptying.Record.ModifiedNanoseconds) / 100).Year;

    /// <summary>How many folders are finished, from the one that the file has left upward.</summary>
    /// <param name="top">The rule's folder.</param>
    public int CountFinished(long top)
    {
        VolumeLock.AssertHeld();
        List<(long Parent, DirectoryEntry Entry)> path = [];
        foreach (var (inode, record) in inodes.Ancestry(emptying.Directory).TakeWhile(one => one.Inode != top))
        {
            if (census.EntryOf(inode) is not { } entry)
            {
                return 0;
            }

            path.Add((record.Parent, entry));
        }

        path.Reverse();
        bool isDated = false;
        foreach (var (index, (parent, entry)) in path.Index())
        {
            byte[] below = index + 1 < path.Count ? path[index + 1].Entry.Name : [];
            var name = DatedName.Read(entry.Name, below, isInsideDate: isDated, _lastYear);
            isDated = name is not null;
            if (name is not null && SiblingsOf(parent, entry).Any(sibling =>
                sibling.Type == FileType.Directory && name.IsBefore(sibling.Name) && HoldsNewer(sibling, MostDepth)))
            {
                return path.Count - index;
            }
        }

        return 0;
    }

    // A copy makes folders in any order.
    private IEnumerable<DirectoryEntry> SiblingsOf(long parent, DirectoryEntry entry) =>
        List(parent, entry.Position + 1).Take(MostSiblings)
            .Concat(List(parent, entry.Position - MostSiblings).Take(MostSiblings))
            .Concat(List(parent, 0).Take(MostSiblings));

    private bool HoldsNewer(DirectoryEntry entry, int depth) => entry.Type == FileType.Directory
        ? depth > 0 && List(entry.Inode, 0).Take(depth * 2).Any(child => HoldsNewer(child, depth - 1))
        : entry.Type == FileType.Regular && IsNewer(entry.Inode);

    private bool IsNewer(long inode) => inode > emptying.Entry.Inode
        || (inodes.TryGet(inode, out var record) && census.Timeline.PlaceOf(record) > _lastPlace);

    private IEnumerable<DirectoryEntry> List(long directory, long position) => directories.List(directory, position);
}

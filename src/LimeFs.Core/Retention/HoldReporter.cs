using LimeFs.Core.Buffers;
using LimeFs.Core.Queries;
using LimeFs.Core.Trees;
using LimeFs.Format.Control;

namespace LimeFs.Core.Retention;

/// <summary>Tells which holds concern a folder.</summary>
internal sealed class HoldReporter(
    VolumeLock volumeLock, InodeTable inodes, PathSearch paths, RuleStore store, AgeClock clock, RuleBook book)
{
    /// <summary>The next in the order of their keys that is above the folder, at it, or in the asker's sight.</summary>
    public (long Folder, HoldStatus Status)? FindNext(long folder, (long Folder, uint Id) after, Credentials asker)
    {
        var later = volumeLock.Run(() => book.Holds.Where(hold => hold.Key.CompareTo(after) > 0).ToList());
        foreach (var hold in later.OrderBy(hold => hold.Key))
        {
            var (left, depth) = volumeLock.Run(() => (hold.MillisecondsLeft(clock), DepthOf(hold, folder, asker)));
            if (left > 0 && depth is { } levels)
            {
                byte[]? path = levels < 0 ? null : levels == 0 ? [] : LastNames(paths.Find(hold.Folder) ?? [], levels);
                TimeSpan? length = left == StoredHold.ForEver ? null : TimeSpan.FromMilliseconds(left);
                return (hold.Folder, new HoldStatus(path, hold.Terms, hold.Uid, hold.SetNanoseconds, length));
            }
        }

        return null;
    }

    private static byte[] LastNames(byte[] path, int count)
    {
        int start = path.Length;
        for (; count > 0 && start > 0; count--)
        {
            start = Math.Max(0, path.AsSpan(0, start).LastIndexOf((byte)'/'));
        }

        return path[Math.Max(Math.Min(start + 1, path.Length), path.Length - JobStatus.MaxPayloadBytes)..];
    }

    /// <summary>How far under the folder it lies. It is negative above, and null elsewhere or out of sight.</summary>
    private int? DepthOf(StoredHold hold, long folder, Credentials asker)
    {
        const uint List = Credentials.Read | Credentials.Search;
        var wayUp = inodes.IsLiveDirectory(hold.Folder) ? inodes.Ancestry(hold.Folder) : [];
        foreach (var (depth, (inode, record)) in wayUp.Index())
        {
            if (depth > 0 && !asker.May(List, record, () => store.HasAccessList(inode)))
            {
                break;
            }

            if (inode == folder)
            {
                return depth;
            }
        }

        return inodes.Ancestry(folder).Any(above => above.Inode == hold.Folder) ? -1 : null;
    }
}

using LimeFs.Core.Buffers;
using LimeFs.Core.Queries;
using LimeFs.Core.Threading;
using LimeFs.Core.Trees;
using LimeFs.Format.Items;

namespace LimeFs.Core.Retention;

/// <summary>Where the rules' folders lie. It is kept in memory, so that a report or a log line needs no disk.</summary>
internal sealed class RulePlaces(
    VolumeLock volumeLock, InodeTable inodes, IPlatform platform, PathSearch search, RuleStore store, RuleBook book)
{
    private readonly ILock _finding = platform.NewLock();
    private volatile Dictionary<long, Place>? _places;

    private Dictionary<long, Place> Places => _places ?? Refresh();

    /// <summary>Finds them anew if a folder may have moved. It may read the disk.</summary>
    public Dictionary<long, Place> Refresh()
    {
        using (_finding.Hold())
        {
            var moved = volumeLock.Run(() => book.TakeMoved() || _places is null ? book.Rules.Keys.ToList() : null);
            if (moved is { } folders)
            {
                var paths = search.Find(folders, CancellationToken.None);
                Dictionary<long, Step> steps = [];
                _places = folders.ToDictionary(
                    folder => folder,
                    folder => new Place(paths.GetValueOrDefault(folder, []), FindWayUp(folder, steps)));
            }

            return _places!;
        }
    }

    /// <summary>From the volume's root.</summary>
    public byte[] PathOf(long ruled) => Places.GetValueOrDefault(ruled)?.Path ?? [];

    /// <summary>
    /// The path from a folder to a rule's; null if that is not at or under it, or the asker could not list the way.
    /// </summary>
    public byte[]? PathFrom(long folder, long ruled, Credentials asker)
    {
        var place = Places.GetValueOrDefault(ruled);
        var (step, depth) = (place?.WayUp, 0);
        for (; step is not null && step.Inode != folder; depth++)
        {
            var above = step.Above;
            bool mayList = above is not null
                && asker.May(Credentials.Read | Credentials.Search, above.Record, () => above.HasAccessList);
            step = mayList ? above : null;
        }

        if (place is null || step is null)
        {
            return null;
        }

        int start = place.Path.Length;
        for (; depth > 0 && start > 0; depth--)
        {
            start = Math.Max(0, place.Path.AsSpan(0, start).LastIndexOf((byte)'/'));
        }

        return place.Path[Math.Min(start + 1, place.Path.Length)..];
    }

    // Rules share the steps that they have in common.
    private Step FindWayUp(long folder, Dictionary<long, Step> known)
    {
        try
        {
            return volumeLock.Run(() =>
            {
                var way = inodes.Ancestry(folder).TakeWhile(step => !known.ContainsKey(step.Inode)).ToList();
                foreach (var (inode, record) in Enumerable.Reverse(way))
                {
                    var above = inode == InodeRecord.RootNumber ? null : known[record.Parent];
                    known[inode] = new Step(inode, record, store.HasAccessList(inode), above);
                }

                return known[folder];
            });
        }
        catch (FileSystemException)
        {
            // Root must still hear of the rule.
            return new Step(folder, default, true, new Step(InodeRecord.RootNumber, default, true, Above: null));
        }
    }

    internal sealed record Place(byte[] Path, Step WayUp);

    internal sealed record Step(long Inode, InodeRecord Record, bool HasAccessList, Step? Above);
}

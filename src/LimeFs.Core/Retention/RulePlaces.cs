using LimeFs.Core.Care;
using LimeFs.Core.Operations;
using LimeFs.Format.Items;

namespace LimeFs.Core.Retention;

/// <summary>Where the rules' folders lie. It is kept in memory, so that a report or a log line needs no disk.</summary>
internal sealed class RulePlaces(Engine engine, RuleStore store, RuleBook book)
{
    private readonly Lock _finding = new();
    private volatile Dictionary<long, Place>? _places;

    private Dictionary<long, Place> Places => _places ?? Refresh();

    /// <summary>Finds them anew if a folder may have moved. It may read the disk.</summary>
    public Dictionary<long, Place> Refresh()
    {
        lock (_finding)
        {
            if (engine.Gate.Run(() => book.TakeMoved() || _places is null ? book.Rules.Keys.ToList() : null) is { } folders)
            {
                var paths = new PathSearch(engine).Find(folders, CancellationToken.None);
                _places = folders.ToDictionary(folder => folder, folder => new Place(paths.GetValueOrDefault(folder, []), FindWayUp(folder)));
            }

            return _places!;
        }
    }

    /// <summary>From the volume's root.</summary>
    public byte[] PathOf(long ruled) => Places.GetValueOrDefault(ruled)?.Path ?? [];

    /// <summary>The path from a folder to a rule's; null if that is not at or under it, or the asker could not list the way.</summary>
    public byte[]? PathFrom(long folder, long ruled, Setter asker)
    {
        if (Places.GetValueOrDefault(ruled) is not { } place || place.WayUp.FindIndex(step => step.Inode == folder) is not (>= 0 and var depth)
            || place.WayUp.Take(depth + 1).Skip(1).Any(step => !asker.May(Setter.Read | Setter.Search, step.Record, () => step.HasAccessList)))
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

    private List<(long, InodeRecord, bool)> FindWayUp(long folder)
    {
        try
        {
            return engine.Gate.Run(() => Guard.Ancestry(engine, folder).Select(step => (step.Inode, step.Record, store.HasAccessList(step.Inode))).ToList());
        }
        catch (FileSystemException)
        {
            // Root must still hear of the rule.
            return [(folder, default, true), (InodeRecord.RootNumber, default, true)];
        }
    }

    internal sealed record Place(byte[] Path, List<(long Inode, InodeRecord Record, bool HasAccessList)> WayUp);
}

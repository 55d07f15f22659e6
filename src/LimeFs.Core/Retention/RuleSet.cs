using LimeFs.Format.Control;
using LimeFs.Format.Items;

namespace LimeFs.Core.Retention;

/// <summary>Rules laid over a census: which folders each covers, and its queues. It is made anew when that changes. The gate guards it.</summary>
internal sealed class RuleSet
{
    private readonly Census _census;
    private readonly Dictionary<long, Rule?> _nearest = [];
    private readonly Dictionary<long, HashSet<Shelf>> _openFiles = [];

    public RuleSet(Census census, IEnumerable<StoredRule> stored)
    {
        _census = census;
        ByFolder = stored.ToDictionary(rule => rule.Folder, rule => new Rule(rule));
        All = [.. ByFolder.Values.OrderByDescending(rule => DepthOf(rule.Folder)).ThenBy(rule => rule.Folder)];
        foreach (var rule in All.Where(rule => rule.Folder != InodeRecord.RootNumber))
        {
            rule.Outer = census.Folders.TryGetValue(rule.Folder, out var folder) && DepthOf(rule.Folder) >= 0 ? Over(folder.Parent) : null;
        }

        foreach (var shelf in census.Shelves.Values)
        {
            Offer(shelf, shelf.LeastInode, shelf.LeastStamp);
        }

        TakeTotals();
    }

    public Dictionary<long, Rule> ByFolder { get; }

    /// <summary>Inner rules first: what they delete, an outer one need not.</summary>
    public Rule[] All { get; }

    /// <summary>Until the census is counted, the rules' totals mean nothing.</summary>
    public bool HasTotals { get; private set; }

    /// <summary>What may no longer hold, since <see cref="Reconsider"/>.</summary>
    public Holds Loosened { get; set; }

    /// <summary>The nearest rule at or above a directory.</summary>
    public Rule? Over(long directory)
    {
        if (_nearest.TryGetValue(directory, out var nearest))
        {
            return nearest;
        }

        // A damaged volume may have a loop of parents.
        long above = directory;
        for (int left = _census.Folders.Count; left > 0 && !ByFolder.TryGetValue(above, out nearest) && !_nearest.TryGetValue(above, out nearest); left--)
        {
            if (above == InodeRecord.RootNumber || !_census.Folders.TryGetValue(above, out var folder))
            {
                break;
            }

            above = folder.Parent;
        }

        return _nearest[directory] = nearest;
    }

    public void ForgetFolder(long directory) => _nearest.Remove(directory);

    public void TakeTotals()
    {
        if (!HasTotals && _census.IsCounted)
        {
            HasTotals = true;
            foreach (var folder in _census.Folders.Values)
            {
                Add(folder.Inode, folder.Blocks, folder.Files);
            }
        }
    }

    public void Add(long directory, long blocks, long files)
    {
        for (var rule = HasTotals ? Over(directory) : null; rule is not null; rule = rule.Outer)
        {
            (rule.UsedBlocks, rule.Files) = (rule.UsedBlocks + blocks, rule.Files + files);
        }
    }

    public void Offer(Shelf shelf, long inode, long stamp)
    {
        for (var rule = Over(shelf.Directory); rule is not null; rule = rule.Outer)
        {
            rule.Offer(shelf, inode, stamp);
        }
    }

    public void Forget(Shelf shelf)
    {
        for (var rule = Over(shelf.Directory); rule is not null; rule = rule.Outer)
        {
            rule.Forget(shelf);
        }
    }

    public void AwaitClose(long inode, Shelf shelf)
    {
        _openFiles.TryAdd(inode, []);
        _openFiles[inode].Add(shelf);
    }

    /// <summary>Returns whether a rule had passed the file over.</summary>
    public bool NoteClosed(long inode)
    {
        if (!_openFiles.Remove(inode, out var shelves))
        {
            return false;
        }

        foreach (var shelf in shelves.Where(shelf => shelf.Taken != 0))
        {
            for (var rule = Over(shelf.Directory); rule is not null; rule = rule.Outer)
            {
                rule.Reconsider(shelf);
            }
        }

        return true;
    }

    /// <summary>Puts back the shelves whose files may have come free.</summary>
    public void Reconsider(long uptime)
    {
        foreach (var rule in All)
        {
            if (Loosened != Holds.None)
            {
                rule.Held.Where(held => (held.Value.Reasons & Loosened) != 0).ToList().ForEach(held => rule.Reconsider(held.Key));
            }

            while (rule.Maturing.First is var (due, shelf) && due <= uptime)
            {
                rule.Reconsider(shelf);
            }
        }

        Loosened = Holds.None;
    }

    /// <summary>-1 if it does not lead up to the root.</summary>
    private int DepthOf(long directory)
    {
        int depth = 0;
        for (; directory != InodeRecord.RootNumber && depth <= _census.Folders.Count && _census.Folders.TryGetValue(directory, out var folder); depth++)
        {
            directory = folder.Parent;
        }

        return directory == InodeRecord.RootNumber ? depth : -1;
    }
}

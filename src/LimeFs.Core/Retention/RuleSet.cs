using LimeFs.Format.Control;
using LimeFs.Format.Items;

namespace LimeFs.Core.Retention;

/// <summary>
/// Rules laid over a census: which folders each covers, and its queues. It is made anew when that changes. The volume
/// lock guards it.
/// </summary>
internal sealed class RuleSet
{
    // Beyond it an empty file that gets data waits out its minute.
    private const int MostAwaitedEmptyFiles = 4096;

    // By a folder's slot: 0 if unknown, or else one more than the index of its nearest rule.
    private readonly Column<short> _nearest = new();
    private readonly List<Rule?> _byIndex = [null];
    private readonly Dictionary<long, short> _indexes = [];
    private readonly Dictionary<long, int> _openFiles = [];
    private readonly List<Findings> _findings;
    private readonly List<int> _way = [];

    public RuleSet(Census census, IEnumerable<StoredRule> stored, IEnumerable<StoredHold> holds)
    {
        (Census, Holds) = (census, holds.ToLookup(hold => hold.Folder));
        Dictionary<string, Findings> byCredentials = [];
        foreach (var rule in stored)
        {
            var credentials = rule.Credentials;
            string key = credentials.IsRoot ? "" : string.Join(' ', credentials.Groups.Prepend(credentials.Uid));
            byCredentials.TryAdd(key, new Findings(census));
            _indexes[rule.Folder] = (short)_byIndex.Count;
            _byIndex.Add(ByFolder[rule.Folder] = new Rule(rule, byCredentials[key], Covers));
        }

        _findings = [.. byCredentials.Values];
        HasNamesakes = ByFolder.Values.Any(rule => rule.Terms?.Namesakes.Count > 0);
        foreach (var rule in ByFolder.Values.Where(rule => rule.Folder != InodeRecord.RootNumber))
        {
            // A damaged volume may have a loop of parents.
            var outer = census.FindFolder(rule.Folder) is { } folder ? Over(folder.Parent) : null;
            rule.Outer = outer?.Upward.Contains(rule) == true ? null : outer;
        }

        All = [.. ByFolder.Values.OrderByDescending(rule => rule.Upward.Count()).ThenBy(rule => rule.Folder)];
        for (int slot = 0; slot < census.Buckets.End; slot++)
        {
            OverBucket(slot)?.Offer(slot, BoundsOf(slot));
        }

        Array.ForEach(All, rule => rule.Outer?.TakeIn(rule));
        HasTotals = census.IsCounted;
        for (int slot = 0; HasTotals && slot < census.Folders.End; slot++)
        {
            var folder = census.Folders[slot];
            AddTo(Over(folder.Inode), folder.Blocks, folder.Files);
        }

        Array.ForEach(All, rule => AddTo(rule.Outer, rule.UsedBlocks, rule.Files));
    }

    public Census Census { get; }

    public Dictionary<long, Rule> ByFolder { get; } = [];

    public bool HasNamesakes { get; }

    /// <summary>By their folders.</summary>
    public ILookup<long, StoredHold> Holds { get; }

    /// <summary>Inner rules first: what they delete, an outer one need not.</summary>
    public Rule[] All { get; }

    /// <summary>If the census was not yet counted, the rules' totals mean nothing.</summary>
    public bool HasTotals { get; }

    /// <summary>What may no longer protect, since <see cref="Reconsider"/>.</summary>
    public Protections Loosened { get; private set; }

    /// <summary>The nearest rule at or above a directory.</summary>
    public Rule? Over(long directory)
    {
        int slot = Census.Folders.Find(directory);
        return slot < 0 ? null : _byIndex[(_nearest[slot] is > 0 and var known ? known : FindNearest(slot)) - 1];
    }

    public Rule? OverBucket(int slot) => Census.Buckets[slot].Taken == 0 ? null : Over(Census.Buckets[slot].Directory);

    public bool Covers(Rule rule, int slot)
    {
        var over = OverBucket(slot);
        while (over is not null && over != rule)
        {
            over = over.Outer;
        }

        return over is not null;
    }

    public void ForgetFolder(int slot) => _nearest.Clear(slot);

    public void ForgetBucket(int slot) => _findings.ForEach(findings => findings.Forget(slot));

    public void Loosen(Protections reasons)
    {
        foreach (var findings in _findings)
        {
            Loosened |= reasons & findings.EverSeen;
        }
    }

    public void Add(long directory, long blocks, long files)
    {
        for (var rule = HasTotals ? Over(directory) : null; rule is not null; rule = rule.Outer)
        {
            AddTo(rule, blocks, files);
        }
    }

    public void Offer(int slot, BucketBounds bounds)
    {
        for (var rule = OverBucket(slot); rule is not null; rule = rule.Outer)
        {
            rule.Offer(slot, bounds);
        }
    }

    public void AwaitMaturity(Findings findings, int slot, long uptime)
    {
        for (var rule = uptime < findings.Maturing[slot] ? OverBucket(slot) : null; rule is not null; rule = rule.Outer)
        {
            if (rule.Findings == findings)
            {
                rule.Maturing.Lower(slot, uptime);
            }
        }
    }

    public void AwaitClose(long inode, int slot, bool isOpen)
    {
        if (isOpen || _openFiles.Count < MostAwaitedEmptyFiles)
        {
            _openFiles[inode] = slot;
        }
    }

    /// <summary>Returns whether a rule had passed the file over.</summary>
    public bool NoteClosed(long inode)
    {
        bool wasAwaited = _openFiles.Remove(inode, out int slot);
        if (wasAwaited)
        {
            ReconsiderBucket(slot);
        }

        return wasAwaited;
    }

    /// <summary>Puts back the buckets whose files may have come free.</summary>
    public void Reconsider(long uptime)
    {
        foreach (var findings in _findings.Where(findings => (findings.EverSeen & Loosened) != 0))
        {
            findings.EverSeen &= ~Loosened;
            for (int slot = 0; slot < Census.Buckets.End; slot++)
            {
                if ((findings.ProtectionsOn(slot) & Loosened) != 0)
                {
                    ReconsiderBucket(slot);
                }
            }
        }

        Loosened = Protections.None;
        foreach (var rule in All)
        {
            while (rule.Maturing.First is var (due, slot) && due <= uptime)
            {
                ReconsiderBucket(slot);
            }
        }
    }

    private void ReconsiderBucket(int slot)
    {
        ForgetBucket(slot);
        Offer(slot, BoundsOf(slot));
    }

    private static void AddTo(Rule? rule, long blocks, long files)
    {
        rule?.UsedBlocks += blocks;
        rule?.Files += files;
    }

    private BucketBounds BoundsOf(int slot) =>
        BucketBounds.Of(Census.Timeline, Census.Buckets[slot].LeastInode, Census.Buckets[slot].Earliest);

    // It notes the answer all the way up, so that a deep tree is climbed once.
    private short FindNearest(int slot)
    {
        _way.Clear();
        short nearest = 0;
        for (; nearest == 0; slot = Census.Folders.Find(Census.Folders[slot].Parent))
        {
            if (slot < 0 || _way.Count > Census.Folders.Count)
            {
                nearest = 1;
                break;
            }

            _way.Add(slot);
            long inode = Census.Folders[slot].Inode;
            nearest = _indexes.TryGetValue(inode, out short index) ? (short)(index + 1)
                : inode == InodeRecord.RootNumber ? (short)1
                : _nearest[slot];
        }

        foreach (int passed in _way)
        {
            _nearest.At(passed) = nearest;
        }

        return nearest;
    }
}

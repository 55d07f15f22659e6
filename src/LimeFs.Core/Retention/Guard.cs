using LimeFs.Core.Buffers;
using LimeFs.Core.Trees;
using LimeFs.Format.Control;
using LimeFs.Format.Items;

namespace LimeFs.Core.Retention;

/// <summary>
/// The one judge of what a rule may delete from a directory. It reads the volume itself, not the census, and is good
/// for one hold of the volume lock. Every rule above a file protects it, whichever of them would delete it.
/// </summary>
internal sealed class Guard
{
    // A file is made before it is opened, and over NFS well before.
    private static readonly TimeSpan LeastAgeIfEmpty = TimeSpan.FromMinutes(1);

    private readonly WorkingSet _open;
    private readonly AgeClock _clock;
    private readonly Credentials _credentials;
    private readonly InodeRecord _directory;
    private readonly List<RetentionRule> _terms = [];
    private readonly TimeSpan _leastAge;

    public Guard(WorkingSet open, RuleStore store, AgeClock clock, RuleSet rules, Rule deleter, long directory)
    {
        VolumeLock.AssertHeld();
        (_open, _clock, _credentials) = (open, clock, deleter.Stored.Credentials);
        _directory = open.Inodes.Get(directory);
        var (isInside, isUnderNearest) = (false, true);
        List<byte[]> hidden = [];
        foreach (var (inode, record) in open.Inodes.Ancestry(directory))
        {
            uint needed = inode == directory ? Credentials.Search | Credentials.Write : Credentials.Search;
            var barring = inode == directory ? InodeFlags.Immutable | InodeFlags.AppendOnly : InodeFlags.Immutable;
            OfDirectory |= (record.Flags & barring) != 0 ? Holds.Flagged : Holds.None;
            bool isAllowed = _credentials.May(needed, record, () => store.HasAccessList(inode));
            OfDirectory |= isAllowed ? Holds.None : Holds.Forbidden;
            if (rules.ByFolder.TryGetValue(inode, out var rule))
            {
                isInside |= rule == deleter;
                OfDirectory |= rule.Terms is null ? Holds.BadRule : Holds.None;
                _terms.AddRange(rule.Terms is { } terms ? [terms] : []);
                isUnderNearest = false;
            }
            else if (isUnderNearest && rules.Census.FindFolder(inode) is { IsHidden: true })
            {
                hidden.Add(rules.Census.EntryOf(inode)?.Name ?? []);
            }
        }

        OfDirectory |= isInside ? Holds.None : Holds.Forbidden;
        OfDirectory |= hidden.TrueForAll(IsNamed) ? Holds.None : Holds.Hidden;
        _leastAge = _terms.Max(terms => terms.MinAge) ?? TimeSpan.Zero;
    }

    /// <summary>What holds everything in the directory.</summary>
    public Holds OfDirectory { get; }

    /// <summary>What holds a regular file, if anything. Of several reasons it gives the most lasting.</summary>
    public Holds Judge(in DirectoryEntry entry, out InodeRecord record)
    {
        record = default;
        return OfDirectory != Holds.None ? OfDirectory
            : !FitsPatterns(entry.Name) ? Holds.Unmatched
            : entry.Name is [(byte)'.', ..] && !IsNamed(entry.Name) ? Holds.Hidden
            : !TryGetFile(entry, out record) ? Holds.Unreadable
            : OfEntry(record) is not Holds.None and var reason ? reason
            : record.Links != 1 ? Holds.Linked
            : _open.Files.Find(entry.Inode) is { Opens: > 0 } ? Holds.Open
            : MillisecondsUntilMature(record) > 0 ? Holds.Young
            : Holds.None;
    }

    /// <summary>What holds a file or a subfolder by its own flags and owner.</summary>
    public Holds OfEntry(in InodeRecord record) =>
        record.Flags != InodeFlags.None ? Holds.Flagged
        : _credentials.PassesStickyBit(_directory, record) ? Holds.None
        : Holds.Forbidden;

    public long MillisecondsUntilMature(in InodeRecord record) =>
        (record.Size == 0 && _leastAge < LeastAgeIfEmpty ? LeastAgeIfEmpty : _leastAge) is { Ticks: > 0 } least
            ? (long)Math.Ceiling(least.TotalMilliseconds) - _clock.AgeOf(record.WrittenUptimeMilliseconds)
            : 0;

    private bool TryGetFile(in DirectoryEntry entry, out InodeRecord record) =>
        _open.Inodes.TryGet(entry.Inode, out record)
        && record.Type == FileType.Regular && record.Generation == entry.Generation;

    private bool FitsPatterns(byte[] name) =>
        _terms.TrueForAll(terms => terms.Patterns.Count == 0 || terms.Names(name));

    private bool IsNamed(byte[] name) => _terms.Exists(terms => terms.Names(name));
}

/// <summary>Makes a <see cref="Guard"/> for each judgement.</summary>
internal sealed class Guards(WorkingSet open, RuleStore store, AgeClock clock)
{
    public Guard For(RuleSet rules, Rule deleter, long directory) => new(open, store, clock, rules, deleter, directory);
}

using LimeFs.Core.Buffers;
using LimeFs.Core.Metadata;
using LimeFs.Core.Trees;
using LimeFs.Format.Control;
using LimeFs.Format.Items;

namespace LimeFs.Core.Retention;

/// <summary>
/// The one judge of what a rule may delete from a directory. It reads the volume itself, not the census, and is good
/// while the volume lock is held. Every rule and hold above a file protects it, whichever rule would delete it.
/// </summary>
internal sealed class Guard
{
    // A file is made before it is opened, and over NFS well before.
    private static readonly TimeSpan LeastAgeIfEmpty = TimeSpan.FromMinutes(1);

    private readonly WorkingSet _open;
    private readonly DirectoryIndex _directories;
    private readonly AgeClock _clock;
    private readonly Credentials _credentials;
    private readonly long _directoryInode;
    private readonly InodeRecord _directory;
    private readonly List<StoredHold> _holds = [];
    private readonly List<RetentionRule> _terms = [];
    private readonly TimeSpan _leastAge;

    public Guard(
        WorkingSet open, DirectoryIndex directories, RuleStore store, AgeClock clock, RuleSet rules, Rule deleter,
        long directory)
    {
        VolumeLock.AssertHeld();
        (_open, _directories, _clock, _credentials) = (open, directories, clock, deleter.Stored.Credentials);
        (_directoryInode, _directory) = (directory, open.Inodes.Get(directory));
        var (isInside, isUnderNearest) = (false, true);
        List<byte[]> hidden = [];
        foreach (var (inode, record) in open.Inodes.Ancestry(directory))
        {
            uint needed = inode == directory ? Credentials.Search | Credentials.Write : Credentials.Search;
            var barring = inode == directory ? InodeFlags.Immutable | InodeFlags.AppendOnly : InodeFlags.Immutable;
            OfDirectory |= (record.Flags & barring) != 0 ? Protections.Flagged : Protections.None;
            bool isAllowed = _credentials.May(needed, record, () => store.HasAccessList(inode));
            OfDirectory |= isAllowed ? Protections.None : Protections.Forbidden;
            _holds.AddRange(rules.Holds[inode]);
            if (rules.ByFolder.TryGetValue(inode, out var rule))
            {
                isInside |= rule == deleter;
                OfDirectory |= rule.Terms is null ? Protections.BadRule : Protections.None;
                _terms.AddRange(rule.Terms is { } terms ? [terms] : []);
                isUnderNearest = false;
            }
            else if (isUnderNearest && rules.Census.FindFolder(inode) is { IsHidden: true })
            {
                hidden.Add(rules.Census.EntryOf(inode)?.Name ?? []);
            }
        }

        OfDirectory |= isInside ? Protections.None : Protections.Forbidden;
        OfDirectory |= hidden.TrueForAll(IsNamed) ? Protections.None : Protections.Hidden;
        _leastAge = _terms.Max(terms => terms.MinAge) ?? TimeSpan.Zero;
    }

    /// <summary>What protects everything in the directory.</summary>
    public Protections OfDirectory { get; }

    /// <summary>What protects a regular file, if anything. Of several reasons it gives the most lasting.</summary>
    public Judgement Judge(in DirectoryEntry entry)
    {
        var judgement = OfDirectory != Protections.None ? new(OfDirectory)
            : !FitsPatterns(entry.Name) ? new(Protections.Unmatched)
            : JudgeAlone(entry, isClip: true);

        // A clip waits for a namesake that will come free, unless a reservation counts on it.
        bool mayWait = judgement.Reason == Protections.None && _open.Inodes.Victims?.Contains(entry.Inode) != true;
        foreach (var namesake in mayWait ? NamesakesOf(entry.Name) : [])
        {
            if (JudgeAlone(namesake) is { Reason: Protections.Young or Protections.Held or Protections.Open } waiting)
            {
                return waiting with { Record = judgement.Record, Namesake = namesake.Inode };
            }
        }

        return judgement;
    }

    /// <summary>The files that may go along with a clip of this name.</summary>
    public IEnumerable<(DirectoryEntry Entry, InodeRecord Record)> FreeNamesakesOf(byte[] clip) =>
        from namesake in OfDirectory == Protections.None ? NamesakesOf(clip) : []
        let judgement = JudgeAlone(namesake)
        where judgement.Reason == Protections.None
        select (namesake, judgement.Record);

    /// <summary>What protects a file or a subfolder by its own flags and owner.</summary>
    public Protections OfEntry(in InodeRecord record) =>
        record.Flags != InodeFlags.None ? Protections.Flagged
        : _credentials.PassesStickyBit(_directory, record) ? Protections.None
        : Protections.Forbidden;

    private Judgement JudgeAlone(in DirectoryEntry entry, bool isClip = false) =>
        entry.Name is [(byte)'.', ..] && !IsNamed(entry.Name) ? new(Protections.Hidden)
        : !TryGetFile(entry, out var record) ? new(Protections.Unreadable)
        : OfEntry(record) is not Protections.None and var reason ? new(reason, record)
        : record.Links != 1 ? new(Protections.Linked, record)
        : MillisecondsHeld(record) is > 0 and var held ? new(Protections.Held, record, held)
        : _open.Files.Find(entry.Inode) is { Opens: > 0 } ? new(Protections.Open, record)
        : MillisecondsUntilMature(record, isClip) is > 0 and var young ? new(Protections.Young, record, young)
        : new(Protections.None, record);

    private long MillisecondsHeld(in InodeRecord record)
    {
        long longest = 0;
        foreach (var hold in _holds)
        {
            longest = hold.Covers(record) ? Math.Max(longest, hold.MillisecondsLeft(_clock)) : longest;
        }

        return longest;
    }

    // An empty namesake is a marker, and must not hold its clip up.
    private long MillisecondsUntilMature(in InodeRecord record, bool isClip) =>
        (isClip && record.Size == 0 && _leastAge < LeastAgeIfEmpty ? LeastAgeIfEmpty : _leastAge)
            is { Ticks: > 0 } least
            ? (long)Math.Ceiling(least.TotalMilliseconds) - _clock.AgeOf(record.WrittenUptimeMilliseconds)
            : 0;

    // Every rule with patterns must let it go. One that fits them all is a clip, and goes in its own turn.
    private List<DirectoryEntry> NamesakesOf(byte[] clip)
    {
        bool IsLetGo(byte[] name) => _terms.TrueForAll(terms => terms.Patterns.Count == 0 || terms.Names(name)
            || terms.NamesakesOf(clip).Any(other => other.AsSpan().SequenceEqual(name)));
        return !_terms.Exists(terms => terms.Namesakes.Count > 0) ? [] :
        [
            .. _terms.SelectMany(terms => terms.NamesakesOf(clip))
                .Where(name => !FitsPatterns(name) && IsLetGo(name))
                .Select(name => _directories.Find(_directoryInode, name).Entry)
                .OfType<DirectoryEntry>()
                .Where(entry => entry.Type == FileType.Regular)
                .DistinctBy(entry => entry.Position),
        ];
    }

    private bool TryGetFile(in DirectoryEntry entry, out InodeRecord record) =>
        _open.Inodes.TryGet(entry.Inode, out record)
        && record.Type == FileType.Regular && record.Generation == entry.Generation;

    private bool FitsPatterns(byte[] name) =>
        _terms.TrueForAll(terms => terms.Patterns.Count == 0 || terms.Names(name));

    private bool IsNamed(byte[] name) => _terms.Exists(terms => terms.Names(name));
}

/// <summary>Makes a <see cref="Guard"/> for each judgement.</summary>
internal sealed class Guards(WorkingSet open, DirectoryIndex directories, RuleStore store, AgeClock clock)
{
    public Guard For(RuleSet rules, Rule deleter, long directory) =>
        new(open, directories, store, clock, rules, deleter, directory);
}

/// <summary>What protects a file.</summary>
/// <param name="Reason">None if it may go.</param>
/// <param name="Record">The file's, if it had to be read.</param>
/// <param name="MillisecondsLeft">How long that lasts, if time alone ends it.</param>
internal readonly record struct Judgement(
    Protections Reason, InodeRecord Record = default, long MillisecondsLeft = StoredHold.ForEver)
{
    /// <summary>The inode whose protection it is, if that is another.</summary>
    public long? Namesake { get; init; }
}

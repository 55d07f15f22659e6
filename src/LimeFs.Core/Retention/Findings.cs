using LimeFs.Format.Control;

namespace LimeFs.Core.Retention;

/// <summary>
/// What looking at buckets has shown. Every rule above a file protects it, so all rules with the same credentials find
/// the same, and share this: nesting them takes no more memory.
/// </summary>
internal sealed class Findings(Census census)
{
    // One for each camera whose files are going. Each saves judging a whole bucket for every file.
    private const int MostLineups = 256;

    private readonly Column<Protections> _protections = new();
    private readonly Dictionary<int, (RuleOrder Order, Lineup Files)> _lineups = [];

    public BucketKeys<Int128> Made { get; } = new(slot => census.Buckets[slot].LeastInode);

    public BucketKeys<Int128> Recorded { get; } = new(slot =>
        BucketBounds.Of(census.Timeline, census.Buckets[slot].LeastInode, census.Buckets[slot].Earliest).Recorded);

    public BucketKeys<long> Stamps { get; } = new(slot => census.Buckets[slot].Earliest.Stamp);

    public BucketKeys<long> Maturing { get; } = new(_ => long.MaxValue);

    /// <summary>No bucket has another protection.</summary>
    public Protections EverSeen { get; set; }

    /// <summary>Why files of the bucket were passed over.</summary>
    public Protections ProtectionsOn(int slot) => _protections[slot];

    public void Note(int slot, Protections reason)
    {
        _protections.At(slot) |= reason;
        EverSeen |= reason;
    }

    public Lineup? LineupOf(int slot, RuleOrder order) =>
        _lineups.TryGetValue(slot, out var lineup) && lineup.Order == order ? lineup.Files : null;

    public void KeepLineup(int slot, RuleOrder order, Lineup files)
    {
        if (_lineups.Count >= MostLineups)
        {
            _lineups.Clear();
        }

        _lineups[slot] = (order, files);
    }

    public void DropLineup(int slot) => _lineups.Remove(slot);

    /// <summary>Takes a bucket out of the queues.</summary>
    public void GiveUp(int slot)
    {
        (Made[slot], Recorded[slot]) = (Int128.MaxValue, Int128.MaxValue);
        (Stamps[slot], Maturing[slot]) = (long.MaxValue, long.MaxValue);
        Note(slot, Protections.Unreadable);
    }

    public void Forget(int slot)
    {
        Made.Forget(slot);
        Recorded.Forget(slot);
        Stamps.Forget(slot);
        Maturing.Forget(slot);
        _protections.Clear(slot);
        DropLineup(slot);
    }
}

/// <summary>The files of a bucket that could go when it was last looked at, in order.</summary>
internal sealed class Lineup(IEnumerable<(Int128 Key, long Position)> files)
    : Queue<(Int128 Key, long Position)>(files);

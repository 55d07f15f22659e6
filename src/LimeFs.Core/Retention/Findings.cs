using LimeFs.Format.Control;

namespace LimeFs.Core.Retention;

/// <summary>
/// What looking at shelves has shown. Every rule above a file protects it, so all rules of one setter find the same,
/// and share this: nesting them takes no more memory.
/// </summary>
internal sealed class Findings(Census census)
{
    // As many as cameras take turns. Each saves judging a whole shelf for every file.
    private const int MostLineups = 256;

    private readonly Column<Holds> _held = new();
    private readonly Dictionary<int, (RuleOrder Order, Lineup Files)> _lineups = [];

    public ShelfKeys<Int128> Made { get; } = new(slot => census.Shelves[slot].LeastInode);

    public ShelfKeys<Int128> Recorded { get; } = new(slot =>
        ShelfBounds.Of(census.Timeline, census.Shelves[slot].LeastInode, census.Shelves[slot].Earliest).Recorded);

    public ShelfKeys<long> Stamps { get; } = new(slot => census.Shelves[slot].Earliest.Stamp);

    public ShelfKeys<long> Maturing { get; } = new(_ => long.MaxValue);

    /// <summary>No shelf is held for another reason.</summary>
    public Holds EverHeld { get; set; }

    /// <summary>Why files of the shelf were passed over.</summary>
    public Holds HoldsOn(int slot) => _held[slot];

    public void Hold(int slot, Holds reason)
    {
        _held.At(slot) |= reason;
        EverHeld |= reason;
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

    /// <summary>Takes a shelf out of the queues.</summary>
    public void GiveUp(int slot)
    {
        (Made[slot], Recorded[slot]) = (Int128.MaxValue, Int128.MaxValue);
        (Stamps[slot], Maturing[slot]) = (long.MaxValue, long.MaxValue);
        Hold(slot, Holds.Unreadable);
    }

    public void Forget(int slot)
    {
        Made.Forget(slot);
        Recorded.Forget(slot);
        Stamps.Forget(slot);
        Maturing.Forget(slot);
        _held.Clear(slot);
        DropLineup(slot);
    }
}

/// <summary>The files of a shelf that could go when it was last looked at, in order.</summary>
internal sealed class Lineup(IEnumerable<(Int128 Key, long Position)> files)
    : Queue<(Int128 Key, long Position)>(files);

namespace LimeFs.Core.Retention;

/// <summary>
/// How much of a rule's tree is in its loop, and for how long, as its deletions for space show. A turn lasts until the
/// rule deletes a file that was made after the turn began. By then all has gone that it could give at that start.
/// </summary>
internal sealed class Turnover
{
    /// <summary>A loop is crowded out when it has less than this part of the room.</summary>
    public const int CrowdingDivisor = 5;

    // A rule that has not needed room for this long has got more, or less to hold.
    private const long MemoryMilliseconds = TimeSpan.MillisecondsPerDay;

    // Files from format 1 come before all others, by an age beyond any span.
    private const long MostAgeMilliseconds = 100 * 365 * TimeSpan.MillisecondsPerDay;

    private (long RecordedUptime, long DeletedUptime)? _newestLost;
    private Turn? _turn;
    private Turn? _crowdedTurn;

    /// <summary>For every file that leaves the tree, whichever rule took it.</summary>
    public void Add(long blocks) => _turn?.LostBlocks += blocks;

    /// <summary>For one that went for space, to this rule or one above.</summary>
    public void NoteSpaceLoss(Rule rule, long inode, long nextInode, long ageMilliseconds, long uptime)
    {
        long recorded = uptime - Math.Clamp(ageMilliseconds, 0, MostAgeMilliseconds);
        _newestLost = (Math.Max(_newestLost?.RecordedUptime ?? recorded, recorded), uptime);
        if (_turn is null || inode >= _turn.FirstNewInode)
        {
            _crowdedTurn = _turn?.LostBlocks < _turn?.UsedBlocks / CrowdingDivisor ? _turn : null;
            _turn = new Turn(nextInode, rule.UsedBlocks, KeptAt(uptime)!.Value);
        }
    }

    /// <summary>How far back the tree is whole. Null if it has not lost anything for space lately.</summary>
    public TimeSpan? KeptAt(long uptime) =>
        _newestLost is var (recorded, deleted) && uptime - deleted < MemoryMilliseconds
            ? TimeSpan.FromMilliseconds(Math.Max(0, uptime - recorded))
            : null;

    /// <summary>Whether the last turn took little of the tree, and neither has much changed since.</summary>
    public bool IsCrowded(Rule rule, long uptime) => _crowdedTurn is { } turn
        && rule.UsedBlocks > turn.UsedBlocks / 2
        && KeptAt(uptime) < (2 * turn.Kept) + TimeSpan.FromHours(1);

    private sealed record Turn(long FirstNewInode, long UsedBlocks, TimeSpan Kept)
    {
        public long LostBlocks { get; set; }
    }
}

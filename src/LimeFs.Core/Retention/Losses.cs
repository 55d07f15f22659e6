using LimeFs.Core.Buffers;
using LimeFs.Format.Control;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Retention;

/// <summary>What a rule's tree has lost since the mount, to it or to a rule above.</summary>
internal sealed class Losses
{
    // A file that goes within this time of its arrival goes at once. The warning lasts as long.
    private const long AtOnceMilliseconds = TimeSpan.MillisecondsPerHour;
    private const int FilesForWarning = 3;

    private long _firstNewInode;
    private (int Files, long Uptime) _early;

    public long Files { get; private set; }

    public long Bytes { get; private set; }

    /// <summary>Since the rule was last set.</summary>
    public Turnover Turnover { get; private set; } = new();

    public void Add(long blocks)
    {
        (Files, Bytes) = (Files + 1, Bytes + Blocks.ToBytes(blocks));
        Turnover.Add(blocks);
    }

    /// <summary>The files before it were there when the rule came.</summary>
    public void Watch(long fromInode) => (_firstNewInode, _early, Turnover) = (fromInode, default, new());

    public void NoteArrival(Choice deleted, AgeClock clock)
    {
        var record = deleted.Record;
        long age = clock.AgeOf(record.WrittenUptimeMilliseconds);
        long setback = (InodeTable.TimeOfLastWrite(record) / 1_000_000) - Timeline.DateOf(record);
        bool isForItsDate = deleted.Rule.Order == RuleOrder.Recorded && setback > AtOnceMilliseconds
            && !(age > deleted.Rule.Terms?.MaxAge?.TotalMilliseconds);
        if (isForItsDate && deleted.Entry.Inode >= _firstNewInode && age < AtOnceMilliseconds)
        {
            _early = (IsRecent(clock) ? _early.Files + 1 : 1, clock.Uptime);
        }
    }

    /// <summary>Whether files keep arriving with dates so early that they go at once.</summary>
    public bool LosesArrivals(AgeClock clock) => _early.Files >= FilesForWarning && IsRecent(clock);

    private bool IsRecent(AgeClock clock) => clock.Uptime - _early.Uptime < AtOnceMilliseconds;
}

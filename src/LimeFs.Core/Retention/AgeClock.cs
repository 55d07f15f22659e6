using LimeFs.Core.Metadata;
using LimeFs.Core.Operations;
using LimeFs.Core.Trees;

namespace LimeFs.Core.Retention;

/// <summary>
/// Tells how old a file is at least, and keeps the volume's <see cref="ClockNotes"/> up to date. Times are in
/// milliseconds.
/// </summary>
internal sealed class AgeClock(
    VolumeLock volumeLock, Uptime uptime, ChangeRunner changes, VolumeOptions options, RuleStore store)
{
    // After a power cut, what was written since the stored mark gets no credit for the time that follows.
    private const long MarkInterval = 10 * TimeSpan.MillisecondsPerMinute;

    private ClockNotes? _notes;
    private ClockNotes? _stored;
    private long _readAtUptime;
    private bool _awaitsTimeServer;

    public long Uptime => uptime.Milliseconds;

    /// <summary>Whether a volume that is written anyway should <see cref="Read"/> and <see cref="Store"/>.</summary>
    public bool IsStale => Uptime - _readAtUptime >= MarkInterval;

    /// <summary>Call before anything is written.</summary>
    public void Load()
    {
        VolumeLock.AssertHeld();
        _notes = _stored = store.ReadClock();

        // The mark is a stamp on disk like any other: no file that is written after it may have an earlier one.
        uptime.NoteStamp(_notes?.MarkUptime ?? 0);
    }

    public long AgeOf(long stamp) => _notes?.AgeOf(stamp, Uptime) ?? Uptime - stamp;

    /// <summary>Whether a file with this stamp may be older than it seems.</summary>
    public bool Doubts(long stamp) => _notes is { } notes && (stamp < notes.LostAtUptime || _awaitsTimeServer);

    /// <summary>Reads the machine's clocks, and returns whether ages have leapt.</summary>
    public bool Read()
    {
        using (volumeLock.Enter())
        {
            // Under the volume lock, so that readings are taken in order.
            _readAtUptime = Uptime;
            if (options.ReadHostTime?.Invoke() is not { } now)
            {
                return false;
            }

            var before = _notes;
            _notes = before?.After(_readAtUptime, now) ?? new ClockNotes(_readAtUptime, now, [], LostAtUptime: 0);
            _awaitsTimeServer = ReferenceEquals(before, _notes);
            return before is not null && before.Gaps != _notes.Gaps;
        }
    }

    /// <summary>Stores the notes if the stored ones are old, or in any case.</summary>
    public void Store(bool isForced = false)
    {
        if (_notes is { } notes && !ReferenceEquals(notes, _stored)
            && (isForced || notes.MarkUptime - (_stored?.MarkUptime ?? -MarkInterval) >= MarkInterval))
        {
            changes.Change(() =>
            {
                store.WriteClock(_notes);
                _stored = _notes;
            });
        }
    }
}

using LimeFs.Core.Buffers;
using LimeFs.Format.Items;

namespace LimeFs.Core.Retention;

/// <summary>
/// Gives each file its place in the order of recording, in milliseconds since 1970. A file that a program has dated
/// back lies at that date. Any other lies at its stamp of the uptime plus an offset, which never falls: so no clock
/// can reorder those. The offset is learnt from the files, each of which pairs a stamp with a time of day. It rises
/// by the time between two mounts, and where it seems to fall, the clock that fewer files saw was wrong.
/// </summary>
internal sealed class Timeline
{
    public const long Undated = long.MaxValue;

    private const long Year2010 = 1_262_304_000_000;
    private const int MostReadings = 512;

    // Programs round times, and the kernel's clock is coarse.
    private const long LeastSetback = 1000;
    private const long LeastClockError = TimeSpan.MillisecondsPerMinute;

    // If no clock was ever right, what has a date is older than what has none.
    private const long UnknownOffset = 1L << 50;

    private Dictionary<long, Reading> _readings = [];
    private List<(long Stamp, long Offset)> _steps = [];
    private long _grain = 1000;

    /// <summary>The date that a program gave the file, if it is believable and before the last write.</summary>
    public static long DateOf(in InodeRecord record)
    {
        long date = Milliseconds(record.ModifiedNanoseconds);
        long changed = Milliseconds(record.ChangedNanoseconds);
        bool isSetBack = record switch
        {
            { WrittenNanoseconds: not 0 } => date < Milliseconds(record.WrittenNanoseconds) - LeastSetback,

            // From format 1, which kept nothing better.
            { BornNanoseconds: 0 } => date <= changed + LeastSetback,
            _ => date < Math.Min(Milliseconds(record.BornNanoseconds), changed) - LeastSetback,
        };
        return isSetBack && date >= Year2010 ? date : Undated;
    }

    public long PlaceOf(in InodeRecord record)
    {
        long arrival = PlaceOf(record.WrittenUptimeMilliseconds);
        long date = DateOf(record);
        if (date == Undated)
        {
            return arrival;
        }

        // A clock that was behind has put the date as far back.
        long lag = record.WrittenNanoseconds == 0 ? 0 : arrival - Milliseconds(record.WrittenNanoseconds);
        return Math.Min(arrival, lag > LeastClockError + _grain ? date + lag : date);
    }

    public long PlaceOf(long stamp)
    {
        int found = _steps.BinarySearch((stamp, long.MaxValue));
        return stamp + (_steps.Count == 0 ? UnknownOffset : _steps[Math.Max(0, ~found - 1)].Offset);
    }

    /// <summary>Learns from a file's last write. Returns whether it is time for <see cref="Revise"/>.</summary>
    public bool Note(in InodeRecord record)
    {
        var (stamp, time) = (record.WrittenUptimeMilliseconds, Milliseconds(InodeTable.TimeOfLastWrite(record)));
        if (time < Year2010 || record is { BornNanoseconds: 0, WrittenUptimeMilliseconds: 0 })
        {
            return false;
        }

        long files = Add(new Reading(time - stamp, stamp, stamp, Files: 1));
        while (_readings.Count > MostReadings)
        {
            var fine = _readings.Values;
            (_readings, _grain) = ([], 2 * _grain);
            foreach (var reading in fine)
            {
                Add(reading);
            }
        }

        return long.IsPow2(files);
    }

    /// <summary>Works the offsets out anew, and returns whether they have changed.</summary>
    public bool Revise()
    {
        List<(long Stamp, long Offset, long Files)> rising = [];
        var ends = _readings.Values.SelectMany(reading =>
            new[] { reading.FirstStamp, reading.LastStamp }.Select(stamp => (stamp, reading.Offset, reading.Files)));
        foreach (var end in ends.Order())
        {
            var step = end;
            for (; rising is [.., var last] && last.Offset >= step.Offset; rising.RemoveAt(rising.Count - 1))
            {
                step = (last.Stamp, last.Files > step.Files ? last.Offset : step.Offset, last.Files + step.Files);
            }

            rising.Add(step);
        }

        var before = _steps;
        _steps = rising.ConvertAll(step => (step.Stamp, step.Offset));
        return !before.SequenceEqual(_steps);
    }

    private static long Milliseconds(long nanoseconds) => nanoseconds / 1_000_000;

    private long Add(Reading reading)
    {
        long key = reading.Offset / _grain;
        if (_readings.TryGetValue(key, out var like))
        {
            long first = Math.Min(like.FirstStamp, reading.FirstStamp);
            long last = Math.Max(like.LastStamp, reading.LastStamp);
            reading = new Reading(like.Offset, first, last, like.Files + reading.Files);
        }

        return (_readings[key] = reading).Files;
    }

    /// <summary>The files that were written while the time of day was that far ahead of the uptime.</summary>
    private readonly record struct Reading(long Offset, long FirstStamp, long LastStamp, long Files);
}

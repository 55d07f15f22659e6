using System.Collections.Immutable;
using LimeFs.Format.Superblocks;

namespace LimeFs.Core.Retention;

/// <summary>The machine's clocks at one moment.</summary>
/// <param name="Boot">Tells this boot from any other; empty if that is not known.</param>
/// <param name="BootMilliseconds">Since the boot, with the time asleep. Nobody can set it.</param>
/// <param name="WallMilliseconds">The time of day.</param>
/// <param name="IsSynchronized">Whether the kernel says that a time server keeps the time of day right.</param>
internal readonly record struct HostTime(Guid Boot, long BootMilliseconds, long WallMilliseconds, bool IsSynchronized);

/// <summary>
/// What turns stamps of the volume's uptime into ages. The uptime misses the time without a mount, and asleep. Such a
/// gap is credited to the files before it only if it can be measured: within one boot, or between two synchronized
/// clocks. So an age is never more than the time that has really passed. Times are in milliseconds.
/// </summary>
/// <param name="MarkUptime">The volume's uptime when the machine's clocks were read.</param>
/// <param name="Mark">That reading.</param>
/// <param name="Gaps">In order. Each counts for the stamps before its uptime.</param>
/// <param name="LostAtUptime">The uptime after the latest gap that could not be measured; 0 for none.</param>
internal sealed record ClockNotes(
    long MarkUptime, HostTime Mark, ImmutableArray<(long Uptime, long Length)> Gaps, long LostAtUptime)
{
    private const int MostGaps = 128;

    // Two clocks are never read at the same instant, and a time server corrects by a little.
    private const long LeastGap = 1000;

    // Longer than a disk keeps its data on a shelf: a time server was wrong.
    private const long MostGap = 10 * 365 * TimeSpan.MillisecondsPerDay;

    public static ClockNotes? Read(BinaryReader reader)
    {
        Span<byte> boot = stackalloc byte[16];
        reader.ReadExactly(boot);
        var mark = new HostTime(new Guid(boot), reader.ReadInt64(), reader.ReadInt64(), reader.ReadBoolean());
        long markUptime = reader.ReadInt64();
        ImmutableArray<(long Uptime, long Length)> gaps =
            [.. Enumerable.Range(0, reader.ReadByte()).Select(_ => (reader.ReadInt64(), reader.ReadInt64()))];
        long lostAtUptime = reader.ReadInt64();
        bool isValid = markUptime is >= 0 and <= Superblock.MaxUptimeMilliseconds
            && gaps.All(gap => gap.Length is > 0 and <= MostGaps * MostGap && gap.Uptime <= markUptime);
        return isValid ? new ClockNotes(markUptime, mark, gaps, lostAtUptime) : null;
    }

    public void Write(BinaryWriter writer)
    {
        writer.Write(Mark.Boot.ToByteArray());
        writer.Write(Mark.BootMilliseconds);
        writer.Write(Mark.WallMilliseconds);
        writer.Write(Mark.IsSynchronized);
        writer.Write(MarkUptime);
        writer.Write((byte)Gaps.Length);
        foreach (var (uptime, length) in Gaps)
        {
            writer.Write(uptime);
            writer.Write(length);
        }

        writer.Write(LostAtUptime);
    }

    public long AgeOf(long stamp, long uptime)
    {
        long age = uptime - stamp;
        for (int index = Gaps.Length - 1; index >= 0 && stamp < Gaps[index].Uptime; index--)
        {
            age += Gaps[index].Length;
        }

        return age;
    }

    /// <summary>The notes after a new reading; these very ones while a gap waits for a synchronized clock.</summary>
    public ClockNotes After(long uptime, HostTime now)
    {
        long passed;
        if (now.Boot == Mark.Boot && now.Boot != Guid.Empty)
        {
            passed = now.BootMilliseconds - Mark.BootMilliseconds;
            if (Mark.IsSynchronized && !now.IsSynchronized)
            {
                now = now with { WallMilliseconds = Mark.WallMilliseconds + passed, IsSynchronized = true };
            }
        }
        else if (!Mark.IsSynchronized)
        {
            return new ClockNotes(uptime, now, Gaps, LostAtUptime: uptime);
        }
        else if (now.IsSynchronized)
        {
            passed = now.WallMilliseconds - Mark.WallMilliseconds;
        }
        else
        {
            return this;
        }

        long gap = passed - (uptime - MarkUptime);
        var gaps = gap is >= LeastGap and <= MostGap ? With(gap) : Gaps;
        return new ClockNotes(uptime, now, gaps, gap > MostGap ? uptime : LostAtUptime);
    }

    // Joined at the earlier place, two gaps count for fewer files. The pair that lies closest loses least.
    private ImmutableArray<(long Uptime, long Length)> With(long gap)
    {
        var gaps = Gaps.Add((MarkUptime, gap));
        if (gaps.Length <= MostGaps)
        {
            return gaps;
        }

        int first = Enumerable.Range(0, gaps.Length - 1).MinBy(index => gaps[index + 1].Uptime - gaps[index].Uptime);
        var joined = (gaps[first].Uptime, gaps[first].Length + gaps[first + 1].Length);
        return gaps.SetItem(first, joined).RemoveAt(first + 1);
    }
}

namespace LimeFs.Cli.Timeline;

/// <summary>
/// How a camera cuts its footage into files. It tells where a clip starts whose file shows only where it ends: one that
/// was copied or uploaded, or lies on a filesystem without birth times.
/// </summary>
internal sealed class Cadence
{
    // Segments end at key frames, and so differ a little in length.
    private const double SegmentTolerance = 1.1;

    // Of the intervals between motion clips, about a thirtieth is that close together.
    private const int SegmentShareDivisor = 3;

    // The bit rate varies, so a clip may have lasted this much longer than its size suggests.
    private const int RateTolerance = 2;

    // A segment this much larger than the others is longer too, if the one before leaves it the time.
    private const int LongSegmentFactor = 4;

    private readonly long _segmentLength;
    private readonly long _segmentBytes;
    private readonly double _bytesPerMillisecond;

    /// <param name="clips">One camera's, in the order of their ends.</param>
    public Cadence(List<Clip> clips)
    {
        Samples = clips.Count;

        // Files that end together are streams of the same moment.
        var steps = clips.Zip(clips.Skip(1), (before, clip) => (Length: clip.End - before.End, clip.SizeBytes))
            .Where(step => step.Length >= TimeSpan.MillisecondsPerSecond);
        _segmentLength = FindSegmentLength(Sorted(steps.Select(step => step.Length), clips.Count));
        if (_segmentLength > 0)
        {
            _segmentBytes = Sorted(clips.Select(clip => clip.SizeBytes), clips.Count)[clips.Count / 2];
        }
        else if (clips.Where(clip => clip.IsTimed) is var timed && timed.Any())
        {
            _bytesPerMillisecond = timed.Sum(clip => (double)clip.SizeBytes) / timed.Sum(clip => clip.End - clip.Born);
        }
        else
        {
            // The clip that followed another most closely comes nearest to the camera's rate.
            _bytesPerMillisecond = steps.Select(step => (double)step.SizeBytes / step.Length).DefaultIfEmpty().Max();
        }
    }

    /// <summary>How many clips it was learned from.</summary>
    public int Samples { get; }

    /// <summary>0 unless the camera cuts segments of one length.</summary>
    public TimeSpan SegmentLength => TimeSpan.FromMilliseconds(_segmentLength);

    public long EstimateStart(Clip clip, long previousEnd)
    {
        if (_segmentLength > 0)
        {
            // A quiet night makes small segments too, but they follow on time.
            bool isCutShort = clip.SizeBytes < _segmentBytes / 2
                && clip.End - previousEnd > _segmentLength * SegmentTolerance;
            bool isLong = clip.SizeBytes > _segmentBytes * LongSegmentFactor && previousEnd > 0;
            long bySize = clip.End - (long)(_segmentLength * (double)clip.SizeBytes / Math.Max(1, _segmentBytes));
            return isCutShort ? bySize
                : Math.Min(clip.End - _segmentLength, isLong ? Math.Max(bySize, previousEnd) : long.MaxValue);
        }

        double length = _bytesPerMillisecond > 0 ? clip.SizeBytes / _bytesPerMillisecond : 0;
        return clip.End - previousEnd <= length * RateTolerance
            ? Math.Min(previousEnd, clip.End)
            : clip.End - (long)Math.Min(length, TimeSpan.MillisecondsPerDay);
    }

    /// <summary>The interval that many clips share, or 0.</summary>
    private static long FindSegmentLength(List<long> intervals)
    {
        var (bestFirst, bestCount) = (0, 0);
        for (int first = 0, last = 0; last < intervals.Count; last++)
        {
            while (intervals[last] > intervals[first] * SegmentTolerance)
            {
                first++;
            }

            (bestFirst, bestCount) = last - first >= bestCount ? (first, last - first + 1) : (bestFirst, bestCount);
        }

        bool isRegular = bestCount >= Math.Max(2, intervals.Count / SegmentShareDivisor);
        return isRegular ? intervals[bestFirst + (bestCount / 2)] : 0;
    }

    private static List<long> Sorted(IEnumerable<long> values, int mostCount)
    {
        List<long> sorted = new(mostCount);
        sorted.AddRange(values);
        sorted.Sort();
        return sorted;
    }
}

namespace LimeFs.Cli.Timeline;

/// <summary>When one camera has footage. Clips come in any order, and are folded into periods in batches.</summary>
/// <param name="leastGap">A shorter pause does not end a period.</param>
/// <param name="window">Files are counted only if they reach into it.</param>
internal sealed class Coverage(TimeSpan leastGap, Period window)
{
    private readonly List<Period> _periods = [];
    private readonly Dictionary<Clip, byte[]> _pendingDamage = [];
    private List<Clip> _pending = [];
    private Cadence? _cadence;
    private long _newestEnd;

    /// <summary>The clips that are not yet folded. All that follows leaves them out.</summary>
    public int PendingCount => _pending.Count;

    /// <summary>In order, and apart.</summary>
    public IReadOnlyList<Period> Periods => _periods;

    public List<(Period Period, byte[] Path)> Damage { get; } = [];

    public long Files { get; private set; }

    public long Bytes { get; private set; }

    public long EstimatedFiles { get; private set; }

    /// <summary>How long the next clip may take to appear, since its camera delivers each one whole.</summary>
    public TimeSpan Lateness { get; private set; }

    /// <summary>A path is given only for a damaged file.</summary>
    public void Add(Clip clip, byte[]? damagedPath = null)
    {
        _pending.Add(clip);
        if (damagedPath is not null)
        {
            _pendingDamage[clip] = damagedPath;
        }
    }

    public void Fold()
    {
        _pending.Sort((left, right) => left.End.CompareTo(right.End));
        if (_pending.Count > (_cadence?.Samples ?? 0) && !_pending.TrueForAll(clip => clip.IsTimed))
        {
            _cadence = new Cadence(_pending);
        }

        long previousEnd = 0;
        foreach (var clip in _pending)
        {
            long start = clip.IsTimed ? clip.Born : _cadence!.EstimateStart(clip, previousEnd);
            Note(clip, new Period(start, previousEnd = clip.End));
        }

        if (_pending is [.., var newest] && newest.End > _newestEnd)
        {
            (_newestEnd, Lateness) = (newest.End, newest.IsTimed ? TimeSpan.Zero : _cadence!.SegmentLength);
        }

        _pending = [];
        JoinPeriods();
    }

    private void Note(Clip clip, Period period)
    {
        if (_periods is [.., var last] && period.Start >= last.Start && !IsGap(last.End, period.Start))
        {
            _periods[^1] = last with { End = Math.Max(last.End, period.End) };
        }
        else
        {
            _periods.Add(period);
        }

        if (period.Touches(window))
        {
            (Files, Bytes) = (Files + 1, Bytes + clip.SizeBytes);
            EstimatedFiles += clip.IsTimed ? 0 : 1;
            if (_pendingDamage.Remove(clip, out var path))
            {
                Damage.Add((period, path));
            }
        }
    }

    private void JoinPeriods()
    {
        _periods.Sort((left, right) => left.Start.CompareTo(right.Start));
        int kept = 0;
        for (int next = 0; next < _periods.Count; next++)
        {
            if (kept == 0 || IsGap(_periods[kept - 1].End, _periods[next].Start))
            {
                _periods[kept++] = _periods[next];
            }
            else if (_periods[next].End > _periods[kept - 1].End)
            {
                _periods[kept - 1] = _periods[kept - 1] with { End = _periods[next].End };
            }
        }

        _periods.RemoveRange(kept, _periods.Count - kept);
        _periods.TrimExcess();
    }

    private bool IsGap(long end, long nextStart) => nextStart > end && new Period(end, nextStart).Length >= leastGap;
}

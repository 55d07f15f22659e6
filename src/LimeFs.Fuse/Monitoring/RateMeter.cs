namespace LimeFs.Fuse.Monitoring;

/// <summary>
/// A sum, and its rate over the last 15 to 30 seconds. It needs no timer. Times are <see
/// cref="Environment.TickCount64"/>.
/// </summary>
/// <remarks>For one thread at a time, bar <see cref="Total"/>: a race costs only a briefly wrong rate.</remarks>
internal sealed class RateMeter(long startTime)
{
    private const long PeriodMilliseconds = 15_000;

    // Less than this would make a rate of one write.
    private const long ShortestSpanMilliseconds = 1000;

    private long _total;
    private long _period;
    private long _totalAtPeriod;
    private long _totalAtPeriodBefore;

    public long Total => Volatile.Read(ref _total);

    public void Add(long amount, long now)
    {
        if (PeriodOf(now) is var period && period > _period)
        {
            _totalAtPeriodBefore = period == _period + 1 ? _totalAtPeriod : Total;
            (_totalAtPeriod, _period) = (Total, period);
        }

        Interlocked.Add(ref _total, amount);
    }

    public double PerSecond(long now)
    {
        long period = PeriodOf(now);
        long before = period <= _period ? _totalAtPeriodBefore : period == _period + 1 ? _totalAtPeriod : Total;
        long spanMilliseconds = now - startTime - (Math.Max(0, period - 1) * PeriodMilliseconds);
        return (Total - before) * 1000.0 / Math.Max(ShortestSpanMilliseconds, spanMilliseconds);
    }

    private long PeriodOf(long now) => (now - startTime) / PeriodMilliseconds;
}

using LimeFs.Format.Devices;

namespace LimeFs.Core.Disk;

/// <summary>
/// Tells a device that has stopped answering, as a disk does to spin up, reset or rewrite shingles, from one that is
/// only slow: it has been silent for twice as long as it lately ever was. Thread-safe.
/// </summary>
internal sealed class StallWatch(IBlockDevice device, TimeProvider clock) : IBlockDevice
{
    private static readonly TimeSpan ShortestStall = TimeSpan.FromMilliseconds(100);
    private static readonly TimeSpan LongestSilence = TimeSpan.FromSeconds(5);
    private static readonly TimeSpan HalfLife = TimeSpan.FromSeconds(30);

    // No drive sleeps sooner, and none spins up faster. A write may end in the cache before it has.
    private static readonly TimeSpan ShortestSleep = TimeSpan.FromSeconds(5);
    private static readonly TimeSpan ShortestSpinUp = TimeSpan.FromSeconds(1);

    private readonly Lock _lock = new();
    private int _requests;
    private long _silentSince;
    private (TimeSpan Length, long Timestamp) _usualSilence;
    private long _caughtUpAt = long.MinValue;
    private long? _restEnd;

    /// <summary>How often the disk has taken as long to answer after a rest as one does that was asleep.</summary>
    public long WakeUps { get; private set; }

    public long SizeBytes => device.SizeBytes;

    /// <summary>
    /// Whether it is stalled, or was less than the stall's length ago: its backlog then is no writer's fault.
    /// </summary>
    public bool IsBehind
    {
        get
        {
            lock (_lock)
            {
                long now = clock.GetTimestamp();
                bool isStalled = _requests > 0 && clock.GetElapsedTime(_silentSince, now) > LimitAt(_silentSince);
                return isStalled || now < _caughtUpAt;
            }
        }
    }

    public void Read(long offset, Span<byte> destination)
    {
        using var request = Begin();
        device.Read(offset, destination);
    }

    public void Write(long offset, params ReadOnlySpan<ReadOnlyMemory<byte>> parts)
    {
        using var request = Begin();
        device.Write(offset, parts);
    }

    public void Flush()
    {
        using var request = Begin();
        device.Flush();
    }

    public void Dispose()
    {
    }

    private TimeSpan UsualAt(long timestamp) =>
        _usualSilence.Length / (1 + Math.Max(0, clock.GetElapsedTime(_usualSilence.Timestamp, timestamp) / HalfLife));

    private TimeSpan LimitAt(long timestamp) =>
        TimeSpan.FromTicks(Math.Clamp(2 * UsualAt(timestamp).Ticks, ShortestStall.Ticks, LongestSilence.Ticks));

    private Request Begin()
    {
        lock (_lock)
        {
            if (_requests++ == 0)
            {
                long now = clock.GetTimestamp();
                _restEnd = clock.GetElapsedTime(_silentSince, now) >= ShortestSleep ? now : _restEnd;
                _silentSince = now;
            }

            return new Request(this);
        }
    }

    private void End()
    {
        lock (_lock)
        {
            long now = clock.GetTimestamp();
            var (silence, limit) = (clock.GetElapsedTime(_silentSince, now), LimitAt(_silentSince));
            if (silence > limit)
            {
                _caughtUpAt = Math.Max(_caughtUpAt, now + (now - _silentSince));
            }

            if (silence >= ShortestSpinUp && _restEnd is { } restEnd)
            {
                WakeUps += clock.GetElapsedTime(restEnd, _silentSince) < ShortestSpinUp ? 1 : 0;
                _restEnd = null;
            }

            // One stall only doubles the limit, so the next is still told soon.
            if (silence > UsualAt(now))
            {
                _usualSilence = (silence < limit ? silence : limit, now);
            }

            (_requests, _silentSince) = (_requests - 1, now);
        }
    }

    private readonly ref struct Request(StallWatch watch)
    {
        public void Dispose() => watch.End();
    }
}

using System.Diagnostics;
using LimeFs.Format.Devices;

namespace LimeFs.Fuse.Monitoring;

/// <summary>Times the requests to another's device. Its figures can be read while a request hangs.</summary>
internal sealed class WatchedDevice(IBlockDevice device) : IBlockDevice
{
    private readonly Lock _lock = new();
    private readonly RateMeter _busyTicks = new(Environment.TickCount64);

    // The start of each request that is under way, oldest first.
    private readonly List<long> _starts = [];
    private long _countedUntil;
    private long _writtenBytes;

    public long SizeBytes => device.SizeBytes;

    public long WrittenBytes => Volatile.Read(ref _writtenBytes);

    /// <summary>The share of recent time with a request under way, and the age of the oldest one.</summary>
    public (double BusyShare, TimeSpan LongestWait) GetLoad()
    {
        lock (_lock)
        {
            CountBusyTime();
            double busyShare = Math.Min(1, _busyTicks.PerSecond(Environment.TickCount64) / Stopwatch.Frequency);
            return (busyShare, _starts is [var oldest, ..] ? Stopwatch.GetElapsedTime(oldest) : default);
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
        Interlocked.Add(ref _writtenBytes, parts.TotalBytes());
    }

    public void Flush()
    {
        using var request = Begin();
        device.Flush();
    }

    public void Dispose()
    {
    }

    private Request Begin()
    {
        lock (_lock)
        {
            CountBusyTime();
            _starts.Add(_countedUntil);
            return new Request(this, _countedUntil);
        }
    }

    private void End(long start)
    {
        lock (_lock)
        {
            CountBusyTime();
            _starts.Remove(start);
        }
    }

    private void CountBusyTime()
    {
        long now = Stopwatch.GetTimestamp();
        if (_starts.Count > 0)
        {
            _busyTicks.Add(now - _countedUntil, Environment.TickCount64);
        }

        _countedUntil = now;
    }

    private readonly ref struct Request(WatchedDevice owner, long start)
    {
        public void Dispose() => owner.End(start);
    }
}

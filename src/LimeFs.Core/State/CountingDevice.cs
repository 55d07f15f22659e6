using LimeFs.Format.Control;
using LimeFs.Format.Devices;

namespace LimeFs.Core.State;

/// <summary>Counts the requests to a device that someone else owns, and knows which writes it may have lost.</summary>
internal sealed class CountingDevice(IBlockDevice device) : IBlockDevice
{
    private readonly UnflushedWrites _unflushed = new();
    private long _reads;
    private long _readBytes;
    private long _writes;
    private long _writtenBytes;
    private long _flushes;

    public long SizeBytes => device.SizeBytes;

    /// <summary>Meaningful under the write-out lock, which every write and flush holds.</summary>
    public long UnflushedBytes => _unflushed.Bytes;

    /// <summary>Told the offset and length of each write once it has ended.</summary>
    public Action<long, long>? Written { get; set; }

    public Action? Flushed { get; set; }

    public MountCounters Counters => new()
    {
        DeviceReads = _reads,
        DeviceReadBytes = _readBytes,
        DeviceWrites = _writes,
        DeviceWrittenBytes = _writtenBytes,
        DeviceFlushes = _flushes,
    };

    public void Read(long offset, Span<byte> destination)
    {
        Interlocked.Increment(ref _reads);
        Interlocked.Add(ref _readBytes, destination.Length);
        device.Read(offset, destination);
        _unflushed.RequireNotLost(offset, destination.Length);
    }

    public void Write(long offset, params ReadOnlySpan<ReadOnlyMemory<byte>> parts)
    {
        long bytes = parts.TotalBytes();
        _writes++;
        _writtenBytes += bytes;
        _unflushed.Add(offset, bytes);
        try
        {
            device.Write(offset, parts);
        }
        catch (IOException)
        {
            _unflushed.MarkLost();
            throw;
        }

        Written?.Invoke(offset, bytes);
    }

    public void Flush()
    {
        _flushes++;
        try
        {
            device.Flush();
        }
        catch (IOException)
        {
            _unflushed.MarkLost();
            throw;
        }

        _unflushed.Clear();
        Flushed?.Invoke();
    }

    public void Dispose()
    {
    }
}

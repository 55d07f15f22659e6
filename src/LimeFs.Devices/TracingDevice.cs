using System.Globalization;
using System.Text.Unicode;
using LimeFs.Format.Devices;

namespace LimeFs.Format.Tracing;

/// <summary>
/// Passes requests on, and writes each one's completion as blkparse prints it. A line is written at once, so the
/// trace is whole at any time and an idle device needs no timer. A trace that cannot be written never fails a request.
/// </summary>
public sealed class TracingDevice : IBlockDevice
{
    private const int SectorBytes = 512;
    private const int LongestLineBytes = 160;
    private const int FailedWithEio = -5;

    private readonly IBlockDevice _device;
    private readonly Stream _trace;
    private readonly Action<IOException>? _onTraceFailure;
    private readonly TimeProvider _clock;
    private readonly long _startTimestamp;
    private readonly Lock _lock = new();
    private long _sequence;
    private bool _ended;

    /// <param name="device">Disposed with this.</param>
    /// <param name="trace">An unbuffered stream, disposed with this.</param>
    /// <param name="onTraceFailure">Told once if the trace cannot be written. Tracing then stops.</param>
    /// <param name="clock">The system's when null.</param>
    public TracingDevice(
        IBlockDevice device, Stream trace, Action<IOException>? onTraceFailure = null, TimeProvider? clock = null)
    {
        _device = device;
        _trace = trace;
        _onTraceFailure = onTraceFailure;
        _clock = clock ?? TimeProvider.System;
        _startTimestamp = _clock.GetTimestamp();

        // The two messages put the rest before the first request and after the last one into the trace.
        WriteEvent("m   N limefs trace begins"u8);
    }

    public long SizeBytes => _device.SizeBytes;

    public void Read(long offset, Span<byte> destination)
    {
        var error = FailedWithEio;
        try
        {
            _device.Read(offset, destination);
            error = 0;
        }
        finally
        {
            WriteCompletion('R', offset, destination.Length, error);
        }
    }

    public void Write(long offset, params ReadOnlySpan<ReadOnlyMemory<byte>> parts)
    {
        long lengthBytes = parts.TotalBytes();
        var error = FailedWithEio;
        try
        {
            _device.Write(offset, parts);
            error = 0;
        }
        finally
        {
            WriteCompletion('W', offset, lengthBytes, error);
        }
    }

    public void Flush()
    {
        var completion = "C  FN 0 [-5]"u8;
        try
        {
            _device.Flush();
            completion = "C  FN 0 [0]"u8;
        }
        finally
        {
            WriteEvent(completion);
        }
    }

    public void Dispose()
    {
        lock (_lock)
        {
            WriteEvent("m   N limefs trace ends"u8);
            _ended = true;
        }

        using (_trace)
        {
            _device.Dispose();
        }
    }

    private void WriteCompletion(char direction, long offset, long lengthBytes, int error)
    {
        var firstSector = offset / SectorBytes;
        var sectors = ((offset + lengthBytes + SectorBytes - 1) / SectorBytes) - firstSector;
        Span<byte> text = stackalloc byte[LongestLineBytes];
        Utf8.TryWrite(
            text, CultureInfo.InvariantCulture, $"C   {direction} {firstSector} + {sectors} [{error}]", out var length);
        WriteEvent(text[..length]);
    }

    private void WriteEvent(ReadOnlySpan<byte> actionAndDetails)
    {
        Span<byte> line = stackalloc byte[LongestLineBytes];
        lock (_lock)
        {
            if (_ended)
            {
                return;
            }

            // Device, CPU, sequence number, time and process, in blkparse's widths.
            var (seconds, ticks) = Math.DivRem(_clock.GetElapsedTime(_startTimestamp).Ticks, TimeSpan.TicksPerSecond);
            Utf8.TryWrite(
                line,
                CultureInfo.InvariantCulture,
                $"  0,0    0 {++_sequence,8} {seconds,5}.{ticks * TimeSpan.NanosecondsPerTick:D9} " +
                $"{Environment.ProcessId,5}  {actionAndDetails}\n",
                out var length);
            try
            {
                _trace.Write(line[..length]);
            }
            catch (IOException failure)
            {
                _ended = true;
                _onTraceFailure?.Invoke(failure);
            }
        }
    }
}

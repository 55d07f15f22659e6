using LimeFs.Format.Devices;

namespace LimeFs.Core.Tests;

/// <summary>Tells a test of each read and flush before it is made.</summary>
internal sealed class HookedDevice(IBlockDevice device) : IBlockDevice
{
    public Action? BeforeRead { get; set; }

    public Action? BeforeFlush { get; set; }

    public long SizeBytes => device.SizeBytes;

    public void Read(long offset, Span<byte> destination)
    {
        BeforeRead?.Invoke();
        device.Read(offset, destination);
    }

    public void Write(long offset, params ReadOnlySpan<ReadOnlyMemory<byte>> parts) => device.Write(offset, parts);

    public void Flush()
    {
        BeforeFlush?.Invoke();
        device.Flush();
    }

    public void Dispose()
    {
    }
}

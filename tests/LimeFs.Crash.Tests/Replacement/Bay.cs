using LimeFs.Format.Devices;

namespace LimeFs.Crash.Tests.Replacement;

internal sealed class Bay(IBlockDevice first, Action? beforeFlush = null) : IBlockDevice
{
    public IBlockDevice Disk { get; set; } = first;

    public long SizeBytes => Disk.SizeBytes;

    public void Read(long offset, Span<byte> destination) => Disk.Read(offset, destination);

    public void Write(long offset, params ReadOnlySpan<ReadOnlyMemory<byte>> parts) => Disk.Write(offset, parts);

    public void Flush()
    {
        beforeFlush?.Invoke();
        Disk.Flush();
    }

    public void Dispose()
    {
    }
}

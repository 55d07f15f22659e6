using System.Collections.Concurrent;
using LimeFs.Format.Devices;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Tests;

/// <summary>Tells a test of each read and flush before it is made, and lists the reads.</summary>
internal sealed class HookedDevice(IBlockDevice device) : IBlockDevice
{
    public Action? BeforeRead { get; set; }

    public Action<BlockRange, Span<byte>>? AfterRead { get; set; }

    public Action? BeforeFlush { get; set; }

    public ConcurrentQueue<BlockRange> Reads { get; } = [];

    public long SizeBytes => device.SizeBytes;

    public void Read(long offset, Span<byte> destination)
    {
        BeforeRead?.Invoke();
        var blocks = new BlockRange(offset / Blocks.Size, destination.Length / Blocks.Size);
        Reads.Enqueue(blocks);
        device.Read(offset, destination);
        AfterRead?.Invoke(blocks, destination);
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

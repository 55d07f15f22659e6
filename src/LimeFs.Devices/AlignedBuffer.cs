using System.Buffers;
using System.Runtime.InteropServices;
using LimeFs.Layout.Extents;

namespace LimeFs.Format.Devices;

/// <summary>Native memory that starts on a block boundary, as direct I/O needs. It starts with any content.</summary>
public sealed unsafe class AlignedBuffer(int length) : MemoryManager<byte>
{
    private byte* _start = (byte*)NativeMemory.AlignedAlloc((nuint)length, Blocks.Size);

    public override Span<byte> GetSpan()
    {
        ObjectDisposedException.ThrowIf(_start is null, this);
        return new Span<byte>(_start, length);
    }

    public override MemoryHandle Pin(int elementIndex = 0) => new(_start + elementIndex);

    public override void Unpin()
    {
    }

    public void Dispose() => ((IDisposable)this).Dispose();

    protected override void Dispose(bool disposing)
    {
        NativeMemory.AlignedFree(_start);
        _start = null;
    }
}

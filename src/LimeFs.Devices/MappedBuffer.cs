using System.Buffers;
using Tmds.Linux;

namespace LimeFs.Format.Devices;

/// <summary>
/// Page-aligned memory that takes no RAM until it is touched. One of whole huge pages gets those, where the kernel has
/// them: being contiguous in RAM, it then reaches the device as a few segments instead of one for each 4 KiB.
/// </summary>
public sealed unsafe class MappedBuffer : MemoryManager<byte>
{
    /// <summary>The huge page of x86-64, and of arm64 with 4 KiB pages.</summary>
    public const int HugePageBytes = 2 << 20;

    private readonly int _length;
    private readonly int _mappedBytes;
    private readonly byte* _start;
    private void* _mapping;

    public MappedBuffer(int length)
    {
        bool isHuge = length % HugePageBytes == 0;
        _length = length;
        _mappedBytes = isHuge ? length + HugePageBytes : length;
        int protection = LibC.PROT_READ | LibC.PROT_WRITE;
        _mapping = LibC.mmap(null, _mappedBytes, protection, LibC.MAP_PRIVATE | LibC.MAP_ANONYMOUS, -1, 0);
        if (_mapping == LibC.MAP_FAILED)
        {
            throw new LimeFsException("There is no memory for another buffer. Free some, then try again.");
        }

        _start = (byte*)(isHuge ? ((nint)_mapping + HugePageBytes - 1) & ~(nint)(HugePageBytes - 1) : (nint)_mapping);
        if (isHuge)
        {
            _ = LibC.madvise(_start, _length, LibC.MADV_HUGEPAGE);
        }
    }

    public override Span<byte> GetSpan()
    {
        ObjectDisposedException.ThrowIf(_mapping is null, this);
        return new Span<byte>(_start, _length);
    }

    public override MemoryHandle Pin(int elementIndex = 0) => new(_start + elementIndex);

    public override void Unpin()
    {
    }

    /// <summary>Gives the RAM back. The content is lost.</summary>
    public void Trim() => _ = LibC.madvise(_start, _length, LibC.MADV_DONTNEED);

    public void Dispose() => ((IDisposable)this).Dispose();

    protected override void Dispose(bool disposing)
    {
        if (_mapping is not null)
        {
            _ = LibC.munmap(_mapping, _mappedBytes);
            _mapping = null;
        }
    }
}

using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;
using Tmds.Linux;

namespace LimeFs.Fuse.Native;

/// <summary>A mapped file in memory, which a child process can be given. It takes no RAM until it is touched.</summary>
internal sealed unsafe class SharedMemory : SafeHandleZeroOrMinusOneIsInvalid
{
    private const uint CloseOnExec = 1;

    private readonly int _length;

    private SharedMemory(SafeFileHandle file, int length)
        : base(ownsHandle: true)
    {
        (File, _length) = (file, length);
        var start = LibC.mmap(null, length, LibC.PROT_READ | LibC.PROT_WRITE, LibC.MAP_SHARED, file.Descriptor(), 0);
        SystemCalls.Require(start == LibC.MAP_FAILED ? -1 : 0, "mmap");
        SetHandle((nint)start);
    }

    public SafeFileHandle File { get; }

    public static SharedMemory Create(int length)
    {
        int descriptor = SystemCalls.Require(Interop.CreateMemoryFile("limefs", CloseOnExec), "memfd_create");
        SystemCalls.Require(LibC.ftruncate(descriptor, length), "ftruncate");
        return new SharedMemory(new SafeFileHandle(descriptor, ownsHandle: true), length);
    }

    public static SharedMemory Map(SafeFileHandle file, int length) => new(file, length);

    public Span<byte> Slice(int offset, int length) => new Span<byte>((void*)handle, _length).Slice(offset, length);

    public ref T At<T>(int offset)
        where T : unmanaged => ref MemoryMarshal.AsRef<T>(Slice(offset, sizeof(T)));

    /// <summary>Gives whole pages back. They read as zeros from then on.</summary>
    public void Release(int offset, int length) => _ = LibC.madvise((byte*)handle + offset, length, LibC.MADV_REMOVE);

    protected override bool ReleaseHandle() => LibC.munmap((void*)handle, _length) == 0;
}

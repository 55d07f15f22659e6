using System.Runtime.InteropServices;

namespace LimeFs.Fuse.Native;

/// <summary>The feature flags and the limits in the kernel's <c>struct fuse_init_out</c>.</summary>
[StructLayout(LayoutKind.Explicit)]
internal struct InitReply
{
    [FieldOffset(12)]
    public uint Flags;

    [FieldOffset(20)]
    public uint MaxWriteBytes;

    [FieldOffset(28)]
    public ushort MaxPages;
}

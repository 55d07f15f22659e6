using System.Runtime.InteropServices;

namespace LimeFs.Fuse.Native;

/// <summary>The feature flags in the kernel's <c>struct fuse_init_out</c>.</summary>
[StructLayout(LayoutKind.Explicit)]
internal struct InitReply
{
    [FieldOffset(12)]
    public uint Flags;
}

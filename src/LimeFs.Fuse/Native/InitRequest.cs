using System.Runtime.InteropServices;

namespace LimeFs.Fuse.Native;

/// <summary>The feature flags in the kernel's <c>struct fuse_init_in</c>.</summary>
[StructLayout(LayoutKind.Explicit)]
internal struct InitRequest
{
    [FieldOffset(12)]
    public uint Flags;

    /// <summary>Bits 32 to 63. A kernel before 5.17 sends none.</summary>
    [FieldOffset(16)]
    public uint MoreFlags;

    /// <summary>FUSE_HAS_RESEND, from Linux 6.9.</summary>
    public readonly bool CanResend => (MoreFlags & (1 << (39 - 32))) != 0;
}

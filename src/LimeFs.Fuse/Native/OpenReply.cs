using System.Runtime.InteropServices;

namespace LimeFs.Fuse.Native;

/// <summary>
/// The kernel's <c>struct fuse_open_out</c>. libfuse's own flag for caching a listing has moved between its releases.
/// </summary>
[StructLayout(LayoutKind.Sequential)]
internal struct OpenReply
{
    public const uint KeepCache = 1 << 1;
    public const uint CacheDirectory = 1 << 3;

    public nint Handle;
    public uint Flags;
    public uint Padding;
}

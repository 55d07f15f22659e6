using System.Runtime.InteropServices;

namespace LimeFs.Fuse.Native;

/// <summary>
/// The kernel's <c>struct fuse_read_in</c> and <c>struct fuse_write_in</c>, of whose flags libfuse passes on only some.
/// </summary>
[StructLayout(LayoutKind.Sequential)]
internal struct Transfer
{
    public nint Handle;
    public long Offset;
    public int LengthBytes;
    public TransferFlags Flags;
    public ulong LockOwner;
    public int OpenFlags;
    public uint Padding;

    public readonly bool HasCaller => (Flags & TransferFlags.Lockowner) != 0;
}

using System.Runtime.InteropServices;

namespace LimeFs.Fuse.Native;

/// <summary>The kernel's <c>struct fuse_in_header</c>, which starts every request.</summary>
[StructLayout(LayoutKind.Sequential)]
internal struct RequestHeader
{
    public uint Length;
    public Opcode Opcode;
    public ulong Unique;
    public long Inode;
    public uint Uid;
    public uint Gid;
    public uint ProcessId;
    public uint Padding;

    /// <summary>What it was first sent as. The kernel sets the top bit of a request that it sends again.</summary>
    public readonly ulong FirstUnique => Unique & long.MaxValue;

    public readonly bool IsResent => Unique != FirstUnique;
}

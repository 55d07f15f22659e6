using System.Runtime.InteropServices;

namespace LimeFs.Fuse.Native;

/// <summary>
/// The kernel's <c>struct fuse_statx_out</c>, with its <c>struct fuse_statx</c>. What is left out stays zero.
/// </summary>
[StructLayout(LayoutKind.Explicit, Size = 288)]
internal struct StatxReply
{
    /// <summary>STATX_BASIC_STATS.</summary>
    public const uint BasicFields = 0x7FF;

    /// <summary>STATX_BTIME.</summary>
    public const uint BornField = 0x800;

    private const int Status = 32;

    [FieldOffset(0)] public long CacheSeconds;
    [FieldOffset(Status)] public uint Fields;
    [FieldOffset(Status + 4)] public uint TransferBytes;
    [FieldOffset(Status + 8)] public ulong Attributes;
    [FieldOffset(Status + 16)] public uint Links;
    [FieldOffset(Status + 20)] public uint Uid;
    [FieldOffset(Status + 24)] public uint Gid;
    [FieldOffset(Status + 28)] public ushort Mode;
    [FieldOffset(Status + 32)] public long Inode;
    [FieldOffset(Status + 40)] public long Size;
    [FieldOffset(Status + 48)] public long Sectors;
    [FieldOffset(Status + 56)] public ulong KnownAttributes;
    [FieldOffset(Status + 64)] public Time Accessed;
    [FieldOffset(Status + 80)] public Time Born;
    [FieldOffset(Status + 96)] public Time Changed;
    [FieldOffset(Status + 112)] public Time Modified;
    [FieldOffset(Status + 128)] public uint DeviceMajor;
    [FieldOffset(Status + 132)] public uint DeviceMinor;

    [StructLayout(LayoutKind.Sequential)]
    internal readonly record struct Time(long Seconds, uint Nanoseconds);
}

using System.Runtime.InteropServices;
using static Tmds.Linux.LibC;

namespace LimeFs.Analyzer.Posix;

/// <summary>The parts of <c>struct statx</c> that a walk needs. Its layout is the same on every architecture.</summary>
[StructLayout(LayoutKind.Explicit, Size = 256)]
internal readonly struct StatxResult
{
    /// <summary>STATX_TYPE, STATX_NLINK, STATX_CTIME, STATX_INO, STATX_SIZE and STATX_MNT_ID.</summary>
    public const uint Wanted = 0x1 | 0x4 | 0x80 | 0x100 | 0x200 | HasMountId;

    /// <summary>Also STATX_MTIME and STATX_BTIME.</summary>
    public const uint WantedWithTimes = Wanted | 0x40 | HasBirthTime;

    [FieldOffset(16)]
    public readonly uint Links;

    [FieldOffset(32)]
    public readonly ulong Inode;

    [FieldOffset(40)]
    public readonly long SizeBytes;

    [FieldOffset(96)]
    public readonly long ChangedSeconds;

    [FieldOffset(104)]
    public readonly uint ChangedNanoseconds;

    /// <summary>The major and the minor number as one value.</summary>
    [FieldOffset(136)]
    public readonly ulong Device;

    private const uint HasBirthTime = 0x800;
    private const uint HasMountId = 0x1000;

    [FieldOffset(0)]
    private readonly uint _filled;

    [FieldOffset(28)]
    private readonly ushort _mode;

    [FieldOffset(80)]
    private readonly long _bornSeconds;

    [FieldOffset(88)]
    private readonly uint _bornNanoseconds;

    [FieldOffset(112)]
    private readonly long _modifiedSeconds;

    [FieldOffset(120)]
    private readonly uint _modifiedNanoseconds;

    [FieldOffset(144)]
    private readonly ulong _mountId;

    /// <summary>0 where the filesystem keeps none.</summary>
    public long BornMilliseconds => (_filled & HasBirthTime) != 0 ? Milliseconds(_bornSeconds, _bornNanoseconds) : 0;

    public long ModifiedMilliseconds => Milliseconds(_modifiedSeconds, _modifiedNanoseconds);

    public bool IsFile => (_mode & S_IFMT) == S_IFREG;

    public bool IsDirectory => (_mode & S_IFMT) == S_IFDIR;

    public bool IsBlockDevice => (_mode & S_IFMT) == S_IFBLK;

    /// <summary>
    /// Device numbers alone, all that Linux gives before 5.8, miss bind mounts and split btrfs at its subvolumes.
    /// </summary>
    public bool IsOnMountOf(in StatxResult other) =>
        (_filled & other._filled & HasMountId) != 0 ? _mountId == other._mountId : Device == other.Device;

    private static long Milliseconds(long seconds, uint nanoseconds) =>
        (Math.Clamp(seconds, int.MinValue, long.MaxValue / 2000) * 1000) + (nanoseconds / 1_000_000);
}

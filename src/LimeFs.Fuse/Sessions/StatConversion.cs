using LimeFs.Core;
using LimeFs.Format;
using LimeFs.Format.Items;
using LimeFs.Fuse.Bridge;
using LimeFs.Fuse.Native;
using LimeFs.Layout.Extents;
using Tmds.Linux;

namespace LimeFs.Fuse.Sessions;

/// <summary>Core's values as C structures.</summary>
internal static class StatConversion
{
    private const int StatBlockBytes = 512;

    // Buffered I/O libraries write st_blksize at a time, and each write is a round trip.
    private const int PreferredTransferBytes = 64 << 10;

    // Each inode takes at least its record and a directory entry.
    private const int MostInodesPerBlock = 16;

    public static stat ToStat(in InodeStatus status) => new()
    {
        st_ino = (ulong)status.Inode,
        st_mode = (ushort)status.Record.Mode,
        st_nlink = status.Record.Links,
        st_uid = status.Record.Uid,
        st_gid = status.Record.Gid,
        st_rdev = status.Record.Device,
        st_size = status.Record.Size,
        st_blksize = PreferredTransferBytes,
        st_blocks = status.Record.AllocatedBlocks * (Blocks.Size / StatBlockBytes),
        st_atim = ToTimespec(status.Record.AccessedNanoseconds),
        st_mtim = ToTimespec(status.Record.ModifiedNanoseconds),
        st_ctim = ToTimespec(status.Record.ChangedNanoseconds),
    };

    public static StatxReply ToStatx(in InodeStatus status) => new()
    {
        CacheSeconds = Request.CacheSeconds,
        Fields = StatxReply.BasicFields | (status.Record.BornNanoseconds != 0 ? StatxReply.BornField : 0),
        TransferBytes = PreferredTransferBytes,
        Attributes = FlagBridge.ToBits(status.Record.Flags),
        KnownAttributes = FlagBridge.ToBits(InodeFlags.Immutable | InodeFlags.AppendOnly),
        Links = status.Record.Links,
        Uid = status.Record.Uid,
        Gid = status.Record.Gid,
        Mode = (ushort)status.Record.Mode,
        Inode = status.Inode,
        Size = status.Record.Size,
        Sectors = status.Record.AllocatedBlocks * (Blocks.Size / StatBlockBytes),
        Accessed = ToStatxTime(status.Record.AccessedNanoseconds),
        Born = ToStatxTime(status.Record.BornNanoseconds),
        Changed = ToStatxTime(status.Record.ChangedNanoseconds),
        Modified = ToStatxTime(status.Record.ModifiedNanoseconds),

        // The kernel's encoding has the major number between the minor's low byte and the rest.
        DeviceMajor = (status.Record.Device >> 8) & 0xFFF,
        DeviceMinor = (status.Record.Device & 0xFF) | ((status.Record.Device >> 12) & 0xFFF00),
    };

    /// <summary>As much as a plain listing shows.</summary>
    public static stat ToStat(in DirectoryEntry entry) =>
        new() { st_ino = (ulong)entry.Inode, st_mode = (ushort)InodeRecord.ModeOf(entry.Type, 0) };

    /// <summary>There is no fixed number of inodes, so the free ones are an estimate from the free space.</summary>
    public static statvfs ToStatvfs(in VolumeSpace space) => new()
    {
        f_bsize = Blocks.Size,
        f_frsize = Blocks.Size,
        f_blocks = (ulong)space.TotalBlocks,
        f_bfree = (ulong)space.AvailableBlocks,
        f_bavail = (ulong)space.AvailableBlocks,
        f_files = (ulong)(space.Inodes + (space.AvailableBlocks * MostInodesPerBlock)),
        f_ffree = (ulong)(space.AvailableBlocks * MostInodesPerBlock),
        f_namemax = Limits.MaxNameBytes,
    };

    private static StatxReply.Time ToStatxTime(long time)
    {
        var (seconds, nanoseconds) = Timestamps.Split(time);
        return new StatxReply.Time(seconds, (uint)nanoseconds);
    }

    private static timespec ToTimespec(long time)
    {
        var (seconds, nanoseconds) = Timestamps.Split(time);
        return new timespec { tv_sec = seconds, tv_nsec = (int)nanoseconds };
    }
}

using System.Runtime.InteropServices;
using LimeFs.Core;
using LimeFs.Format.Items;
using LimeFs.Fuse.Sessions;
using Tmds.Linux;

namespace LimeFs.Fuse.Bridge;

/// <summary>What lsattr(1) and chattr(1) send. On FUSE the kernel leaves enforcing both flags to us.</summary>
internal sealed class FlagBridge(Volume volume, FuseSession session)
{
    // From linux/fs.h: FS_IOC_GETFLAGS and its kin, with the bits of each pair.
    private const uint GetFlags = 0x8008_6601;
    private const uint SetFlags = 0x4008_6602;
    private const uint GetExtended = 0x801C_581F;
    private const uint SetExtended = 0x401C_5820;
    private const int ExtendedBytes = 28;

    private static readonly (uint Immutable, uint Append) PlainBits = (0x10, 0x20);
    private static readonly (uint Immutable, uint Append) ExtendedBits = (0x08, 0x10);

    // From then on the kernel asks for the owner and CAP_LINUX_IMMUTABLE, as on any filesystem.
    private static readonly bool KernelChecksCaller = Environment.OSVersion.Version >= new Version(5, 13);

    /// <summary>The bits of FS_IOC_GETFLAGS, which are also those of statx.</summary>
    public static uint ToBits(InodeFlags flags) => ToBits(flags, PlainBits);

    /// <summary>Null if the ioctl is none of these.</summary>
    public byte[]? Answer(long inode, uint number, ReadOnlySpan<byte> message, Caller caller)
    {
        switch (number)
        {
            case GetFlags:
                return BitConverter.GetBytes(ToBits(FlagsOf(inode), PlainBits));
            case GetExtended:
                var extendedFlags = BitConverter.GetBytes(ToBits(FlagsOf(inode), ExtendedBits));
                return [.. extendedFlags, .. new byte[ExtendedBytes - sizeof(uint)]];
            case SetFlags:
                Set(inode, MemoryMarshal.Read<uint>(message), PlainBits, caller);
                return [];
            case SetExtended:
                // The rest are a project and hints for the size of extents.
                bool asksForMore = message[sizeof(uint)..].ContainsAnyExcept((byte)0);
                Set(inode, asksForMore ? uint.MaxValue : MemoryMarshal.Read<uint>(message), ExtendedBits, caller);
                return [];
            default:
                return null;
        }
    }

    private static uint ToBits(InodeFlags flags, (uint Immutable, uint Append) bits) =>
        (flags.HasFlag(InodeFlags.Immutable) ? bits.Immutable : 0)
        | (flags.HasFlag(InodeFlags.AppendOnly) ? bits.Append : 0);

    private InodeFlags FlagsOf(long inode) => volume.Inodes.GetStatus(inode).Record.Flags;

    private void Set(long inode, uint wanted, (uint Immutable, uint Append) bits, Caller caller)
    {
        var flags = ((wanted & bits.Immutable) != 0 ? InodeFlags.Immutable : 0)
            | ((wanted & bits.Append) != 0 ? InodeFlags.AppendOnly : 0);
        if (wanted != ToBits(flags, bits) || (wanted != 0 && !volume.Superblock.IsFormat2))
        {
            throw new FileSystemException((Errno)LibC.EOPNOTSUPP);
        }

        if (flags != FlagsOf(inode))
        {
            if (!caller.IsRoot && !KernelChecksCaller)
            {
                throw new FileSystemException(Errno.NotPermitted);
            }

            volume.Inodes.SetFlags(inode, flags);
            session.InvalidateStatus(inode);
        }
    }
}

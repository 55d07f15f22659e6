using System.Runtime.InteropServices;
using LimeFs.Core;
using LimeFs.Fuse.Mounts;
using LimeFs.Layout.Extents;

namespace LimeFs.Fuse.Bridge;

/// <summary>What fstrim(8) sends: a <c>struct fstrim_range</c>.</summary>
[StructLayout(LayoutKind.Sequential)]
internal readonly record struct TrimRequest(ulong StartBytes, ulong LengthBytes, ulong LeastBytes)
{
    /// <summary>FITRIM, which is <c>_IOWR('X', 121, struct fstrim_range)</c>.</summary>
    public const uint IoctlNumber = 0xC018_5879;

    /// <summary>The reply is the request, with the length that was discarded.</summary>
    public static byte[] Answer(ReadOnlySpan<byte> message, MountedVolume mounted, Func<bool> isGivenUp)
    {
        var request = MemoryMarshal.Read<TrimRequest>(message);
        ulong volumeBytes = (ulong)Blocks.ToBytes(mounted.Volume.Superblock.TotalBlocks);
        if (request.StartBytes >= volumeBytes || request.LengthBytes < Blocks.Size || request.LeastBytes > volumeBytes)
        {
            throw new FileSystemException(Errno.Invalid);
        }

        long endBytes = (long)(request.StartBytes + Math.Min(request.LengthBytes, volumeBytes - request.StartBytes));
        var range = BlockRange.Between(Blocks.Covering((long)request.StartBytes), endBytes / Blocks.Size);
        long blocks = mounted.Trim(range, Blocks.Covering((long)request.LeastBytes), isGivenUp);
        return MemoryMarshal.AsBytes([request with { LengthBytes = (ulong)Blocks.ToBytes(blocks) }]).ToArray();
    }
}

using System.Runtime.InteropServices;
using System.Text;
using LimeFs.Core;
using LimeFs.Core.Replacement;
using LimeFs.Format;
using LimeFs.Format.Devices;
using LimeFs.Format.Superblocks;

namespace LimeFs.Fuse.Disks;

/// <summary>Moves an open volume to the disk that <c>limefs replace</c> has prepared for it.</summary>
internal static class MoveJob
{
    // The cleaner's requests start with their version, a small number.
    private const byte Mark = (byte)'R';

    public static byte[] EncodeRequest(string target) => [Mark, .. Encoding.UTF8.GetBytes(target)];

    /// <summary>Null for another job's.</summary>
    public static string? DecodeRequest(byte[] request) =>
        request is [Mark, .. var path] ? Encoding.UTF8.GetString(path) : null;

    public static byte[] EncodeReport(MoveTally tally) =>
        [.. MemoryMarshal.AsBytes([tally.CopiedBytes, tally.LeftBytes, tally.UnreadableBytes])];

    public static MoveTally DecodeReport(byte[] report) =>
        MemoryMarshal.Cast<byte, long>(report) is [var copied, var left, var unreadable]
            ? new MoveTally(copied, left, unreadable)
            : new MoveTally(0, 0, 0);

    public static MoveTally Run(
        Volume volume, DiskBay bay, string path, Action<MoveTally> onProgress, CancellationToken cancellation)
    {
        // An earlier daemon has got this far.
        if (path == bay.Path)
        {
            volume.Grow();
            return new MoveTally(0, 0, 0);
        }

        var target = FileBlockDevice.OpenAnyContent(path, DeviceAccess.Claim);
        try
        {
            // The caller may be in a container, and must not have the daemon erase what it could not.
            if (!IsMarkedFor(target, volume.Superblock.Uuid))
            {
                throw new LimeFsException(
                    $"{path} has gone, or is another disk to the daemon. The volume is still on {bay.Path}. "
                    + "Check the new disk, and run the command again where the volume was mounted.");
            }

            var move = new DiskMove(target, bay.Path, () => bay.SwitchTo(target))
            {
                FindObstacle = () => target.IsDeleted ? $"{path} has been deleted" : null,
            };
            return volume.MoveTo(move, onProgress, cancellation);
        }
        catch (IOException error) when (!bay.Holds(target))
        {
            string cause = target.IsGone ? $"{path} has gone" : error.Message.TrimEnd('.');
            throw new IOException($"{cause}. The volume is still on {bay.Path}.", error);
        }
        finally
        {
            if (!bay.Holds(target))
            {
                target.Dispose();
            }
        }
    }

    private static bool IsMarkedFor(IBlockDevice disk, Guid uuid)
    {
        try
        {
            return SuperblockSet.ReadAny(disk).Newest is { IsIncoming: true } marked && marked.Uuid == uuid;
        }
        catch (LimeFsException)
        {
            return false;
        }
    }
}

using LimeFs.Core.Buffers;
using LimeFs.Core.Disk;
using LimeFs.Core.Health;
using LimeFs.Core.Metadata;
using LimeFs.Core.Operations;
using LimeFs.Core.Relocation;
using LimeFs.Core.Threading;
using LimeFs.Core.WriteBack;
using LimeFs.Format.Devices;
using LimeFs.Format.Health;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Spooling;

/// <summary>Names the files whose bytes a failed spool has lost, and has those read as an error from then on.</summary>
internal sealed class SpoolLosses(
    Drive drive, Catalog catalog, WriteBackScheduler scheduler, LayoutReader layout, FileOpener opener, LostBytes lost,
    HealthKeeper keeper)
{
    private const int ZeroingBlocks = 1024;

    /// <summary>The caller holds no I/O slot.</summary>
    public (long Files, long Bytes) Note()
    {
        HashSet<long> files = [];
        long totalBytes = 0;
        foreach (var range in drive.Spooling.Lost.Within(new BlockRange(0, long.MaxValue)))
        {
            foreach (long inode in layout.GetOwners(range).Select(owner => owner.Inode).Distinct())
            {
                long bytes = NoteFile(inode, range);
                totalBytes += bytes;
                files.UnionWith(bytes > 0 ? [inode] : []);
            }

            using var ioSlot = scheduler.TakeIoSlot(IoPriority.WriteBack);
            AwaitEarlierReads();
            drive.Spooling.Lost.Remove(range);
        }

        keeper.Tend();
        return (files.Count, totalBytes);
    }

    private long NoteFile(long inode, BlockRange range)
    {
        try
        {
            var file = opener.Open(inode, writable: false);
            try
            {
                return NoteBlocks(file, range);
            }
            finally
            {
                opener.Close(inode, writable: false);
            }
        }
        catch (FileSystemException error) when (error.Error is Errno.Stale or Errno.Invalid)
        {
            // It has been deleted meanwhile.
            return 0;
        }
    }

    private long NoteBlocks(OpenFile file, BlockRange range)
    {
        // In these two, no block of the file is on its way to the disk.
        using var writing = file.WriteLock.Hold();
        using var ioSlot = scheduler.TakeIoSlot(IoPriority.WriteBack);
        var extents = catalog.VolumeLock.Run(() => catalog.Extents.Within(file.Inode, ExtentIndex.From(0))
            .Where(extent => !extent.Unwritten && extent.PhysicalRange.Overlaps(range))
            .ToList());
        long totalBytes = 0;
        foreach (var extent in extents)
        {
            foreach (var part in drive.Spooling.Lost.Within(extent.PhysicalRange.Intersect(range)))
            {
                var blocks = part with { Start = extent.Logical + part.Start - extent.Physical };
                var bytes = ByteRange.Of(blocks).Intersect(new ByteRange(0, file.Record.Size));
                string message = $"the spool has lost bytes {bytes.Start} to {bytes.End - 1} of inode {file.Inode}";
                drive.Health.CountDamagedData(file.Inode, bytes, isUnreadable: true, message);
                totalBytes += bytes.End - bytes.Start;
                if (!lost.TryAddZeroed(file, blocks))
                {
                    drive.Health.Log($"{message}, which could not be listed as lost; only a checksum refuses them");
                }

                AwaitEarlierReads();
                Zero(part);
            }
        }

        return totalBytes;
    }

    // They have not seen the file's list, and rely on the device to refuse them. Call in an I/O slot.
    private void AwaitEarlierReads()
    {
        // A commit that has failed may have left its group closed.
        catalog.Pins.WaitForClosedGroup();
        catalog.VolumeLock.Run(catalog.Pins.CloseGroup);
        catalog.Pins.WaitForClosedGroup();
    }

    // They hold a deleted file's bytes, which damaged=serve and extract would show.
    private void Zero(BlockRange blocks)
    {
        using var zeros = new MappedBuffer(ZeroingBlocks * Blocks.Size);
        try
        {
            foreach (var part in blocks.Split(ZeroingBlocks))
            {
                drive.Write(Blocks.ToBytes(part.Start), zeros.Memory[..(int)Blocks.ToBytes(part.Length)]);
            }
        }
        catch (IOException error)
        {
            throw drive.Health.Fail(error);
        }
    }
}

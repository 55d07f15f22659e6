using LimeFs.Core.Buffers;
using LimeFs.Core.Disk;
using LimeFs.Core.Metadata;
using LimeFs.Core.Operations;
using LimeFs.Core.Relocation;
using LimeFs.Core.Threading;
using LimeFs.Core.WriteBack;
using LimeFs.Format.Devices;
using LimeFs.Format.Health;
using LimeFs.Format.Items;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Replacement;

/// <summary>
/// Names the files whose blocks could not be copied. The new disk has zeros there, which must never pass for data, so
/// the file lists the bytes as lost. A checksum would refuse the whole chunk, and may end at any later write.
/// </summary>
internal sealed class BadSectorNotes(
    Drive drive, Catalog catalog, InodeTable inodes, WriteBackScheduler scheduler, LayoutReader layout,
    FileOpener opener, LostBytes lost)
{
    /// <summary>The caller holds no I/O slot.</summary>
    public void Note(BlockRange unreadable)
    {
        foreach (var owner in layout.GetOwners(unreadable))
        {
            try
            {
                var file = opener.Open(owner.Inode, writable: false);
                try
                {
                    foreach (var block in owner.Physical.Intersect(unreadable).Split(1))
                    {
                        NoteBlock(file, owner.Logical + block.Start - owner.Physical.Start, block.Start);
                    }
                }
                finally
                {
                    opener.Close(owner.Inode, writable: false);
                }
            }
            catch (FileSystemException error) when (error.Error == Errno.Stale)
            {
                // It has been deleted meanwhile.
            }
        }
    }

    private void NoteBlock(OpenFile file, long logical, long address)
    {
        using var writing = file.WriteLock.Hold();
        using var ioSlot = scheduler.TakeIoSlot(IoPriority.Cleaner);
        var block = new BlockRange(logical, 1);
        var bytes = catalog.VolumeLock.Run(() =>
        {
            bool isThere = catalog.Extents.Within(file.Inode, block).Contains(new Extent(logical, address, 1));
            return ByteRange.Of(block).Intersect(new ByteRange(0, isThere ? inodes.Get(file.Inode).Size : 0));
        });

        if (bytes.IsEmpty)
        {
            return;
        }

        // It has been written since, and is copied again.
        if (drive.Uncopied?.Contains(address) == true && drive.TryRead(address, new byte[Blocks.Size]))
        {
            return;
        }

        string message = $"bytes {bytes.Start} to {bytes.End - 1} of inode {file.Inode} could not be copied";
        drive.Health.CountDamagedData(file.Inode, bytes, isUnreadable: true, message);
        if (!lost.TryAddZeroed(file, block))
        {
            throw new FileSystemException(
                Errno.InputOutput, $"{message}, or be listed as lost; remove an attribute of that file, or the file");
        }
    }
}

using LimeFs.Core.Disk;
using LimeFs.Core.Metadata;
using LimeFs.Core.WriteBack;
using LimeFs.Format;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Operations;

/// <summary>Takes in the rest of a device with one checkpoint, so a power cut leaves the old size or the new.</summary>
internal sealed class VolumeGrowth(Drive drive, Catalog catalog, WriteBackScheduler scheduler)
{
    public void Grow()
    {
        using var ioSlot = DiskSlot.Take(drive, scheduler, IoPriority.WriteBack);
        var old = scheduler.Superblock;
        long totalBlocks = Math.Min(drive.SizeBytes, Limits.MaxVolumeBytes) / Blocks.Size;
        if (totalBlocks <= old.TotalBlocks)
        {
            return;
        }

        // The journal follows the volume's size. It is empty after a checkpoint, so it moves at no cost.
        long journalBlocks = Math.Max(old.Journal.Length, Superblock.JournalBlocksFor(totalBlocks, old.Version));
        var atEnd = BlockRange.Between(totalBlocks - 1 - journalBlocks, totalBlocks - 1);
        bool isWorthMoving = journalBlocks >= 2 * old.Journal.Length && atEnd.Start >= old.TotalBlocks;
        bool stays = old.Journal.Start == Superblock.ReservedBlocks && !isWorthMoving;
        var journal = stays ? old.Journal : BlockRange.Between(Math.Max(atEnd.Start, old.DataArea.End), atEnd.End);
        var area = (old with { TotalBlocks = totalBlocks, Journal = journal }).DataArea;
        scheduler.CheckpointFully(next => next with
        {
            TotalBlocks = totalBlocks,
            Journal = journal,
            FreeBlocks = next.FreeBlocks + area.Length - old.DataArea.Length,
        });

        catalog.VolumeLock.Run(() =>
        {
            var free = catalog.Pool.Free;
            free.Release(BlockRange.Between(area.Start, old.DataArea.Start));
            free.Release(BlockRange.Between(old.DataArea.End, area.End));
            catalog.SetGeometry(scheduler.Superblock);
        });
    }
}

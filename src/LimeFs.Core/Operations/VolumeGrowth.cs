using LimeFs.Core.Disk;
using LimeFs.Format;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Operations;

/// <summary>Takes in the rest of a device with one checkpoint, so a power cut leaves the old size or the new.</summary>
internal static class VolumeGrowth
{
    public static void Grow(Engine engine)
    {
        using var ioSlot = engine.Scheduler.TakeIoSlot(IoPriority.WriteBack);
        var old = engine.Scheduler.Superblock;
        long totalBlocks = Math.Min(engine.Drive.SizeBytes, Limits.MaxVolumeBytes) / Blocks.Size;
        if (totalBlocks <= old.TotalBlocks)
        {
            return;
        }

        // The journal follows the volume's size. It is empty after a checkpoint, so it moves at no cost.
        long journalBlocks = Math.Max(old.Journal.Length, Superblock.JournalBlocksFor(totalBlocks, old.Version));
        var atEnd = BlockRange.Between(totalBlocks - 1 - journalBlocks, totalBlocks - 1);
        bool stays = old.Journal.Start == Superblock.ReservedBlocks && (journalBlocks < 2 * old.Journal.Length || atEnd.Start < old.TotalBlocks);
        var journal = stays ? old.Journal : BlockRange.Between(Math.Max(atEnd.Start, old.DataArea.End), atEnd.End);
        var area = (old with { TotalBlocks = totalBlocks, Journal = journal }).DataArea;
        engine.Scheduler.CheckpointFully(next => next with
        {
            TotalBlocks = totalBlocks,
            Journal = journal,
            FreeBlocks = next.FreeBlocks + area.Length - old.DataArea.Length,
        });

        engine.VolumeLock.Run(() =>
        {
            engine.Catalog.Pool.Free.Release(BlockRange.Between(area.Start, old.DataArea.Start));
            engine.Catalog.Pool.Free.Release(BlockRange.Between(old.DataArea.End, area.End));
            engine.Catalog.SetGeometry(engine.Scheduler.Superblock);
        });
    }
}

using LimeFs.Core.Disk;
using LimeFs.Core.Metadata;
using LimeFs.Core.Trees;
using LimeFs.Core.WriteBack;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Operations;

/// <summary>
/// Tells the device which blocks are free. A block is free only once no crash can bring its owner back, and
/// nothing is written during our I/O slot, so a file that takes it meanwhile has nothing in it yet.
/// </summary>
internal sealed class FreeSpaceTrimmer(
    VolumeHealth health, SpoolingDevice spooling, VolumeLock volumeLock, BlockPool pool, WriteBackScheduler scheduler)
{
    // Some drives take a second over a gigabyte, and a sync waits for one step.
    private const long StepBlocks = 16_384;

    /// <summary>Returns how many blocks were handed to <paramref name="discard"/>, in steps.</summary>
    public long Trim(BlockRange range, long leastBlocks, Action<BlockRange> discard)
    {
        health.RequireWritable();
        scheduler.Commit();
        long trimmedBlocks = 0;
        while (true)
        {
            AwaitDisk();
            using var ioSlot = scheduler.TakeIoSlot(IoPriority.Cleaner);
            AwaitDisk();
            health.RequireWritable();
            var step = volumeLock.Run(() => FindRun(range.Start, leastBlocks).Intersect(range));
            if (step.IsEmpty)
            {
                return trimmedBlocks;
            }

            step = step with { Length = Math.Min(step.Length, StepBlocks) };
            discard(step);
            (trimmedBlocks, range) = (trimmedBlocks + step.Length, BlockRange.Between(step.End, range.End));
        }
    }

    // What is free now is in use on a disk that lacks the last checkpoint.
    private void AwaitDisk() => spooling.Store?.TryDrain(static () => false, Timeout.InfiniteTimeSpan);

    private BlockRange FindRun(long from, long leastBlocks) =>
        pool.Free.ExtentAt(from) is { IsEmpty: false } extent && extent.Length >= leastBlocks
            ? extent
            : pool.Free.FirstFit(from, leastBlocks);
}

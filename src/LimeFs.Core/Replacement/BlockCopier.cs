using LimeFs.Core.Disk;
using LimeFs.Core.WriteBack;
using LimeFs.Format.Devices;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Replacement;

/// <summary>Copies blocks to the same place on another disk, which writes one step while the next is read.</summary>
internal sealed class BlockCopier(Drive drive, WriteBackScheduler scheduler, MoveTarget target) : IDisposable
{
    // A sync waits for one step: 28 ms on a disk.
    public const int StepBlocks = 1024;

    private readonly AlignedBuffer[] _buffers = [new(StepBlocks * Blocks.Size), new(StepBlocks * Blocks.Size)];
    private int _steps;

    public long CopiedBlocks { get; private set; }

    /// <summary>Returns the blocks that could not be read, for which the target gets zeros.</summary>
    public List<BlockRange> Copy(BlockRange blocks)
    {
        List<BlockRange> unreadable = [];
        foreach (var step in blocks.Split(StepBlocks))
        {
            var bytes = _buffers[_steps++ % _buffers.Length].Memory[..(int)Blocks.ToBytes(step.Length)];
            if (!TryRead(step, bytes.Span))
            {
                ReadAround(step, bytes.Span, unreadable);
            }

            // A disk that has gone for good has not got bad sectors.
            drive.Health.RequireUnfailed();
            target.Finish();
            target.StartWrite(Blocks.ToBytes(step.Start), bytes);
            CopiedBlocks += step.Length;
        }

        return unreadable;
    }

    public void Dispose()
    {
        target.Wait();
        Array.ForEach(_buffers, buffer => buffer.Dispose());
    }

    private bool TryRead(BlockRange blocks, Span<byte> bytes)
    {
        using var ioSlot = scheduler.TakeIoSlot(IoPriority.Cleaner);
        return drive.TryRead(blocks.Start, bytes);
    }

    // Each failure may take the disk seconds, so others get it in between.
    private void ReadAround(BlockRange blocks, Span<byte> bytes, List<BlockRange> unreadable)
    {
        const int Parts = 32;
        foreach (var part in blocks.Split((blocks.Length + Parts - 1) / Parts))
        {
            var room = bytes.Slice((int)Blocks.ToBytes(part.Start - blocks.Start), (int)Blocks.ToBytes(part.Length));
            if (TryRead(part, room))
            {
                continue;
            }

            if (part.Length > 1)
            {
                ReadAround(part, room, unreadable);
            }
            else
            {
                room.Clear();
                unreadable.AddJoining(part);
            }
        }
    }
}

using LimeFs.Core.Buffers;
using LimeFs.Core.Metadata;
using LimeFs.Format.Health;
using LimeFs.Layout.Allocation;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Operations;

/// <summary>Accepts writes into pages, each with the room that it will need. The caller holds the file's write lock.</summary>
internal sealed class FileWriter(Engine engine, PageStager stager, StreamPromoter promoter)
{
    // The kernel's largest request. It fits in the smallest reserve.
    private const int MaxStepBlocks = 256;

    /// <summary>Returns how much was accepted: all of it, unless the volume fills or fails on the way.</summary>
    public int Write(OpenFile file, long offset, ReadOnlySpan<byte> data)
    {
        WatchGrowth(file, offset + data.Length, data.Length);
        int written = 0;
        for (int stepBlocks = MaxStepBlocks; written < data.Length;)
        {
            long position = offset + written;
            int start = (int)(position % Blocks.Size);
            int bytes = Math.Min(data.Length - written, (stepBlocks * Blocks.Size) - start);
            try
            {
                WriteStepWithRoom(file, position, data.Slice(written, bytes));
                written += bytes;
            }
            catch (FileSystemException error) when (error.Error == Errno.NoSpace && start + bytes > Blocks.Size)
            {
                stepBlocks = (int)Blocks.Covering(start + bytes) / 2;
            }
            catch (FileSystemException) when (written > 0)
            {
                break;
            }
        }

        return written;
    }

    // Writing amid reserved blocks cuts their extent in three, and a full volume may have no room for longer lists.
    private void WriteStepWithRoom(OpenFile file, long offset, ReadOnlySpan<byte> data)
    {
        try
        {
            WriteStep(file, offset, data, Entitlement.Replacement);
        }
        catch (FileSystemException error) when (error.Error == Errno.NoSpace && engine.Open.Overwrites.OverwritesLiveData && (offset % Blocks.Size) + data.Length <= Blocks.Size)
        {
            // Once no page is buffered, the extents tell which blocks hold data.
            engine.Scheduler.WriteBack(file);
            if (FindExtent(file.Inode, offset / Blocks.Size) is not { } extent)
            {
                throw;
            }

            if (extent.Unwritten)
            {
                WriteZeros(file, Blocks.ToBytes(extent.Logical), Math.Min(Blocks.ToBytes(extent.LogicalEnd), Math.Max(file.Record.Size, offset)));
            }

            // It is an overwrite or an append in place now, which lengthens no list.
            WriteStep(file, offset, data, Entitlement.Release);
        }
    }

    // Apart from its caller, which would otherwise allocate this closure on every write.
    private Extent? FindExtent(long inode, long block) =>
        engine.VolumeLock.Run(() => engine.Catalog.Extents.TryFirstIn(inode, new BlockRange(block, 1), out var found) ? found : (Extent?)null);

    private void WriteZeros(OpenFile file, long offset, long end)
    {
        var zeros = new byte[Math.Clamp(end - offset, 0, MaxStepBlocks * Blocks.Size)];
        for (; offset < end; offset += zeros.Length)
        {
            WriteStep(file, offset, zeros.AsSpan(0, (int)Math.Min(zeros.Length, end - offset)), Entitlement.Release);
        }
    }

    private void WriteStep(OpenFile file, long offset, ReadOnlySpan<byte> data, Entitlement withoutNewBlocks)
    {
        engine.Scheduler.HoldBack(file, data.Length, overwrites: offset < file.Record.Size);
        try
        {
            if (offset / Blocks.Size > file.Record.Size / Blocks.Size)
            {
                stager.StageZeroedTail(file);
            }

            stager.StageData(file, offset, data);
            long end = offset + data.Length;
            stager.Lost.RequireRoomToForget(file, new ByteRange(offset, end));
            file.PartialBlock = -1;
            if (end % Blocks.Size != 0)
            {
                file.Staged[^1].Memory.CopyTo(file.PartialContent ??= new byte[Blocks.Size]);
            }

            engine.Changes.Change((Writer: this, file, end, withoutNewBlocks), static step => step.Writer.Accept(step.file, step.end, step.withoutNewBlocks));
            file.PartialBlock = end % Blocks.Size != 0 ? end / Blocks.Size : -1;
            stager.Lost.Forget(file, new ByteRange(offset, end));
        }
        finally
        {
            stager.Abandon(file);
        }
    }

    private bool Accept(OpenFile file, long end, Entitlement withoutNewBlocks)
    {
        var claim = PageStager.Assess(engine, file);
        file.Room.Extend(claim.NewBlocks > 0 ? Entitlement.Growth : withoutNewBlocks, claim);
        file.Growth.FillsHoles |= claim.NewBlocks > 0 && end <= file.Record.Size && file.Record.Size >= StreamRule.ThresholdBytes;
        stager.NoteStoredTerms(file);
        engine.Open.Files.BufferStaged(file);
        file.Record.Size = Math.Max(file.Record.Size, end);
        engine.Open.Inodes.NoteWritten(ref file.Record);
        return true;
    }

    private void WatchGrowth(OpenFile file, long end, int bytes)
    {
        ref var growth = ref file.Growth;
        if (growth.IsStream)
        {
            return;
        }

        growth.FirstWriteTimestamp = growth.Writes++ == 0 ? engine.Options.Clock.GetTimestamp() : growth.FirstWriteTimestamp;
        growth.WrittenBytes += bytes;
        if (StreamRule.IsStream(end, growth.WrittenBytes, growth.Writes, engine.Options.Clock.GetElapsedTime(growth.FirstWriteTimestamp)))
        {
            promoter.Promote(file);
        }
    }
}

using LimeFs.Core.Buffers;
using LimeFs.Core.Disk;
using LimeFs.Core.Metadata;
using LimeFs.Core.Threading;
using LimeFs.Core.Trees;
using LimeFs.Core.WriteBack;
using LimeFs.Format.Health;
using LimeFs.Layout.Allocation;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Operations;

/// <summary>How many bytes of a write were accepted, and whether the rest lacks room.</summary>
internal readonly record struct WriteResult(int Bytes, bool LacksRoom);

/// <summary>Accepts writes into pages, each with the room that it will need.</summary>
internal sealed class FileWriter(
    VolumeHealth health, VolumeLock volumeLock, ExtentIndex extents, WorkingSet open, WriteBackScheduler scheduler,
    ChangeRunner changes, TimeProvider clock, PageStager stager, LostBytes lost, StreamPromoter promoter)
{
    // The kernel's largest request. It fits in the smallest reserve.
    private const int MaxStepBlocks = 256;

    /// <summary>Takes all of the data, unless the volume fills, or fails on the way.</summary>
    /// <param name="file">Where to.</param>
    /// <param name="offset">From which byte on.</param>
    /// <param name="data">What.</param>
    /// <param name="effort">What to do about a lack of room.</param>
    /// <param name="isAdmitted">The caller has waited for the file's backlog already.</param>
    public WriteResult Write(OpenFile file, long offset, ReadOnlySpan<byte> data, Effort effort, bool isAdmitted)
    {
        Invariant.Assert(file.WriteLock.IsHeld);

        // A later effort is the same write again.
        if (effort == Effort.Quick)
        {
            WatchGrowth(file, offset + data.Length, data.Length);
        }

        int written = 0;
        for (int stepBlocks = MaxStepBlocks; written < data.Length;)
        {
            long position = offset + written;
            int start = (int)(position % Blocks.Size);
            var step = data.Slice(written, Math.Min(data.Length - written, (stepBlocks * Blocks.Size) - start));
            bool isOneBlock = start + step.Length <= Blocks.Size;
            try
            {
                if (!isAdmitted)
                {
                    AwaitBacklog(file, position, step.Length);
                }

                if (TryWriteStep(file, position, step, Entitlement.Replacement, effort)
                    || (effort == Effort.Partial && isOneBlock && TryWriteInPlace(file, position, step)))
                {
                    written += step.Length;
                }
                else if (effort == Effort.Partial && !isOneBlock)
                {
                    stepBlocks = (int)Blocks.Covering(start + step.Length) / 2;
                }
                else
                {
                    return new WriteResult(written, LacksRoom: true);
                }
            }
            catch (FileSystemException) when (written > 0)
            {
                break;
            }
        }

        return new WriteResult(written, LacksRoom: false);
    }

    private void AwaitBacklog(OpenFile file, long offset, int bytes)
    {
        if (scheduler.HoldBack(file, bytes, overwrites: offset < file.Record.Size) is { } held)
        {
            held.Wait();
            health.RequireUnfailed();
        }
    }

    // Writing amid reserved blocks splits their extent in three, and a full volume may have no room for longer lists.
    private bool TryWriteInPlace(OpenFile file, long offset, ReadOnlySpan<byte> data)
    {
        if (!open.Overwrites.OverwritesLiveData)
        {
            return false;
        }

        // Once no page is buffered, the extents tell which blocks hold data.
        scheduler.WriteBack(file);
        if (FindExtent(file.Inode, offset / Blocks.Size) is not { } extent)
        {
            return false;
        }

        long zerosEnd = Math.Min(Blocks.ToBytes(extent.LogicalEnd), Math.Max(file.Record.Size, offset));

        // After the zeros it is an overwrite or an append in place, which lengthens no list.
        return (!extent.Unwritten || TryWriteZeros(file, Blocks.ToBytes(extent.Logical), zerosEnd))
            && TryWriteStep(file, offset, data, Entitlement.Release, Effort.Partial);
    }

    // Apart from its caller, which would otherwise allocate this closure on every write.
    private Extent? FindExtent(long inode, long block) => volumeLock.Run(() =>
        extents.TryFirstIn(inode, new BlockRange(block, 1), out var found) ? found : (Extent?)null);

    private bool TryWriteZeros(OpenFile file, long offset, long end)
    {
        var zeros = new byte[Math.Clamp(end - offset, 0, MaxStepBlocks * Blocks.Size)];
        for (; offset < end; offset += zeros.Length)
        {
            var step = zeros.AsSpan(0, (int)Math.Min(zeros.Length, end - offset));
            AwaitBacklog(file, offset, step.Length);
            if (!TryWriteStep(file, offset, step, Entitlement.Release, Effort.Partial))
            {
                return false;
            }
        }

        return true;
    }

    private bool TryWriteStep(
        OpenFile file, long offset, ReadOnlySpan<byte> data, Entitlement withoutNewBlocks, Effort effort)
    {
        if (offset < file.Record.Size)
        {
            scheduler.AdmitOverwrite();
        }

        try
        {
            if (offset / Blocks.Size > file.Record.Size / Blocks.Size)
            {
                stager.StageZeroedTail(file);
            }

            stager.StageData(file, offset, data);
            long end = offset + data.Length;
            lost.RequireRoomToForget(file, new ByteRange(offset, end));
            file.Staging.CopyPartial(end);
            var step = (Writer: this, File: file, Bytes: new ByteRange(offset, end), Entitlement: withoutNewBlocks);
            if (!changes.TryChange(step, static s => s.Writer.Accept(s.File, s.Bytes, s.Entitlement), effort, out _))
            {
                return false;
            }

            file.Staging.KeepPartial(end);
            lost.Forget(file, new ByteRange(offset, end));
            return true;
        }
        finally
        {
            stager.Abandon(file);
        }
    }

    private bool Accept(OpenFile file, ByteRange bytes, Entitlement withoutNewBlocks)
    {
        long end = bytes.End;
        var claim = stager.Assess(file);
        file.Room.Extend(claim.NewBlocks > 0 ? Entitlement.Growth : withoutNewBlocks, claim);
        bool isInsideLargeFile = end <= file.Record.Size && file.Record.Size >= StreamRule.ThresholdBytes;
        file.Growth.FillsHoles |= claim.NewBlocks > 0 && isInsideLargeFile;
        stager.NoteStoredTerms(file);
        open.Files.BufferStaged(file, isAppend: bytes.Start == file.Record.Size);
        file.Record.Size = Math.Max(file.Record.Size, end);
        open.Inodes.NoteWritten(ref file.Record);
        return true;
    }

    private void WatchGrowth(OpenFile file, long end, int bytes)
    {
        ref var growth = ref file.Growth;
        if (growth.IsStream)
        {
            return;
        }

        growth.FirstWriteTimestamp = growth.Writes++ == 0 ? clock.GetTimestamp() : growth.FirstWriteTimestamp;
        growth.WrittenBytes += bytes;
        var age = clock.GetElapsedTime(growth.FirstWriteTimestamp);
        if (StreamRule.IsStream(end, growth.WrittenBytes, growth.Writes, age))
        {
            promoter.Promote(file);
        }
    }
}

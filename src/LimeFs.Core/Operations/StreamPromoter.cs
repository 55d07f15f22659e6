using LimeFs.Core.Buffers;
using LimeFs.Core.Disk;
using LimeFs.Core.Metadata;
using LimeFs.Core.Resources;
using LimeFs.Core.Threading;
using LimeFs.Core.WriteBack;
using LimeFs.Format.Devices;
using LimeFs.Layout.Allocation;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Operations;

/// <summary>
/// At its first sync a stream looks like a small file, and is packed with them. This buffers that head again, to go
/// out with the rest.
/// </summary>
internal sealed class StreamPromoter(
    Drive drive, Catalog catalog, OpenFileTable files, WriteBackScheduler scheduler, ChangeRunner changes,
    MemoryBudget memory, PageStager stager, FileReader reader)
{
    // A head is in memory twice while it moves.
    private const long BytesPerHead = 2 * StreamRule.ThresholdBytes;

    private int _promotions;

    /// <summary>The caller holds the file's write lock.</summary>
    public void Promote(OpenFile file)
    {
        Invariant.Assert(file.WriteLock.IsHeld);
        try
        {
            // A recorder deletes and then records: the hole that it made is the one to start in.
            if (catalog.Pool.Policy.PacksSmallFiles)
            {
                scheduler.AwaitRelease();
            }

            // Reading the head back would hold the recorder for as long as a stall lasts.
            if (!drive.IsBehind && catalog.VolumeLock.Run(() => HasPackedHead(file)))
            {
                MoveHeadIfMemoryAllows(file);
            }
        }
        catch (FileSystemException error) when (error.Error is Errno.NoSpace or Errno.InputOutput)
        {
            // The stream has one more fragment, which is no reason to refuse its data.
        }
        finally
        {
            stager.Abandon(file);
            file.Growth.IsStream = true;
        }
    }

    // A hundred recorders may start at once.
    private void MoveHeadIfMemoryAllows(OpenFile file)
    {
        int heads = Interlocked.Increment(ref _promotions);
        try
        {
            if (heads * BytesPerHead <= memory.RequestBytes && !scheduler.Backlog.IsFull)
            {
                MoveHead(file);
            }
        }
        finally
        {
            Interlocked.Decrement(ref _promotions);
        }
    }

    private bool HasPackedHead(OpenFile file)
    {
        var head = new BlockRange(0, Blocks.Covering(file.Record.Size));
        bool isPacked = catalog.Pool.Policy.PacksSmallFiles
            && !file.Growth.IsPreallocated
            && file.Record.Size is > 0 and < StreamRule.ThresholdBytes
            && file.Record.AllocatedBlocks > 0
            && !catalog.Extents.Within(file.Inode, ExtentIndex.From(0)).Any(extent => extent.Unwritten)
            && reader.FindHoleIn(file.Inode, head) >= head.End
            && (!drive.Spooling.IsSpooling || IsOnlyInSpool(file));

        // Decided in this hold of the volume lock, before a sweep can pack what is buffered.
        file.Growth.IsStream = !isPacked;
        return isPacked;
    }

    // Reading it from the disk would wake that, and would put it at the mercy of the spool.
    private bool IsOnlyInSpool(OpenFile file) => catalog.Extents.Within(file.Inode, new BlockRange(0, 1))
        .All(extent => drive.Spooling.IsOnlyInSpool(extent.Physical));

    private void MoveHead(OpenFile file)
    {
        using var head = new AlignedBuffer((int)Blocks.ToBytes(Blocks.Covering(file.Record.Size)));
        head.GetSpan()[reader.ReadSound(file.Inode, 0, head.GetSpan())..].Clear();
        stager.StageData(file, 0, head.GetSpan());
        file.Staging.Pages.ForEach(page => page.MustMove = true);
        changes.Change(() =>
        {
            var claim = stager.Assess(file);
            file.Room.Extend(Entitlement.Replacement, claim);
            files.BufferStaged(file);
            file.Growth.IsStream = true;
        });
    }
}

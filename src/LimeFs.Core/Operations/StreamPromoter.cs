using LimeFs.Core.Buffers;
using LimeFs.Core.Metadata;
using LimeFs.Format.Devices;
using LimeFs.Layout.Allocation;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Operations;

/// <summary>At its first sync a stream looks like a small file, and is packed with them. This buffers that head again, to go out with the rest.</summary>
internal sealed class StreamPromoter(Engine engine, PageStager stager, FileReader reader)
{
    // A head is in memory twice while it moves.
    private const long BytesPerHead = 2 * StreamRule.ThresholdBytes;

    private int _promotions;

    /// <summary>The caller holds the file's write lock.</summary>
    public void Promote(OpenFile file)
    {
        bool isCounted = false;
        try
        {
            // A recorder deletes and then records: the hole that it made is the one to start in.
            if (engine.Catalog.Pool.Policy.PacksSmallFiles)
            {
                engine.Scheduler.AwaitRelease();
            }

            // Reading the head back would hold the recorder for as long as a stall lasts.
            isCounted = !engine.Drive.IsBehind && engine.VolumeLock.Run(() => HasPackedHead(file));
            if (isCounted && HasMemoryFor(Interlocked.Increment(ref _promotions)))
            {
                MoveHead(file);
            }
        }
        catch (FileSystemException error) when (error.Error is Errno.NoSpace or Errno.InputOutput)
        {
            // The stream has one more fragment, which is no reason to refuse its data.
        }
        finally
        {
            Interlocked.Add(ref _promotions, isCounted ? -1 : 0);
            stager.Abandon(file);
            file.Growth.IsStream = true;
        }
    }

    // A hundred recorders may start at once.
    private bool HasMemoryFor(int heads) =>
        heads * BytesPerHead <= engine.Memory.RequestBytes && !engine.Scheduler.Backlog.IsFull;

    private bool HasPackedHead(OpenFile file)
    {
        bool isPacked = engine.Catalog.Pool.Policy.PacksSmallFiles
            && !file.Growth.IsPreallocated
            && file.Record.Size is > 0 and < StreamRule.ThresholdBytes
            && file.Record.AllocatedBlocks > 0
            && !engine.Catalog.Extents.Within(file.Inode, ExtentIndex.From(0)).Any(extent => extent.Unwritten)
            && reader.FindHoleIn(file.Inode, new BlockRange(0, Blocks.Covering(file.Record.Size))) >= Blocks.Covering(file.Record.Size);

        // Decided in this hold of the volume lock, before a sweep can pack what is buffered.
        file.Growth.IsStream = !isPacked;
        return isPacked;
    }

    private void MoveHead(OpenFile file)
    {
        using var head = new AlignedBuffer((int)Blocks.ToBytes(Blocks.Covering(file.Record.Size)));
        head.GetSpan()[reader.ReadSound(file.Inode, 0, head.GetSpan())..].Clear();
        stager.StageData(file, 0, head.GetSpan());
        file.Staged.ForEach(page => page.MustMove = true);
        engine.Changes.Change(() =>
        {
            var claim = PageStager.Assess(engine, file);
            file.Room.Extend(Entitlement.Replacement, claim);
            engine.Open.Files.BufferStaged(file);
            file.Growth.IsStream = true;
        });
    }
}

using LimeFs.Core.Disk;
using LimeFs.Core.Health;
using LimeFs.Core.Metadata;
using LimeFs.Core.Relocation;
using LimeFs.Core.Resources;
using LimeFs.Core.Trees;
using LimeFs.Core.WriteBack;
using LimeFs.Format.Bytes;
using LimeFs.Format.Devices;
using LimeFs.Format.Superblocks;
using LimeFs.Format.Trees;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Scrub;

/// <summary>Reads every copy of all that is not file data, and writes again what another copy can give.</summary>
internal sealed class MetadataScrubber(
    Drive drive, Catalog catalog, WriteBackScheduler scheduler, MemoryBudget memory, LayoutReader layout,
    CopyMender mender, CancellationToken cancellation)
{
    // Each batch is one I/O slot, of at most as many seeks.
    private const int BatchNodes = 256;
    private const int SyncedBatchNodes = 8;
    private const int JournalRequestBlocks = 1024;

    // Its link in several lists, and room for all else that a scrub takes.
    private const int BytesPerListedNode = 2048;

    public long MendedBlocks { get; private set; }

    public long LostTreeBlocks { get; private set; }

    private bool MayWrite => drive.Health.IsWritable;

    private DamageLedger Ledger => drive.Health.Ledger;

    public void Run()
    {
        ScrubSuperblocks();
        ScrubJournal();
        ScrubTrees();
        RetryBadBlocks();
    }

    private void ScrubSuperblocks()
    {
        using var ioSlot = DiskSlot.Take(drive, scheduler, IoPriority.Cleaner);
        var superblock = scheduler.Superblock;
        byte[] block = new byte[Blocks.Size];
        foreach (long address in SuperblockSet.Addresses(superblock.TotalBlocks))
        {
            // A mount that may write has brought every copy up to date, and one that may not can find any behind.
            bool isRead = drive.TryRead(address, block);
            if (!isRead || (MayWrite && Superblock.Read(block, address) is null))
            {
                Ledger.CountBadRead(isUnreadable: !isRead, isMended: true);
                superblock.Write(block, address);
                MendedBlocks += MayWrite && mender.Rewrite(address, block) ? 1 : 0;
            }
        }
    }

    // Nothing in it is needed now, but the next crash would need whatever has been written there by then.
    private void ScrubJournal()
    {
        using var buffer = new AlignedBuffer(JournalRequestBlocks * Blocks.Size);
        foreach (var request in scheduler.Superblock.Journal.Split(JournalRequestBlocks))
        {
            cancellation.ThrowIfCancellationRequested();
            using var ioSlot = scheduler.TakeIoSlot(IoPriority.Cleaner);
            var remapped = scheduler.Superblock.RemappedBlocks;
            var unreadable = drive.Spooling.Disk.ReadAround(request, buffer.GetSpan())
                .SelectMany(range => range.Split(1));
            var bad = unreadable.Select(block => block.Start).Where(block => remapped.PlaceOf(block) == block).ToList();
            bad.ForEach(_ => Ledger.CountBadRead(isUnreadable: true, isMended: true));
            if (bad.Count > 0 && MayWrite)
            {
                using var diskSlot = DiskSlot.Take(drive, scheduler, IoPriority.Cleaner);
                scheduler.CheckpointFully(next => next);
                MendedBlocks += bad.RemoveAll(block => mender.Rewrite(block, new byte[Blocks.Size]));
                scheduler.CheckpointFully(
                    bad.Count > 0 ? next => next with { RemappedBlocks = next.RemappedBlocks.With(bad) } : null);
            }
        }
    }

    private void ScrubTrees()
    {
        // Each batch is one pass of the arm.
        int batchNodes = (int)Math.Min(memory.JobBytes / BytesPerListedNode, 1 << 20);
        foreach (var nodes in layout.GetNodes().Chunk(batchNodes))
        {
            ScrubNodes(nodes);
        }
    }

    private void ScrubNodes((Tree Tree, NodeLink Link)[] nodes)
    {
        HashSet<BlockPointer> seenTo = [];
        foreach (bool ofReplicas in new[] { false, true })
        {
            var inOrder = nodes
                .Where(node => !ofReplicas || node.Link.Place.Replica != 0)
                .OrderBy(node => ofReplicas ? node.Link.Place.Replica : node.Link.Place.Address)
                .ToList();
            for (int first = 0, count; first < inOrder.Count; first += count)
            {
                cancellation.ThrowIfCancellationRequested();
                count = Math.Min(inOrder.Count - first, scheduler.Backlog.IsSynced ? SyncedBatchNodes : BatchNodes);
                var badCopies = ReadBad(inOrder.GetRange(first, count), ofReplicas);
                foreach (var (tree, read) in badCopies.Where(bad => seenTo.Add(bad.Read.Link.Place)))
                {
                    Ledger.BadCopies.TryRemove(read.Link.Place, out _);
                    var outcome = mender.Mend(tree, read.Link, read);
                    MendedBlocks += outcome == Mending.Mended ? 1 : 0;
                    LostTreeBlocks += outcome == Mending.Lost ? 1 : 0;
                }
            }
        }

        // An upgrade that was stopped, or a repair that was short of room, leaves nodes with one copy.
        bool mayHaveReplicas =
            MayWrite && scheduler.Superblock is { IsFormat2: true, TotalBlocks: <= BlockPointer.ReplicaLimit };
        var single = nodes.Where(node => node.Link.Place.Replica == 0 && !seenTo.Contains(node.Link.Place));
        foreach (var (tree, link) in mayHaveReplicas ? single : [])
        {
            cancellation.ThrowIfCancellationRequested();
            try
            {
                mender.Move(tree, link, Entitlement.Renaming);
            }
            catch (FileSystemException error) when (error.Error == Errno.NoSpace)
            {
                return;
            }

            scheduler.Pause();
        }
    }

    private List<(Tree Tree, NodeRead Read)> ReadBad(List<(Tree Tree, NodeLink Link)> nodes, bool ofReplicas)
    {
        using var ioSlot = scheduler.TakeIoSlot(IoPriority.Cleaner);
        return [.. nodes.GroupBy(node => node.Tree, node => node.Link)
            .SelectMany(tree => tree.Key.Nodes.Reader.ReadCopies([.. tree], ofReplicas)
                .Where(read => read.Damage is not null)
                .Select(read => (tree.Key, read)))];
    }

    private void RetryBadBlocks()
    {
        byte[] zeros = new byte[Blocks.Size];
        var pool = catalog.Pool;
        var bad = catalog.VolumeLock.Run(() => pool.Bad.Extents.SelectMany(range => range.Split(1)).ToList());
        foreach (var block in bad.TakeWhile(_ => MayWrite))
        {
            cancellation.ThrowIfCancellationRequested();
            using var ioSlot = DiskSlot.Take(drive, scheduler, IoPriority.Cleaner);
            if (mender.Rewrite(block.Start, zeros))
            {
                Ledger.Update(record => record with { BadBlocks = record.BadBlocks.Remove(block.Start) });
                catalog.VolumeLock.Run(() =>
                {
                    pool.Bad.Take(block);
                    pool.Release(block);
                });
            }
        }
    }
}

using LimeFs.Core.Buffers;
using LimeFs.Core.Metadata;
using LimeFs.Core.Trees;
using LimeFs.Format.Bytes;
using LimeFs.Format.Items;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Allocation;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.WriteOut;

/// <summary>Turns the changed nodes of both trees into blocks to write and a superblock that names them.</summary>
internal sealed class Checkpointer(Catalog catalog, PagePool pages)
{
    // Few enough that their leaves can be read with the gate released, however cold the cache.
    private const int OwnersPerStep = 48;

    /// <summary>Takes the place of the allocation policy for checkpoints: it takes from 1 to so many free blocks.</summary>
    public Func<long, BlockRange>? TakeBlocks { get; set; }

    /// <summary>Brings .mfile up to date in short steps, so that <see cref="Seal"/> has little left to do.</summary>
    public void ApplyOwners()
    {
        foreach (var keys in catalog.Gate.Run(catalog.Owners.WaitingKeys).Chunk(OwnersPerStep))
        {
            catalog.Gate.Run(() => catalog.Owners.Apply(keys));
        }
    }

    /// <summary>Call under the gate. .ifile goes first, since .mfile lists its blocks; .mfile does not list its own, so one pass is enough.</summary>
    public Superblock Seal(Superblock previous, WriteBatch batch)
    {
        long commit = previous.Commit + 1;
        var ifileRoot = Seal(catalog.Store.Tree.Nodes, previous.Seed, commit, batch, address => catalog.Owners.Add(OwnedRange.ForIFileBlock(address)));
        catalog.Owners.Apply(catalog.Owners.WaitingKeys());
        var mfileRoot = Seal(catalog.Owners.Tree.Nodes, previous.Seed, commit, batch, _ => catalog.Budget.MFileBlocks++);
        return previous with
        {
            Commit = commit,
            JournalId = Superblock.NewRandomId(),
            IFileRoot = ifileRoot,
            MFileRoot = mfileRoot,
            NextInode = catalog.Store.NextInode,
            InodeCount = catalog.Store.InodeCount,
            FreeBlocks = catalog.Pool.Free.TotalBlocks + catalog.Pool.FreedDataBlocks + catalog.Pool.FreedNodeBlocks,
            LogHead = catalog.Pool.Policy is LogPolicy log ? log.Head : 0,
        };
    }

    private BlockPointer Seal(TreeNodes nodes, long seed, long commit, WriteBatch batch, Action<long> used)
    {
        long neededBlocks = nodes.DirtyCount;
        var room = default(BlockRange);

        BlockPointer TakePlace()
        {
            if (room.IsEmpty)
            {
                room = TakeBlocks?.Invoke(neededBlocks) ?? catalog.Pool.Policy.Allocate(AllocationRequest.ForMetadata(neededBlocks));
                neededBlocks -= room.Length;
            }

            room = BlockRange.Between(room.Start + 1, room.End);
            return new BlockPointer(room.Start - 1, commit);
        }

        return nodes.Seal(seed, TakePlace, (address, node) =>
        {
            var page = pages.Rent();
            node.Block.CopyTo(page.Memory);
            batch.Add(address, page);
            used(address);
        });
    }
}

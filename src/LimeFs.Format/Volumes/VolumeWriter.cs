using LimeFs.Format.Bytes;
using LimeFs.Format.Devices;
using LimeFs.Format.Items;
using LimeFs.Format.Superblocks;
using LimeFs.Format.Trees;
using LimeFs.Layout.Extents;

namespace LimeFs.Format.Volumes;

/// <summary>Writes both trees anew as one checkpoint, for mkfs and repair. Its superblocks make it count.</summary>
public static class VolumeWriter
{
    /// <param name="device">It already holds, flushed or not, the data that the extents point at.</param>
    /// <param name="previous">The volume's last superblock, or <see cref="Superblock.ForNewVolume"/>.</param>
    /// <param name="items">All of .ifile, in key order.</param>
    /// <param name="takeBlock">Hands out a block that nothing live uses, or throws.</param>
    /// <returns>The superblock that was written.</returns>
    public static Superblock WriteCheckpoint(
        IBlockDevice device, Superblock previous, IEnumerable<Item> items, Func<long> takeBlock) =>
        WriteCheckpoint(device, previous, [new ItemRun(items)], takeBlock);

    /// <summary>The same, but it links the inode blocks that are on disk: a full volume has no room for more.</summary>
    public static Superblock WriteCheckpoint(
        IBlockDevice device, Superblock previous, IEnumerable<ItemRun> runs, Func<long> takeBlock) =>
        WriteCheckpoint(device, previous, runs, takeBlock, takeReplica: () => 0);

    /// <summary>The same, with each block's replica where <paramref name="takeReplica"/> says; 0 for none.</summary>
    internal static Superblock WriteCheckpoint(
        IBlockDevice device,
        Superblock previous,
        IEnumerable<ItemRun> runs,
        Func<long> takeBlock,
        Func<long> takeReplica)
    {
        long commit = previous.Commit + 1;
        long inodeCount = 0;
        long nextInode = previous.NextInode;
        var owned = new List<OwnedRange>();
        List<long> ifileBlocks = [], mfileBlocks = [];
        long logHead = 0;
        using GatheringWriter output = new(device), replicaOutput = new(device);

        BlockPointer Store(BlockType tree, Node node, List<long> used)
        {
            var place = new BlockPointer(takeBlock(), commit) { Replica = previous.IsFormat2 ? takeReplica() : 0 };
            new BlockHeader(tree, place).Seal(node.Block, previous.Seed);
            output.Write(place.Address, node.Block);
            if (place.Replica != 0)
            {
                replicaOutput.Write(place.Replica, node.Block);
            }

            used.AddRange(place.Copies);
            logHead = Math.Max(logHead, place.Address + 1);
            return place;
        }

        void Count(Item item)
        {
            if (item.Key.Kind == ItemKind.Extent)
            {
                owned.Add(OwnedRange.ForExtent(item.Key.Inode, ExtentItem.Read(item.Key, item.Value.Span)));
            }
            else if (item.Key.Kind == ItemKind.Inode)
            {
                inodeCount++;
                nextInode = Math.Max(nextInode, item.Key.Inode + 1);
            }
        }

        var ifile = new TreeBuilder(node => Store(BlockType.IFile, node, ifileBlocks));
        foreach (var (items, storedLeaf) in runs)
        {
            if (storedLeaf is { } leaf)
            {
                ifile.AddStoredLeaf(leaf.Range, leaf.Place);
                ifileBlocks.AddRange(leaf.Place.Copies);
                logHead = Math.Max(logHead, leaf.Place.Address + 1);
            }

            foreach (var item in items)
            {
                Count(item);
                if (storedLeaf is null)
                {
                    ifile.Add(item);
                }
            }
        }

        var ifileRoot = ifile.Finish();
        var mfile = new TreeBuilder(node => Store(BlockType.MFile, node, mfileBlocks));
        logHead = owned.Select(range => range.Physical.End).Append(logHead).Max();
        owned.AddRange(ListRuns(ifileBlocks, joins: previous.IsFormat2));
        owned.Sort((left, right) => left.Key.CompareTo(right.Key));
        owned.ForEach(range => mfile.Add(range.ToItem()));
        var mfileRoot = mfile.Finish();
        output.Finish();
        replicaOutput.Finish();
        device.Flush();

        var next = previous.WithNewJournal(isClosed: true) with
        {
            Commit = commit,
            IFileRoot = ifileRoot,
            MFileRoot = mfileRoot,
            NextInode = nextInode,
            InodeCount = inodeCount,
            FreeBlocks = previous.DataArea.Length - owned.Sum(range => range.Physical.Length) - mfileBlocks.Count,
            LogHead = logHead,
            DamageSeen = false,
        };
        SuperblockSet.Write(device, next);
        return next;
    }

    private static List<OwnedRange> ListRuns(List<long> ifileBlocks, bool joins)
    {
        List<OwnedRange> runs = [];
        foreach (long address in ifileBlocks.Order())
        {
            bool startsRun = address % OwnedRange.IFileRunBlocks == 0;
            if (joins && !startsRun && runs is [.., var last] && last.Physical.End == address)
            {
                runs[^1] = last with { Physical = BlockRange.Between(last.Physical.Start, address + 1) };
            }
            else
            {
                runs.Add(OwnedRange.ForIFileBlock(address));
            }
        }

        return runs;
    }

    /// <summary>Joins writes of consecutive blocks into large requests.</summary>
    private sealed class GatheringWriter(IBlockDevice device) : IDisposable
    {
        private const int CapacityBlocks = 256;

        private readonly AlignedBuffer _buffer = new(CapacityBlocks * Blocks.Size);
        private BlockRange _held;

        public void Write(long address, ReadOnlySpan<byte> block)
        {
            if (address != _held.End || _held.Length == CapacityBlocks)
            {
                Finish();
                _held = new BlockRange(address, 0);
            }

            block.CopyTo(_buffer.GetSpan()[(int)Blocks.ToBytes(_held.Length)..]);
            _held = _held with { Length = _held.Length + 1 };
        }

        public void Finish()
        {
            if (!_held.IsEmpty)
            {
                device.Write(Blocks.ToBytes(_held.Start), _buffer.Memory[..(int)Blocks.ToBytes(_held.Length)]);
            }

            _held = default;
        }

        public void Dispose() => _buffer.Dispose();
    }
}

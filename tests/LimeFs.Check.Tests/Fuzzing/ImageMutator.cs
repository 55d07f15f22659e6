using System.Collections.Immutable;
using LimeFs.Check.Tests.Support;
using LimeFs.Format.Bytes;
using LimeFs.Format.Checksums;
using LimeFs.Format.Health;
using LimeFs.Format.Items;
using LimeFs.Format.Journal;
using LimeFs.Format.Superblocks;
using LimeFs.Format.Trees;
using LimeFs.Format.Volumes;
using LimeFs.Layout.Extents;
using LimeFs.Testing.Devices;

namespace LimeFs.Check.Tests.Fuzzing;

/// <summary>
/// Makes one hostile image from a sample. Checksums are put right, so that the changes reach the logic behind them.
/// </summary>
internal sealed class ImageMutator(FuzzSample sample, Random random)
{
    // They cover the header and fields of each kind of block, and a node's first slots.
    private const int SuperblockFieldBytes = 320;
    private const int NodeHeadBytes = 160;
    private const int JournalHeadBytes = 32;

    private readonly HostileValues _values = new(sample, random);
    private readonly MemoryDevice _device = sample.Device.Copy();
    private readonly Superblock _superblock = sample.Superblock;

    public MemoryDevice Mutate()
    {
        Action[] mutations =
        [
            MutateItemInLeaf, MutateItemInLeaf, MutateItemInLeaf, MutateItemInLeaf, MutateNodeHead, MutateChildPointer,
            MutateSuperblock, MutateJournalBlock, AppendRecord, AppendRecord, AppendRecord, DestroyBlock, DestroyIndex,
            MisplaceBlock, MutateHealth, MutateInvalidations,
        ];
        if (random.Next(4) == 0)
        {
            RewriteConsistently();
            return _device;
        }

        for (int count = _values.Pick([1, 1, 1, 2, 2, 3, 8]); count > 0; count--)
        {
            _values.Pick(mutations)();
        }

        _device.SizeBytes = random.Next(50) == 0
            ? Blocks.ToBytes(_values.Pick(sample.TreeBlocks)) + _values.Pick([0, 100])
            : _device.SizeBytes;
        return _device;
    }

    private void Edit(long address, Action<byte[]> edit)
    {
        byte[] block = _device.ReadBlock(address);
        long[] copies = CopiesOf(address);
        edit(block);
        BlockHeader.Read(block).Seal(block, _superblock.Seed);
        Array.ForEach(copies, copy => _device.Write(Blocks.ToBytes(copy), block));
    }

    // Mostly both, or the other copy would hide the change.
    private long[] CopiesOf(long address) =>
        sample.TreeBlocks.Contains(address) && random.Next(8) > 0
            ? BlockHeader.Read(sample.Device.ReadBlock(address)).Place.Copies
            : [address];

    private void MutateHealth()
    {
        long[] inodes = [.. sample.Items.Select(item => item.Key.Inode).Distinct().Take(3)];
        var files = inodes.ToImmutableSortedDictionary(
            inode => inode, inode => new DamagedFile(inode, [1], [new(0, 1)]));
        HealthStore.Write(_device, _superblock, new HealthRecord
        {
            Failure = "it failed",
            Scrub = new ScrubTally(1) { NextBlock = _values.Pick(sample.DataBlocks) },
            BadBlocks =
            [
                _values.Pick(sample.DataBlocks),
                _values.Pick(sample.TreeBlocks),
                random.NextInt64(_superblock.TotalBlocks),
            ],
            Files = files,
        });
        Edit(ReservedArea.Health[0].Start, block => _values.MutateField(block.AsSpan(BlockHeader.SizeBytes, 300)));
    }

    private void MutateInvalidations()
    {
        var invalidations = new ChecksumInvalidations();
        Item[] items = [_values.PickItem(), _values.PickItem()];
        Array.ForEach(items, item => invalidations.Add(item.Key.Inode, random.Next(3)));
        invalidations.Write(_device, _superblock, lastRecord: long.MaxValue);
        long address = ReservedArea.ChecksumInvalidations.End - 1;
        Edit(address, block => _values.MutateField(block.AsSpan(BlockHeader.SizeBytes, 100)));
    }

    private void EditNode(long address, Action<Node, int> editItem) => Edit(address, block =>
    {
        var node = new Node(block);
        if (node.FindShapeDamage() is null && node.Count > 0)
        {
            editItem(node, random.Next(node.Count));
        }
    });

    /// <summary>Changes, copies or removes an item.</summary>
    private void MutateItemInLeaf() => EditNode(_values.Pick(sample.TreeBlocks), (node, index) =>
    {
        var (key, value) = _values.Mutate(new Item(node.KeyAt(index), node.ValueAt(index).ToArray()));
        if (key == node.KeyAt(index) || random.Next(2) == 0)
        {
            node.RemoveAt(index);
        }

        if (random.Next(8) > 0 && node.HasRoomFor(value.Length))
        {
            node.Insert(node.Floor(key) + 1, key, value.Span);
        }
    });

    private void MutateNodeHead() =>
        Edit(_values.Pick(sample.TreeBlocks), block => _values.MutateField(block.AsSpan(0, NodeHeadBytes)));

    /// <summary>Points at a tree block, with its commit: itself, an ancestor, a sibling or the other tree.</summary>
    private void MutateChildPointer() => EditNode(_values.Pick(sample.IndexBlocks), (node, index) =>
    {
        if (!node.IsLeaf)
        {
            BlockHeader.Read(_device.ReadBlock(_values.Pick(sample.TreeBlocks))).Place.Write(node.ValueAt(index));
        }
    });

    private void MutateSuperblock()
    {
        long[] addresses = SuperblockSet.Addresses(_superblock.TotalBlocks);
        byte[] changed = _device.ReadBlock(addresses[0]);
        _values.MutateField(changed.AsSpan(0, SuperblockFieldBytes));
        var header = BlockHeader.Read(changed);
        foreach (long address in random.Next(4) == 0 ? [_values.Pick(addresses)] : addresses)
        {
            (header with { Place = header.Place with { Address = address } }).Seal(changed, _superblock.Seed);
            _device.Write(Blocks.ToBytes(address), changed);
        }
    }

    private long JournalEnd() => sample.Records is [.., var last] ? last.Place.End : _superblock.Journal.Start;

    private void MutateJournalBlock()
    {
        if (sample.Records.Count == 0)
        {
            AppendRecord();
        }

        long address = random.NextInt64(_superblock.Journal.Start, JournalEnd());
        Edit(
            address,
            block => _values.MutateField(block.AsSpan(BlockHeader.SizeBytes, _values.Pick([JournalHeadBytes, 400]))));
    }

    private void AppendRecord()
    {
        List<byte> payload = [];
        for (int count = random.Next(1, 4); count > 0; count--)
        {
            bool isDeletion = random.Next(4) == 0;
            var (key, value) = isDeletion
                ? _values.PickItem() with { Value = default }
                : _values.Mutate(_values.PickItem());
            var change = new byte[ItemChange.HeaderBytes + value.Length];
            ItemChange.Write(change, key, value.Span, isDeletion);
            payload.AddRange(change);
        }

        var blocks = new byte[JournalBlock.CountFor(payload.Count) * Blocks.Size];
        JournalBlock.WriteRecord(blocks, JournalEnd(), _superblock, sample.Records.Count + 1, payload.ToArray());
        _device.Write(Blocks.ToBytes(JournalEnd()), blocks);
    }

    private void DestroyBlock()
    {
        long[] addresses = random.Next(4) == 0
            ? [random.NextInt64(_superblock.Journal.Start, JournalEnd())]
            : CopiesOf(_values.Pick(sample.TreeBlocks));
        _device.Destroy(addresses);
    }

    /// <summary>With both trees' index gone, only a scan finds the inode blocks.</summary>
    private void DestroyIndex()
    {
        var indexBlocks = sample.IndexBlocks.Where(_ => random.Next(3) > 0);
        var treeBlocks = sample.TreeBlocks.Where(_ => random.Next(10) == 0);
        _device.Destroy([.. indexBlocks, .. treeBlocks]);
    }

    private void MisplaceBlock()
    {
        long address = _values.Pick(sample.TreeBlocks);
        byte[] other = _device.ReadBlock(_values.Pick(sample.TreeBlocks));
        Edit(address, block => other.AsSpan(BlockHeader.SizeBytes).CopyTo(block.AsSpan(BlockHeader.SizeBytes)));
    }

    /// <summary>Changes items, and writes a checkpoint whose .mfile and counters agree with them.</summary>
    private void RewriteConsistently()
    {
        var items = sample.Items.ToDictionary(item => item.Key);
        for (int count = _values.Pick([1, 2, 4, 16]); count > 0; count--)
        {
            var original = _values.PickItem();
            var item = _values.Mutate(original);
            if (random.Next(2) == 0)
            {
                items.Remove(original.Key);
            }

            if (ItemRules.FindDamage(BlockType.IFile, item.Key, item.Value.Span, _superblock) is null)
            {
                items[item.Key] = item;
            }
        }

        // .mfile has no key for a second extent of one file that starts at the same block.
        var listable = items.Values.OrderBy(item => item.Key).DistinctBy(item =>
            item.Key.Kind == ItemKind.Extent
                ? (true, OwnedRange.ForExtent(item.Key.Inode, ExtentItem.Read(item.Key, item.Value.Span)).Key)
                : (false, item.Key));
        long nextBlock = _superblock.DataArea.End - 500;
        VolumeWriter.WriteCheckpoint(_device, _superblock, listable, () => nextBlock++);
    }
}

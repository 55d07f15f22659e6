using LimeFs.Format.Bytes;
using LimeFs.Format.Checksums;
using LimeFs.Format.Devices;
using LimeFs.Format.Items;
using LimeFs.Format.Journal;
using LimeFs.Format.Superblocks;
using LimeFs.Format.Trees;

namespace LimeFs.Format.Volumes;

/// <summary>Reads an undamaged volume from end to end, replaying its journal in memory. It writes nothing.</summary>
public sealed class VolumeReader
{
    private readonly IBlockDevice _device;

    /// <summary>Refuses a volume that a mount would refuse.</summary>
    public VolumeReader(IBlockDevice device)
    {
        _device = device;
        Superblocks = SuperblockSet.Read(device);
        Superblocks.RequireWhole(device);
        Journal = JournalContents.Read(device, Superblock);
        if (Journal.Damage is { } damage)
        {
            throw new VolumeDamagedException(damage);
        }
    }

    public SuperblockSet Superblocks { get; }

    public Superblock Superblock => Superblocks.Newest;

    public JournalContents Journal { get; }

    /// <summary>Every node of a tree as the last checkpoint left it, parents first and leaves in key order.</summary>
    public IEnumerable<(NodeLink Link, Node Node)> ReadNodes(BlockType tree) => ReadNodes(tree, isWanted: null);

    /// <summary>
    /// Every item of .ifile in key order, bar the checksums: each inode's record, then its other parts. Each has passed
    /// <see cref="ItemRules"/>; only fsck checks that they agree with each other.
    /// </summary>
    /// <param name="onNode">Told of each block of .ifile as it is read.</param>
    public IEnumerable<Item> ReadItems(Action<NodeLink, Node>? onNode = null)
    {
        IEnumerable<Item> CheckpointItems()
        {
            foreach (var (link, node) in ReadNodes(BlockType.IFile, isWanted: link => !ChecksumItem.Holds(link.Range)))
            {
                onNode?.Invoke(link, node);
                for (int index = 0; node.IsLeaf && index < node.Count; index++)
                {
                    yield return node.ItemAt(index);
                }
            }
        }

        return Replay(CheckpointItems()).Where(item => item.Key < ChecksumItem.FirstKey);
    }

    private IEnumerable<(NodeLink Link, Node Node)> ReadNodes(BlockType tree, Func<NodeLink, bool>? isWanted) =>
        new NodeReader(_device, Superblock, tree).Walk(isWanted).Select(read => (read.Link, read.OrThrow()));

    /// <summary>Lays the journal over items that come in key order.</summary>
    private IEnumerable<Item> Replay(IEnumerable<Item> items)
    {
        var changes = JournalRecord.NetChanges(Journal.Records);
        var changed = changes.Select(change => change.Key).ToHashSet();
        var putItems = changes.Where(change => !change.IsDeletion).Select(put => new Item(put.Key, put.Value));
        var puts = new Queue<Item>(putItems);
        foreach (var item in items.Where(item => !changed.Contains(item.Key)))
        {
            while (puts.TryPeek(out var put) && put.Key < item.Key)
            {
                yield return puts.Dequeue();
            }

            yield return item;
        }

        foreach (var put in puts)
        {
            yield return put;
        }
    }
}

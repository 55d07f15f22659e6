using System.Text;
using LimeFs.Format.Items;
using LimeFs.Format.Journal;
using LimeFs.Format.Superblocks;
using LimeFs.Format.Volumes;
using LimeFs.Layout.Extents;
using LimeFs.Testing.Devices;

namespace LimeFs.Check.Tests.Support;

/// <summary>
/// A volume that is put together item by item, so that a test can break any rule and still get good checksums.
/// </summary>
internal sealed class VolumeDraft
{
    public const long Root = InodeRecord.RootNumber;

    private SortedDictionary<ItemKey, ReadOnlyMemory<byte>> _written = [];
    private long _nextInode = Root + 1;
    private long _nextBlock;
    private long _journalBlocks;
    private long _journalRecords;

    public VolumeDraft(long sizeBytes = 16 << 20)
    {
        Device = new MemoryDevice(sizeBytes);
        Superblock = Superblock.ForNewVolume(sizeBytes / Blocks.Size, VolumeMode.Extent) with { Seed = 0x11E };
        _nextBlock = Superblock.DataArea.Start;
        Put(NewRecord(FileType.Directory, Root).ToItem(Root));
    }

    public MemoryDevice Device { get; }

    public Superblock Superblock { get; set; }

    public SortedDictionary<ItemKey, ReadOnlyMemory<byte>> Items { get; } = [];

    public long UnusedBlocks => Superblock.DataArea.End - _nextBlock;

    public static byte[] Bytes(string text) => Encoding.UTF8.GetBytes(text);

    /// <summary>What <see cref="AddFile"/> puts in a file.</summary>
    public static byte[] DataOf(long inode, int sizeBytes)
    {
        var data = new byte[sizeBytes];
        new Random((int)inode).NextBytes(data);
        return data;
    }

    public void Put(Item item) => Items[item.Key] = item.Value;

    public void Put(IEnumerable<Item> items) => items.ToList().ForEach(Put);

    public List<Item> Read(KeyRange keys) =>
        [.. Items.Where(item => keys.Contains(item.Key)).Select(item => new Item(item.Key, item.Value))];

    public void Remove(KeyRange keys) => Read(keys).ForEach(item => Items.Remove(item.Key));

    public InodeRecord RecordOf(long inode) => InodeRecord.Read(Items[new ItemKey(inode, ItemKind.Inode)].Span);

    public void Update(long inode, Func<InodeRecord, InodeRecord> change) => Put(change(RecordOf(inode)).ToItem(inode));

    public Extent ExtentOf(long inode) =>
        Read(KeyRange.Of(inode, ItemKind.Extent)).Select(item => ExtentItem.Read(item.Key, item.Value.Span)).First();

    public DirectoryEntry EntryOf(long directory, string name) => Read(KeyRange.Of(directory, ItemKind.Entry))
        .Select(item => DirectoryEntry.Read(item.Key, item.Value.Span))
        .First(entry => entry.Name.SequenceEqual(Bytes(name)));

    public long TakeBlocks(long count) => (_nextBlock += count) - count;

    public long Add(long directory, string name, FileType type)
    {
        long inode = _nextInode++;
        Put(NewRecord(type, directory).ToItem(inode));
        AddEntry(directory, Bytes(name), inode);
        Update(directory, record => record with { Links = record.Links + (type == FileType.Directory ? 1u : 0) });
        return inode;
    }

    public long AddFile(long directory, string name, int sizeBytes)
    {
        long inode = Add(directory, name, FileType.Regular);
        long blocks = Blocks.Covering(sizeBytes);
        if (blocks > 0)
        {
            var extent = AddExtent(inode, new Extent(0, TakeBlocks(blocks), blocks));
            Device.Write(Blocks.ToBytes(extent.Physical), DataOf(inode, (int)Blocks.ToBytes(blocks)));
        }

        Update(inode, record => record with { Size = sizeBytes });
        return inode;
    }

    public Extent AddExtent(long inode, Extent extent)
    {
        Put(ExtentItem.ToItem(inode, extent));
        Update(inode, record => record with { AllocatedBlocks = record.AllocatedBlocks + extent.Length });
        return extent;
    }

    public long AddSymbolicLink(long directory, string name, string target)
    {
        long inode = Add(directory, name, FileType.SymbolicLink);
        Put(Chunks.ToItems(inode, ItemKind.LinkTarget, Bytes(target)));
        Update(inode, record => record with { Size = Bytes(target).Length });
        return inode;
    }

    public void SetAttributes(long inode, params (string Name, string Value)[] attributes)
    {
        var values = attributes.Select(pair => new NamedValue(Bytes(pair.Name), Bytes(pair.Value)));
        Put(Chunks.ToItems(inode, ItemKind.Attributes, AttributeSet.Encode([.. values])));
    }

    /// <summary>Leaves the link count alone.</summary>
    public void AddEntry(long directory, byte[] name, long inode)
    {
        long position = RecordOf(directory).NextPosition;
        var record = RecordOf(inode);
        Put(new DirectoryEntry(position, inode, record.Generation, record.Type, name).ToItem(directory));
        var slot = NameIndexItem.SlotsOf(directory, name, Superblock.Seed).First;
        while (Items.ContainsKey(slot))
        {
            slot = slot.Next;
        }

        Put(NameIndexItem.ToItem(slot, position));
        Update(directory, record => record with { NextPosition = position + 1 });
    }

    /// <summary>Leaves the link count alone.</summary>
    public long RemoveEntry(long directory, string name)
    {
        var entry = EntryOf(directory, name);
        Items.Remove(new ItemKey(directory, ItemKind.Entry, entry.Position));
        Remove(NameIndexItem.SlotsOf(directory, entry.Name, Superblock.Seed));
        return entry.Inode;
    }

    public void DeleteFile(long directory, string name) => Remove(KeyRange.Of(RemoveEntry(directory, name)));

    /// <summary>Writes both trees whole, into new blocks: those of earlier checkpoints stay on the disk.</summary>
    public MemoryDevice Checkpoint()
    {
        Superblock = VolumeWriter.WriteCheckpoint(Device, Superblock, Read(KeyRange.All), () => TakeBlocks(1));
        (_written, _journalBlocks, _journalRecords) = (new(Items), 0, 0);
        return Device;
    }

    /// <summary>Writes what changed as one journal record, and returns its first block.</summary>
    public long Commit()
    {
        List<byte> payload = [];
        bool HasChanged(ItemKey key) =>
            !Items.TryGetValue(key, out var now) || !_written.TryGetValue(key, out var then) || !now.Equals(then);

        foreach (var key in Items.Keys.Union(_written.Keys).Where(HasChanged))
        {
            bool isDeletion = !Items.TryGetValue(key, out var value);
            var change = new byte[ItemChange.HeaderBytes + value.Length];
            ItemChange.Write(change, key, value.Span, isDeletion);
            payload.AddRange(change);
        }

        Superblock = Device.OpenJournal();
        long address = Superblock.Journal.Start + _journalBlocks;
        var blocks = new byte[JournalBlock.CountFor(payload.Count) * Blocks.Size];
        JournalBlock.WriteRecord(blocks, address, Superblock, ++_journalRecords, payload.ToArray());
        Device.Write(Blocks.ToBytes(address), blocks);
        _journalBlocks += blocks.Length / Blocks.Size;
        _written = new(Items);
        return address;
    }

    private static InodeRecord NewRecord(FileType type, long parent) => new()
    {
        Generation = 7,
        Mode = InodeRecord.ModeOf(type, type == FileType.Directory ? 0b111_101_101u : 0b110_100_100),
        Uid = 1000,
        Gid = 100,
        Links = type == FileType.Directory ? 2u : 1,
        ModifiedNanoseconds = 1_700_000_000_123_456_789,
        Parent = parent,
        NextPosition = type == FileType.Directory ? DirectoryEntry.FirstPosition : 0,
    };
}

using LimeFs.Check.Salvage;
using LimeFs.Check.Tests.Support;
using LimeFs.Format.Bytes;
using LimeFs.Format.Items;
using LimeFs.Format.Journal;
using LimeFs.Format.Superblocks;
using LimeFs.Format.Volumes;
using LimeFs.Testing.Devices;

namespace LimeFs.Check.Tests.Fuzzing;

/// <summary>An undamaged volume, and where its parts are.</summary>
internal sealed class FuzzSample
{
    public FuzzSample(VolumeMode mode, bool withJournal, bool onDisk = false)
    {
        Device = SampleVolume.Create(mode, withJournal, clips: 15, onDisk);
        var reader = new VolumeReader(Device);
        Superblock = reader.Superblock;
        Items = [.. new SalvagedVolume(Device, Watcher.None).Items.Read(KeyRange.All)];
        ItemsByKind = [.. Items.GroupBy(item => item.Key.Kind, (_, items) => items.ToArray())];
        Records = reader.Journal.Records;
        var nodes = Device.NodesOf(BlockType.IFile).Concat(Device.NodesOf(BlockType.MFile)).ToList();
        TreeBlocks = [.. nodes.Addresses()];
        IndexBlocks = [.. nodes.Where(read => !read.Node.IsLeaf).Addresses()];
        var extentItems = Items.Where(item => item.Key.Kind == ItemKind.Extent);
        DataBlocks = [.. extentItems.Select(item => ExtentItem.Read(item.Key, item.Value.Span).Physical)];
    }

    public MemoryDevice Device { get; }

    public Superblock Superblock { get; }

    /// <summary>With the journal replayed.</summary>
    public Item[] Items { get; }

    public Item[][] ItemsByKind { get; }

    public IReadOnlyList<JournalRecord> Records { get; }

    public long[] TreeBlocks { get; }

    public long[] IndexBlocks { get; }

    /// <summary>The first block of each extent.</summary>
    public long[] DataBlocks { get; }
}

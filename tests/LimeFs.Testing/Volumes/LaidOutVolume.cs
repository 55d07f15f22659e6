using System.Text;
using LimeFs.Format.Devices;
using LimeFs.Format.Items;
using LimeFs.Format.Superblocks;
using LimeFs.Format.Volumes;
using LimeFs.Layout.Extents;

namespace LimeFs.Testing.Volumes;

/// <summary>
/// A volume whose files lie exactly where a test says. Only metadata is written, at the start of the data area.
/// </summary>
public sealed class LaidOutVolume
{
    public const long Root = InodeRecord.RootNumber;

    private readonly List<(InodeRecord Record, Extent[] Extents, List<DirectoryEntry>? Entries)> _inodes = [];

    public LaidOutVolume() => NewDirectory(Root);

    public long AddDirectory(long parent, string name) =>
        Link(parent, Encoding.UTF8.GetBytes(name), NewDirectory(parent), FileType.Directory);

    public long AddFile(long parent, string name, params BlockRange[] ranges) =>
        AddFile(parent, Encoding.UTF8.GetBytes(name), ranges);

    /// <summary>The ranges follow each other in the file, with no holes.</summary>
    public long AddFile(long parent, byte[] name, params BlockRange[] ranges)
    {
        long blocks = 0;
        List<Extent> extents = [];
        foreach (var range in ranges)
        {
            extents.Add(new Extent(blocks, range.Start, range.Length));
            blocks += range.Length;
        }

        var record = new InodeRecord
        {
            Mode = InodeRecord.ModeOf(FileType.Regular, 0b110_100_100),
            Links = 1,
            Size = Blocks.ToBytes(blocks),
            AllocatedBlocks = blocks,
            Parent = parent,
        };
        _inodes.Add((record, [.. extents], null));
        return Link(parent, name, _inodes.Count, FileType.Regular);
    }

    /// <summary>Adds an entry and nothing else, so it can also make a wrong one.</summary>
    public long Link(long parent, byte[] name, long inode, FileType type)
    {
        var entries = _inodes[(int)parent - 1].Entries!;
        entries.Add(new DirectoryEntry(DirectoryEntry.FirstPosition + entries.Count, inode, Generation: 0, type, name));
        return inode;
    }

    public Superblock WriteTo(IBlockDevice device)
    {
        var superblock = Superblock.ForNewVolume(device.SizeBytes / Blocks.Size, VolumeMode.Extent);
        var nextBlock = superblock.DataArea.Start;
        var items = _inodes.SelectMany((_, index) => ItemsOf(index + 1, superblock.Seed));
        return VolumeWriter.WriteCheckpoint(device, superblock, items, () => nextBlock++);
    }

    /// <summary>Fills an existing image file, and returns its path.</summary>
    public string WriteTo(string image)
    {
        using var device = FileBlockDevice.Open(image, DeviceAccess.Write);
        WriteTo(device);
        return image;
    }

    private long NewDirectory(long parent)
    {
        uint mode = InodeRecord.ModeOf(FileType.Directory, 0b111_101_101);
        _inodes.Add((new InodeRecord { Mode = mode, Parent = parent }, [], []));
        return _inodes.Count;
    }

    private IEnumerable<Item> ItemsOf(long inode, long seed)
    {
        var (record, extents, entries) = _inodes[(int)inode - 1];
        if (entries is null)
        {
            return [record.ToItem(inode), .. extents.Select(extent => ExtentItem.ToItem(inode, extent))];
        }

        record.Links = 2 + (uint)entries.Count(entry => entry.Type == FileType.Directory);
        record.NextPosition = DirectoryEntry.FirstPosition + entries.Count;
        var index = NameIndexItem.ToItems(inode, entries, seed);
        return [record.ToItem(inode), .. index, .. entries.Select(entry => entry.ToItem(inode))];
    }
}

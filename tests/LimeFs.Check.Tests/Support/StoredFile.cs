using LimeFs.Format.Devices;
using LimeFs.Format.Items;
using LimeFs.Format.Text;
using LimeFs.Format.Volumes;
using LimeFs.Layout.Extents;

namespace LimeFs.Check.Tests.Support;

/// <summary>A file as the format's own strict reader gives it: the checker has no part in this.</summary>
/// <param name="Inode">Its number.</param>
/// <param name="Record">Its record.</param>
/// <param name="Data">A file's bytes or a link's target.</param>
/// <param name="Attributes">Its encoded attributes.</param>
/// <param name="Items">Its keys.</param>
/// <param name="Way">The keys of the entries that lead to it.</param>
internal sealed record StoredFile(
    long Inode, InodeRecord Record, byte[] Data, byte[] Attributes, ItemKey[] Items, ItemKey[] Way)
{
    /// <summary>Every file and directory, by path and in that order. The root is "".</summary>
    public static Dictionary<string, StoredFile> ReadAll(IBlockDevice device)
    {
        var items = new VolumeReader(device).ReadItems().ToLookup(item => item.Key.Inode);
        var files = new SortedDictionary<string, StoredFile>(StringComparer.Ordinal);
        void Visit(string path, long inode, ItemKey[] way)
        {
            var parts = items[inode].ToLookup(item => item.Key.Kind);
            var record = InodeRecord.Read(parts[ItemKind.Inode].Single().Value.Span);
            byte[] data = record.Type == FileType.Regular
                ? ReadData(device, record.Size, parts[ItemKind.Extent])
                : Chunks.Join(parts[ItemKind.LinkTarget])!;
            byte[] attributes = Chunks.Join(parts[ItemKind.Attributes])!;
            ItemKey[] keys = [.. items[inode].Select(item => item.Key)];
            files.Add(path, new StoredFile(inode, record, data, attributes, keys, way));
            foreach (var (key, value) in parts[ItemKind.Entry])
            {
                var entry = DirectoryEntry.Read(key, value.Span);
                Visit($"{path}/{NameText.ForTerminal(entry.Name)}", entry.Inode, [.. way, key]);
            }
        }

        Visit("", InodeRecord.RootNumber, []);
        return new(files);
    }

    public static void AssertSame(Dictionary<string, StoredFile> expected, Dictionary<string, StoredFile> actual)
    {
        Assert.Equal(expected.Keys, actual.Keys);
        Assert.All(expected, file => Assert.True(file.Value.IsSameAs(actual[file.Key]), $"{file.Key} differs"));
    }

    /// <summary>Leaves out the link count and the parent, which follow from other files.</summary>
    public bool IsSameAs(StoredFile other) =>
        Inode == other.Inode
        && WithoutLinks(Record) == WithoutLinks(other.Record)
        && Data.AsSpan().SequenceEqual(other.Data)
        && Attributes.AsSpan().SequenceEqual(other.Attributes);

    private static InodeRecord WithoutLinks(InodeRecord record) =>
        record with { Links = 0, Parent = 0, NextPosition = 0 };

    private static byte[] ReadData(IBlockDevice device, long sizeBytes, IEnumerable<Item> extents)
    {
        var data = new byte[sizeBytes];
        var all = extents.Select(item => ExtentItem.Read(item.Key, item.Value.Span));
        foreach (var extent in all.Where(extent => !extent.Unwritten))
        {
            int start = (int)Blocks.ToBytes(extent.Logical);
            int end = (int)Math.Min(sizeBytes, Blocks.ToBytes(extent.LogicalEnd));
            device.Read(Blocks.ToBytes(extent.Physical), data.AsSpan(start..end));
        }

        return data;
    }
}

using LimeFs.Format.Checksums;
using LimeFs.Format.Health;
using LimeFs.Format.Items;
using LimeFs.Layout.Extents;

namespace LimeFs.Check.Salvage;

/// <summary>Decodes the parts of an inode. What is missing comes back empty or null.</summary>
internal static class InodeReader
{
    public static InodeRecord? FindRecord(this ItemView items, long inode) =>
        items.Find(new ItemKey(inode, ItemKind.Inode)) is { } item ? InodeRecord.Read(item.Value.Span) : null;

    public static IEnumerable<Extent> ReadExtents(this ItemView items, long inode) =>
        items.Read(KeyRange.Of(inode, ItemKind.Extent)).Select(item => ExtentItem.Read(item.Key, item.Value.Span));

    /// <summary>By chunk.</summary>
    public static Dictionary<long, ChunkChecksum> ReadChecksums(this ItemView items, long inode) =>
        ChecksumItem.ReadAll(items.Read(ChecksumItem.KeysOf(inode)));

    public static IEnumerable<DirectoryEntry> ReadEntries(this ItemView items, long directory) =>
        items.Read(KeyRange.Of(directory, ItemKind.Entry))
            .Select(item => DirectoryEntry.Read(item.Key, item.Value.Span));

    public static byte[] ReadLinkTarget(this ItemView items, long inode) =>
        Chunks.Join(items.Read(KeyRange.Of(inode, ItemKind.LinkTarget))) ?? [];

    public static List<NamedValue> ReadAttributes(this ItemView items, long inode) =>
        AttributeSet.Decode(Chunks.Join(items.Read(KeyRange.Of(inode, ItemKind.Attributes)))) ?? [];

    public static List<ByteRange> ReadLostRanges(this ItemView items, long inode) =>
        items.FindRecord(inode) is { HasLostBytes: true } ? LostRanges.Of(items.ReadAttributes(inode)) : [];
}

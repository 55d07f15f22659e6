using LimeFs.Format.Bytes;
using LimeFs.Format.Checksums;
using LimeFs.Format.Health;
using LimeFs.Format.Journal;

namespace LimeFs.Format.Items;

/// <summary>
/// The bytes of a file that are known to be lost, and read as an error until they are written again. They are kept in
/// an attribute that no mount shows. The checksum of a chunk that has any of them means nothing.
/// </summary>
internal static class LostRanges
{
    /// <summary>Each read of the file goes through them. Of more, the nearest are joined.</summary>
    public const int MostRanges = 2048;

    private const int RangeBytes = 2 * sizeof(long);

    private static ReadOnlySpan<byte> Name => "limefs.lost"u8;

    /// <summary>Those among a file's attributes, in order and apart.</summary>
    public static List<ByteRange> Of(List<NamedValue> attributes)
    {
        List<ByteRange> ranges = [];
        var reader = new FieldReader(attributes.Find(IsOurs).Value);
        while (reader.Rest.Length >= RangeBytes)
        {
            ranges.Add(new ByteRange(reader.Int64(), reader.Int64()).Intersect(new ByteRange(0, Limits.MaxFileBytes)));
        }

        return ByteRange.Join(ranges);
    }

    public static bool TouchChunk(this List<ByteRange> lost, long chunk) =>
        lost.Count > 0 && lost.Exists(ByteRange.Of(ChunkChecksum.BlocksOf(chunk)).Overlaps);

    /// <summary>The changes that give a file these in place of those it had. None if it has no room for them.</summary>
    /// <param name="inode">The file.</param>
    /// <param name="record">Its record.</param>
    /// <param name="chunks">The items of its attributes.</param>
    /// <param name="change">Makes the new ranges from the old.</param>
    public static List<ItemChange> Change(
        long inode, InodeRecord record, List<Item> chunks, Func<List<ByteRange>, IEnumerable<ByteRange>> change)
    {
        if (Chunks.Join(chunks) is not { } content || AttributeSet.Decode(content) is not { } attributes)
        {
            return [];
        }

        var ranges = ByteRange.Join(change(record.HasLostBytes ? Of(attributes) : []), MostRanges);
        attributes.RemoveAll(IsOurs);
        attributes.AddRange(ranges.Count > 0 ? [new NamedValue([.. Name], Encode(ranges))] : []);
        content = AttributeSet.Encode(attributes);
        List<Item> items =
        [
            .. Chunks.ToItems(inode, ItemKind.Attributes, content),
            (record with { HasLostBytes = ranges.Count > 0 }).ToItem(inode),
        ];
        return content.Length > Limits.MaxAttributeSetBytes ? [] :
        [
            .. chunks.Skip(items.Count - 1).Select(chunk => new ItemChange(chunk.Key, default, IsDeletion: true)),
            .. items.Select(item => new ItemChange(item.Key, item.Value, IsDeletion: false)),
        ];
    }

    private static bool IsOurs(NamedValue attribute) => attribute.Name.AsSpan().SequenceEqual(Name);

    private static byte[] Encode(List<ByteRange> ranges)
    {
        byte[] value = new byte[ranges.Count * RangeBytes];
        var writer = new FieldWriter(value);
        foreach (var (start, end) in ranges)
        {
            writer.Int64(start);
            writer.Int64(end);
        }

        return value;
    }
}

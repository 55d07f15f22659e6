using LimeFs.Format.Trees;

namespace LimeFs.Format.Items;

/// <summary>Bytes too long for one item are split into items at offsets from 0 on, all full but the last.</summary>
public static class Chunks
{
    public const int SizeBytes = Node.MaxValueBytes;

    public static IEnumerable<Item> ToItems(long inode, ItemKind kind, ReadOnlyMemory<byte> content)
    {
        for (int start = 0; start < content.Length; start += SizeBytes)
        {
            var key = new ItemKey(inode, kind, start / SizeBytes);
            yield return new Item(key, content.Slice(start, Math.Min(SizeBytes, content.Length - start)));
        }
    }

    /// <summary>Joins the chunks of one kind, in key order. Null if one before the last is missing or short.</summary>
    public static byte[]? Join(IEnumerable<Item> chunks)
    {
        var content = new List<byte>();
        foreach (var (key, value) in chunks)
        {
            if (content.Count % SizeBytes != 0 || key.Offset != content.Count / SizeBytes)
            {
                return null;
            }

            content.AddRange(value.Span);
        }

        return [.. content];
    }
}

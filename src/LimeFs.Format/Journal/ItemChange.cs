using LimeFs.Format.Bytes;
using LimeFs.Format.Items;
using LimeFs.Format.Trees;

namespace LimeFs.Format.Journal;

/// <summary>An item of .ifile that was put or deleted. On disk: the key, the value's length, the value.</summary>
public readonly record struct ItemChange(ItemKey Key, ReadOnlyMemory<byte> Value, bool IsDeletion)
{
    public const int HeaderBytes = ItemKey.SizeBytes + sizeof(ushort);

    private const ushort DeletionLength = ushort.MaxValue;

    public static void Write(Span<byte> destination, ItemKey key, ReadOnlySpan<byte> value, bool isDeletion)
    {
        var writer = new FieldWriter(destination);
        key.Write(writer.Next(ItemKey.SizeBytes));
        writer.UInt16(isDeletion ? DeletionLength : (ushort)value.Length);
        writer.Bytes(value);
    }

    /// <summary>How many bytes at the start of a record's payload are whole changes.</summary>
    internal static int MeasureAll(ReadOnlySpan<byte> payload)
    {
        int end = 0;
        while (payload.Length - end >= HeaderBytes && ValueBytesOf(payload[end..]) is var bytes
            && bytes <= Math.Min(payload.Length - end - HeaderBytes, Node.MaxValueBytes))
        {
            end += HeaderBytes + bytes;
        }

        return end;
    }

    /// <summary>A series of changes, as views of it. Null if it is malformed.</summary>
    internal static List<ItemChange>? ReadAll(ReadOnlyMemory<byte> payload)
    {
        if (MeasureAll(payload.Span) < payload.Length)
        {
            return null;
        }

        var changes = new List<ItemChange>();
        for (; !payload.IsEmpty; payload = payload[(HeaderBytes + changes[^1].Value.Length)..])
        {
            var start = payload.Span;
            var value = payload.Slice(HeaderBytes, ValueBytesOf(start));
            changes.Add(new ItemChange(ItemKey.Read(start), value, LengthOf(start) == DeletionLength));
        }

        return changes;
    }

    private static ushort LengthOf(ReadOnlySpan<byte> change) => new FieldReader(change[ItemKey.SizeBytes..]).UInt16();

    private static int ValueBytesOf(ReadOnlySpan<byte> change) =>
        LengthOf(change) is var length and not DeletionLength ? length : 0;
}

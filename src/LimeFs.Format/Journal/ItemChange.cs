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

    /// <summary>The changes of one record, as views of it. Null if it is malformed.</summary>
    internal static List<ItemChange>? ReadAll(ReadOnlyMemory<byte> payload)
    {
        var changes = new List<ItemChange>();
        while (payload.Length >= HeaderBytes)
        {
            var reader = new FieldReader(payload.Span);
            var key = ItemKey.Read(reader.Bytes(ItemKey.SizeBytes));
            ushort length = reader.UInt16();
            int valueBytes = length == DeletionLength ? 0 : length;
            if (valueBytes > Math.Min(reader.Rest.Length, Node.MaxValueBytes))
            {
                return null;
            }

            changes.Add(new ItemChange(key, payload.Slice(HeaderBytes, valueBytes), length == DeletionLength));
            payload = payload[(HeaderBytes + valueBytes)..];
        }

        return payload.IsEmpty ? changes : null;
    }
}

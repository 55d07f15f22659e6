using LimeFs.Format.Bytes;

namespace LimeFs.Format.Items;

/// <summary>An inode's extended attributes, one after another: the two lengths, the name, the value.</summary>
public static class AttributeSet
{
    private const int LengthsBytes = sizeof(byte) + sizeof(uint);

    /// <summary>Null if the bytes are not a set of attributes.</summary>
    public static List<NamedValue>? Decode(ReadOnlySpan<byte> content)
    {
        var attributes = new List<NamedValue>();
        var reader = new FieldReader(content);
        while (reader.Rest.Length >= LengthsBytes)
        {
            int nameBytes = reader.UInt8();
            uint valueBytes = reader.UInt32();
            if (nameBytes == 0 || valueBytes > Limits.MaxAttributeValueBytes
                || nameBytes + valueBytes > reader.Rest.Length || reader.Rest[..nameBytes].Contains((byte)0))
            {
                return null;
            }

            attributes.Add(new NamedValue(reader.Bytes(nameBytes).ToArray(), reader.Bytes((int)valueBytes).ToArray()));
        }

        return reader.Rest.IsEmpty ? attributes : null;
    }

    public static byte[] Encode(IReadOnlyCollection<NamedValue> attributes)
    {
        int sizeBytes = attributes.Sum(attribute => LengthsBytes + attribute.Name.Length + attribute.Value.Length);
        var content = new byte[sizeBytes];
        var writer = new FieldWriter(content);
        foreach (var (name, value) in attributes)
        {
            writer.UInt8((byte)name.Length);
            writer.UInt32((uint)value.Length);
            writer.Bytes(name);
            writer.Bytes(value);
        }

        return content;
    }
}

using LimeFs.Format.Bytes;

namespace LimeFs.Format.Items;

/// <summary>A name in a directory. Its position counts up from the directory's making and never changes.</summary>
public readonly record struct DirectoryEntry(long Position, long Inode, uint Generation, FileType Type, byte[] Name)
{
    /// <summary>Positions 0 and 1 are "." and "..", which are not stored.</summary>
    public const long FirstPosition = 2;

    /// <summary>What precedes the name.</summary>
    public const int HeaderBytes = sizeof(long) + sizeof(uint) + sizeof(FileType);

    public static bool IsValidName(ReadOnlySpan<byte> name) =>
        name.Length is > 0 and <= Limits.MaxNameBytes
        && !name.ContainsAny((byte)'/', (byte)0)
        && !name.SequenceEqual("."u8)
        && !name.SequenceEqual(".."u8);

    public static DirectoryEntry Read(ItemKey key, ReadOnlySpan<byte> value)
    {
        var reader = new FieldReader(value);
        return new DirectoryEntry(
            key.Offset, reader.Int64(), reader.UInt32(), (FileType)reader.UInt8(), reader.Rest.ToArray());
    }

    public Item ToItem(long directory)
    {
        var value = new byte[HeaderBytes + Name.Length];
        var writer = new FieldWriter(value);
        writer.Int64(Inode);
        writer.UInt32(Generation);
        writer.UInt8((byte)Type);
        writer.Bytes(Name);
        return new Item(new ItemKey(directory, ItemKind.Entry, Position), value);
    }
}

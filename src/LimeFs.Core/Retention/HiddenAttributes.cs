using LimeFs.Core.Metadata;
using LimeFs.Core.Trees;
using LimeFs.Format;
using LimeFs.Format.Items;

namespace LimeFs.Core.Retention;

/// <summary>Reads and writes the extended attributes that no mount shows. Each starts with a version.</summary>
internal sealed class HiddenAttributes(Catalog catalog)
{
    /// <summary>Null if it has another version, or does not decode whole.</summary>
    public static T? Decode<T>(byte[]? bytes, byte version, Func<BinaryReader, T?> read)
        where T : class
    {
        using var reader = new BinaryReader(new MemoryStream(bytes ?? []));
        try
        {
            return reader.ReadByte() == version && read(reader) is { } value
                && reader.BaseStream.Position == reader.BaseStream.Length ? value : null;
        }
        catch (EndOfStreamException)
        {
            return null;
        }
    }

    public static byte[] Encode(byte version, Action<BinaryWriter> write)
    {
        using var bytes = new MemoryStream();
        using var writer = new BinaryWriter(bytes);
        writer.Write(version);
        write(writer);
        return bytes.ToArray();
    }

    public byte[]? Find(long inode, byte[] name) =>
        Read(inode).Find(attribute => attribute.Name.AsSpan().SequenceEqual(name)).Value;

    /// <summary>Makes all the changes or none. A value of null removes the attribute.</summary>
    public void Write(Entitlement entitlement, params (long Inode, byte[] Name, byte[]? Value)[] changes)
    {
        var sets = changes.Select(change => change.Inode).Distinct().ToDictionary(inode => inode, Read);
        foreach (var (inode, name, value) in changes)
        {
            sets[inode].RemoveAll(attribute => attribute.Name.AsSpan().SequenceEqual(name));
            sets[inode].AddRange(value is null ? [] : [new NamedValue(name, value)]);
        }

        var packed = sets.Select(set => (Inode: set.Key, Bytes: Pack(set.Value))).ToList();
        int bytes = packed.Sum(set => set.Bytes.Length);
        catalog.Budget.Require(entitlement, new Claim(ReplacingBlocks: bytes / Chunks.SizeBytes));
        packed.ForEach(set => catalog.Store.WriteChunks(set.Inode, ItemKind.Attributes, set.Bytes));
    }

    private static byte[] Pack(List<NamedValue> attributes) =>
        attributes.TrueForAll(attribute => attribute.Value.Length <= Limits.MaxAttributeValueBytes)
        && AttributeSet.Encode(attributes) is { Length: <= Limits.MaxAttributeSetBytes } bytes
            ? bytes
            : throw new FileSystemException(
                Errno.NoSpace, "The folder or the volume's root has too many extended attributes. Remove some.");

    private List<NamedValue> Read(long inode)
    {
        VolumeLock.AssertHeld();
        return AttributeSet.Decode(catalog.Store.ReadChunks(inode, ItemKind.Attributes))
            ?? throw new VolumeDamagedException($"the extended attributes of inode {inode} are malformed");
    }
}

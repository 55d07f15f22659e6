using LimeFs.Core.Buffers;
using LimeFs.Core.Metadata;
using LimeFs.Core.Retention;
using LimeFs.Format;
using LimeFs.Format.Items;

namespace LimeFs.Core;

/// <summary>Extended attributes. Any name is stored: what a namespace means is the caller's concern.</summary>
public sealed class AttributeOperations
{
    private readonly Catalog _catalog;
    private readonly InodeTable _inodes;
    private readonly RoomMaker _room;

    internal AttributeOperations(Catalog catalog, InodeTable inodes, RoomMaker room)
    {
        (_catalog, _inodes, _room) = (catalog, inodes, room);
    }

    /// <summary>Null if the inode has no such attribute.</summary>
    public byte[]? Get(long inode, byte[] name) => _catalog.VolumeLock.Run(() => Read(inode).Find(Named(name)).Value);

    public IReadOnlyList<byte[]> List(long inode) =>
        _catalog.VolumeLock.Run(() => Read(inode).ConvertAll(attribute => attribute.Name));

    public void Set(long inode, byte[] name, byte[] value, AttributeSetMode mode = AttributeSetMode.CreateOrReplace)
    {
        bool isNameValid = name.Length is > 0 and <= Limits.MaxNameBytes && !name.Contains((byte)0);
        if (!isNameValid || value.Length > Limits.MaxAttributeValueBytes)
        {
            throw new FileSystemException(Errno.OutOfRange);
        }

        _room.Change(() =>
        {
            var attributes = Read(inode);
            int index = attributes.FindIndex(Named(name));
            if (mode == (index < 0 ? AttributeSetMode.Replace : AttributeSetMode.Create))
            {
                throw new FileSystemException(index < 0 ? Errno.NoAttribute : Errno.Exists);
            }

            if (index < 0)
            {
                attributes.Add(new NamedValue(name, value));
            }
            else
            {
                attributes[index] = new NamedValue(name, value);
            }

            Write(inode, attributes, Entitlement.Growth);
        });
    }

    public void Remove(long inode, byte[] name) => _room.Change(() =>
    {
        var attributes = Read(inode);
        if (attributes.RemoveAll(Named(name)) == 0)
        {
            throw new FileSystemException(Errno.NoAttribute);
        }

        Write(inode, attributes, Entitlement.Release);
    });

    private static Predicate<NamedValue> Named(byte[] name) => attribute => attribute.Name.AsSpan().SequenceEqual(name);

    private List<NamedValue> Read(long inode)
    {
        _inodes.Get(inode);
        return AttributeSet.Decode(_catalog.Store.ReadChunks(inode, ItemKind.Attributes))
            ?? throw new VolumeDamagedException($"the extended attributes of inode {inode} are malformed");
    }

    private void Write(long inode, List<NamedValue> attributes, Entitlement entitlement)
    {
        byte[] content = AttributeSet.Encode(attributes);
        if (content.Length > Limits.MaxAttributeSetBytes)
        {
            throw new FileSystemException(Errno.NoSpace, "the inode has no room for more extended attributes");
        }

        // At worst a leaf holds two chunks, and a checkpoint is allowed twice its nodes.
        var record = _inodes.GetForChange(inode);
        _catalog.Budget.Require(entitlement, new Claim(ReplacingBlocks: content.Length / Chunks.SizeBytes));
        _inodes.Put(inode, record with { ChangedNanoseconds = _inodes.NowNanoseconds });
        _catalog.Store.WriteChunks(inode, ItemKind.Attributes, content);
    }
}

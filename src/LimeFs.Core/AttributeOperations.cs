using LimeFs.Core.Metadata;
using LimeFs.Core.Operations;
using LimeFs.Format;
using LimeFs.Format.Items;

namespace LimeFs.Core;

/// <summary>Extended attributes. Any name is stored: what a namespace means is the caller's concern.</summary>
public sealed class AttributeOperations
{
    private readonly Engine _engine;

    internal AttributeOperations(Engine engine) => _engine = engine;

    /// <summary>Null if the inode has no such attribute.</summary>
    public byte[]? Get(long inode, byte[] name) => _engine.VolumeLock.Run(() => Read(inode).Find(Named(name)).Value);

    public IReadOnlyList<byte[]> List(long inode) => _engine.VolumeLock.Run(() => Read(inode).ConvertAll(attribute => attribute.Name));

    public void Set(long inode, byte[] name, byte[] value, AttributeSetMode mode = AttributeSetMode.CreateOrReplace)
    {
        if (name.Length is 0 or > Limits.MaxNameBytes || name.Contains((byte)0) || value.Length > Limits.MaxAttributeValueBytes)
        {
            throw new FileSystemException(Errno.OutOfRange);
        }

        _engine.Changes.Change(() =>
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

    public void Remove(long inode, byte[] name) => _engine.Changes.Change(() =>
    {
        var attributes = Read(inode);
        Write(inode, attributes.RemoveAll(Named(name)) > 0 ? attributes : throw new FileSystemException(Errno.NoAttribute), Entitlement.Release);
    });

    private static Predicate<NamedValue> Named(byte[] name) => attribute => attribute.Name.AsSpan().SequenceEqual(name);

    private List<NamedValue> Read(long inode)
    {
        _engine.Open.Inodes.Get(inode);
        return AttributeSet.Decode(_engine.Catalog.Store.ReadChunks(inode, ItemKind.Attributes))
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
        var record = _engine.Open.Inodes.GetForChange(inode);
        _engine.Catalog.Budget.Require(entitlement, new Claim(ReplacingBlocks: content.Length / Chunks.SizeBytes));
        _engine.Open.Inodes.Put(inode, record with { ChangedNanoseconds = _engine.Open.Inodes.NowNanoseconds });
        _engine.Catalog.Store.WriteChunks(inode, ItemKind.Attributes, content);
    }
}

using System.Buffers.Binary;
using LimeFs.Core;

namespace LimeFs.Fuse.Bridge;

/// <summary>A POSIX ACL as Linux puts it in an extended attribute: a version, then for each entry a tag, permissions and an id.</summary>
internal sealed class AccessList
{
    /// <summary>The bits of a mode that stand for three of the entries.</summary>
    public const uint PermissionBits = 0b111_111_111;

    private const uint Version = 2;
    private const int EntryBytes = 8;
    private const int BitsPerClass = 3;
    private const uint ClassBits = 0b111;

    // Where the permissions of the others, the group and the owner are, in the order of a mode's bits.
    private readonly int[] _classOffsets;

    /// <summary>The kernel has checked what it sends, so a malformed one comes from the disk.</summary>
    public AccessList(byte[] bytes)
    {
        Bytes = bytes;
        _classOffsets = bytes.Length % EntryBytes == sizeof(uint) && BinaryPrimitives.ReadUInt32LittleEndian(bytes) == Version
            && (Find(Tag.Others), Find(Tag.Mask) ?? Find(Tag.OwningGroup), Find(Tag.Owner)) is ({ } others, { } group, { } owner)
                ? [others, group, owner]
                : throw new FileSystemException(Errno.InputOutput, "an access control list is malformed");
    }

    private enum Tag : ushort
    {
        Owner = 0x01,
        OwningGroup = 0x04,
        Mask = 0x10,
        Others = 0x20,
    }

    public byte[] Bytes { get; }

    /// <summary>Whether it says more than a mode can.</summary>
    public bool IsExtended => Bytes.Length / EntryBytes > _classOffsets.Length;

    public uint Permissions => _classOffsets.Reverse().Aggregate(0u, (bits, offset) => (bits << BitsPerClass) | (Bytes[offset] & ClassBits));

    /// <summary>As chmod(2) leaves it.</summary>
    public AccessList WithPermissions(uint mode)
    {
        byte[] bytes = [.. Bytes];
        foreach (var (index, offset) in _classOffsets.Index())
        {
            bytes[offset] = (byte)((mode >> (index * BitsPerClass)) & ClassBits);
        }

        return new AccessList(bytes);
    }

    private int? Find(Tag tag)
    {
        for (var offset = sizeof(uint); offset < Bytes.Length; offset += EntryBytes)
        {
            if ((Tag)BinaryPrimitives.ReadUInt16LittleEndian(Bytes.AsSpan(offset)) == tag)
            {
                return offset + sizeof(Tag);
            }
        }

        return null;
    }
}

using LimeFs.Core;
using LimeFs.Format.Items;

namespace LimeFs.Fuse.Bridge;

/// <summary>A well-formed <see cref="PosixAcl"/>, and how it relates to a mode.</summary>
internal sealed class AccessList
{
    /// <summary>The bits of a mode that stand for three of the entries.</summary>
    public const uint PermissionBits = 0b111_111_111;

    private const int BitsPerClass = 3;
    private const uint ClassBits = 0b111;

    // Where the permissions of the others, the group and the owner are, in the order of a mode's bits.
    private readonly int[] _classOffsets;

    /// <summary>The kernel has checked what it sends, so a malformed one comes from the disk.</summary>
    public AccessList(byte[] bytes)
    {
        Bytes = bytes;
        var classes = (Find(AclTag.Others), Find(AclTag.Mask) ?? Find(AclTag.OwningGroup), Find(AclTag.Owner));
        _classOffsets = PosixAcl.IsWellFormed(bytes) && classes is ({ } others, { } group, { } owner)
            ? [others, group, owner]
            : throw new FileSystemException(Errno.InputOutput, "an access control list is malformed");
    }

    public byte[] Bytes { get; }

    /// <summary>Whether it says more than a mode can.</summary>
    public bool IsExtended => PosixAcl.Entries(Bytes).Count() > _classOffsets.Length;

    public uint Permissions => _classOffsets.Reverse()
        .Aggregate(0u, (bits, offset) => (bits << BitsPerClass) | (Bytes[offset] & ClassBits));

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

    private int? Find(AclTag tag) => PosixAcl.Entries(Bytes)
        .Where(entry => entry.Tag == tag)
        .Select(entry => (int?)entry.PermissionsOffset)
        .FirstOrDefault();
}

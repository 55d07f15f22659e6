using System.Buffers.Binary;

namespace LimeFs.Format.Items;

/// <summary>
/// A POSIX ACL, which a volume keeps as the extended attribute that Linux shows (linux/posix_acl_xattr.h):
/// a version, then for each entry a tag, permissions and an id.
/// </summary>
internal static class PosixAcl
{
    private const uint Version = 2;
    private const int HeaderBytes = sizeof(uint);
    private const int EntryBytes = sizeof(AclTag) + sizeof(ushort) + sizeof(uint);

    public static ReadOnlySpan<byte> AccessName => "system.posix_acl_access"u8;

    public static ReadOnlySpan<byte> DefaultName => "system.posix_acl_default"u8;

    public static bool IsAclName(ReadOnlySpan<byte> name) =>
        name.SequenceEqual(AccessName) || name.SequenceEqual(DefaultName);

    /// <summary>Whether it has the known version, and ends with a whole entry.</summary>
    public static bool IsWellFormed(ReadOnlySpan<byte> acl) =>
        acl.Length % EntryBytes == HeaderBytes && BinaryPrimitives.ReadUInt32LittleEndian(acl) == Version;

    /// <summary>Its whole entries, even if it is not well formed.</summary>
    public static IEnumerable<AclEntry> Entries(byte[] acl)
    {
        for (int start = HeaderBytes; start + EntryBytes <= acl.Length; start += EntryBytes)
        {
            int permissionsOffset = start + sizeof(AclTag);
            yield return new AclEntry(
                (AclTag)BinaryPrimitives.ReadUInt16LittleEndian(acl.AsSpan(start)),
                BinaryPrimitives.ReadUInt16LittleEndian(acl.AsSpan(permissionsOffset)),
                permissionsOffset);
        }
    }
}

/// <summary>Whom an entry is for, what they may do, and where in the ACL's bytes that stands.</summary>
internal readonly record struct AclEntry(AclTag Tag, uint Permissions, int PermissionsOffset);

internal enum AclTag : ushort
{
    Owner = 0x01,
    OwningGroup = 0x04,
    Mask = 0x10,
    Others = 0x20,
}

using System.Buffers.Binary;
using LimeFs.Format.Items;

namespace LimeFs.Mkfs.Content;

/// <summary>What becomes of a source file's extended attributes. A mount serves three namespaces, and no access control lists.</summary>
internal static class SourceAttributes
{
    // linux/posix_acl_xattr.h: a version, then entries of a tag, permissions and an id.
    private const int ListHeaderBytes = sizeof(uint);
    private const int PermissionsOffset = sizeof(ushort);
    private const int EntryBytes = PermissionsOffset + sizeof(ushort) + sizeof(uint);
    private const ushort OwningGroupTag = 4;

    private const int GroupShift = 3;
    private const uint AllPermissions = 0b111;

    /// <summary>A mount would list any other attribute, and then refuse to read or remove it.</summary>
    public static bool IsKept(NamedValue attribute) =>
        attribute.Name.AsSpan().StartsWith("user."u8) || attribute.Name.AsSpan().StartsWith("security."u8) || attribute.Name.AsSpan().StartsWith("trusted."u8);

    /// <summary>Under an access control list a mode's group bits are the list's mask. Without the list, the group must not gain them.</summary>
    public static uint ModeWithoutAccessList(uint mode, List<NamedValue> attributes)
    {
        var lists = attributes.Where(attribute => attribute.Name.AsSpan().SequenceEqual("system.posix_acl_access"u8));
        foreach (byte[] entry in lists.SelectMany(list => list.Value.Skip(ListHeaderBytes).Chunk(EntryBytes)))
        {
            if (entry.Length == EntryBytes && BinaryPrimitives.ReadUInt16LittleEndian(entry) == OwningGroupTag)
            {
                uint denied = AllPermissions & ~(uint)BinaryPrimitives.ReadUInt16LittleEndian(entry.AsSpan(PermissionsOffset));
                mode &= ~(denied << GroupShift);
            }
        }

        return mode;
    }
}

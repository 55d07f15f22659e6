using System.Buffers.Binary;
using LimeFs.Format.Items;

namespace LimeFs.Check.Extraction;

/// <summary>POSIX access control lists, which a volume keeps as the extended attributes that Linux shows.</summary>
internal static class AccessLists
{
    // linux/posix_acl_xattr.h: a version, then entries of a tag, permissions and an id.
    private const int HeaderBytes = sizeof(uint);
    private const int PermissionsOffset = sizeof(ushort);
    private const int EntryBytes = PermissionsOffset + sizeof(ushort) + sizeof(uint);
    private const ushort OwningGroupTag = 4;

    private const int GroupShift = 3;
    private const uint AllPermissions = 0b111;

    public static bool IsList(NamedValue attribute) => IsAccessList(attribute) || attribute.Name.AsSpan().SequenceEqual("system.posix_acl_default"u8);

    /// <summary>Under a list a mode's group bits are the list's mask. If the list is among what is lost, the group must not gain them.</summary>
    public static uint ModeWithout(IEnumerable<NamedValue> lost, uint mode)
    {
        foreach (byte[] entry in lost.Where(IsAccessList).SelectMany(list => list.Value.Skip(HeaderBytes).Chunk(EntryBytes)))
        {
            if (entry.Length == EntryBytes && BinaryPrimitives.ReadUInt16LittleEndian(entry) == OwningGroupTag)
            {
                uint denied = AllPermissions & ~(uint)BinaryPrimitives.ReadUInt16LittleEndian(entry.AsSpan(PermissionsOffset));
                mode &= ~(denied << GroupShift);
            }
        }

        return mode;
    }

    private static bool IsAccessList(NamedValue attribute) => attribute.Name.AsSpan().SequenceEqual("system.posix_acl_access"u8);
}

using LimeFs.Format.Items;

namespace LimeFs.Check.Extraction;

/// <summary>What becomes of POSIX access control lists when files are copied out.</summary>
internal static class AccessLists
{
    private const int GroupShift = 3;
    private const uint AllPermissions = 0b111;

    public static bool IsList(NamedValue attribute) => PosixAcl.IsAclName(attribute.Name);

    /// <summary>Under a list a mode's group bits are its mask. If it is lost, the group must not gain them.</summary>
    public static uint ModeWithout(IEnumerable<NamedValue> lost, uint mode)
    {
        var entries = lost.Where(IsAccessList).SelectMany(list => PosixAcl.Entries(list.Value));
        foreach (var entry in entries.Where(entry => entry.Tag == AclTag.OwningGroup))
        {
            uint denied = AllPermissions & ~entry.Permissions;
            mode &= ~(denied << GroupShift);
        }

        return mode;
    }

    private static bool IsAccessList(NamedValue attribute) => PosixAcl.AccessName.SequenceEqual(attribute.Name);
}

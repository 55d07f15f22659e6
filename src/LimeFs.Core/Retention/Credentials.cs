using LimeFs.Format.Items;

namespace LimeFs.Core.Retention;

/// <summary>A user, with the groups that they had when they asked.</summary>
internal sealed record Credentials(uint Uid, IReadOnlyList<uint> Groups)
{
    public const uint Read = 4;
    public const uint Write = 2;
    public const uint Search = 1;

    public static Credentials Root { get; } = new(0, []);

    public bool IsRoot => Uid == 0;

    /// <summary>Never more than the kernel would allow: an access list on another's folder is a refusal.</summary>
    public bool May(uint wanted, in InodeRecord folder, Func<bool> hasAccessList)
    {
        // They may be in the group unbeknown to us, and it may have less than the others.
        uint granted = folder.Uid == Uid ? folder.Mode >> 6
            : Groups.Contains(folder.Gid) ? folder.Mode >> 3
            : (folder.Mode >> 3) & folder.Mode;
        return IsRoot || ((granted & wanted) == wanted && (folder.Uid == Uid || !hasAccessList()));
    }

    public bool PassesStickyBit(in InodeRecord folder, in InodeRecord entry) =>
        IsRoot || (folder.Mode & (uint)UnixFileMode.StickyBit) == 0 || folder.Uid == Uid || entry.Uid == Uid;
}

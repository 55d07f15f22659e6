namespace LimeFs.Format.Items;

/// <summary>What chattr(1) sets. The values are those of linux/fs.h.</summary>
[Flags]
internal enum InodeFlags : uint
{
    None = 0,
    Immutable = 0x10,
    AppendOnly = 0x20,
}

namespace LimeFs.Fuse.Native;

/// <summary>
/// The <c>FUSE_SET_ATTR_*</c> flags, which are also the kernel's <c>FATTR_*</c>: which fields a SETATTR carries.
/// </summary>
[Flags]
internal enum FuseSetAttributes
{
    None = 0,
    Mode = 1 << 0,
    Uid = 1 << 1,
    Gid = 1 << 2,
    Size = 1 << 3,
    Atime = 1 << 4,
    Mtime = 1 << 5,
    AtimeNow = 1 << 7,
    MtimeNow = 1 << 8,
    Ctime = 1 << 10,
    KillSuid = 1 << 11,
}

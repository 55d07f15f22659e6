namespace LimeFs.Fuse.Native;

/// <summary>Flags of INIT that are added to libfuse's reply, since it has no name for some. The upper half travels in a second field.</summary>
[Flags]
internal enum KernelFeatures : ulong
{
    None = 0,

    /// <summary>The umask is ours to apply, since a folder's default ACL overrides it.</summary>
    DontMask = 1 << 6,

    /// <summary>The kernel checks and enforces access control lists.</summary>
    PosixAcl = 1 << 20,

    /// <summary>Spares a GETXATTR before every write.</summary>
    HandleKillprivV2 = 1 << 28,

    /// <summary>Says that the second field is there.</summary>
    InitExt = 1 << 30,

    /// <summary>A handle that bypasses the page cache may still be mapped. From Linux 6.6.</summary>
    DirectIoAllowMmap = 1UL << 36,
}

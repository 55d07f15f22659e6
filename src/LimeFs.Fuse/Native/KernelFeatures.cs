namespace LimeFs.Fuse.Native;

/// <summary>Flags of INIT that are added to libfuse's reply, since it has no name for some.</summary>
[Flags]
internal enum KernelFeatures : uint
{
    None = 0,

    /// <summary>The umask is ours to apply, since a folder's default ACL overrides it.</summary>
    DontMask = 1 << 6,

    /// <summary>The kernel checks and enforces access control lists.</summary>
    PosixAcl = 1 << 20,

    /// <summary>Spares a GETXATTR before every write.</summary>
    HandleKillprivV2 = 1 << 28,
}

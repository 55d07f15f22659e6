namespace LimeFs.Format.Superblocks;

/// <summary>What format 2 has gained. A new volume has the known ones, an older one when its owner asks.</summary>
internal static class FeatureBits
{
    /// <summary>Read-only. An inode may keep the time of its last write, and a rule may order files by it.</summary>
    public const ulong RecordedOrder = 1UL << 16;

    /// <summary>Incompatible. New checksums of file data are seeded by volume, file and place.</summary>
    public const ulong SeededChecksums = 1UL << 16;

    /// <summary>Read-only, also to this release. The volume has moved to another disk.</summary>
    public const ulong Retired = 1UL << 17;

    /// <summary>Incompatible. A volume is being moved to this disk, and is not here yet.</summary>
    public const ulong Incoming = 1UL << 17;

    /// <summary>Compatible. The superblock names a spool.</summary>
    public const ulong Spool = 1UL << 16;

    /// <summary>Incompatible. That spool may hold commits which the disk lacks.</summary>
    public const ulong SpoolInUse = 1UL << 18;

    /// <summary>Read-only. The volume may have holds, which rules must heed.</summary>
    public const ulong Holds = 1UL << 18;

    /// <summary>Read-only. A rule may take a clip's namesakes along.</summary>
    public const ulong Namesakes = 1UL << 19;

    public const ulong KnownReadOnly = RecordedOrder | Holds | Namesakes;
    public const ulong KnownIncompatible = SeededChecksums;
}

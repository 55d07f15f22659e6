namespace LimeFs.Format.Superblocks;

/// <summary>What format 2 has gained. A new volume has it all, and an older one only when its owner asks.</summary>
internal static class FeatureBits
{
    /// <summary>Read-only. An inode may keep the time of its last write, and a rule may order files by it.</summary>
    public const ulong RecordedOrder = 1UL << 16;

    /// <summary>Incompatible. New checksums of file data are seeded by volume, file and place.</summary>
    public const ulong SeededChecksums = 1UL << 16;

    public const ulong KnownReadOnly = RecordedOrder;
    public const ulong KnownIncompatible = SeededChecksums;
}

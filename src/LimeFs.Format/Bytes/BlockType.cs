namespace LimeFs.Format.Bytes;

/// <summary>What a metadata block belongs to. Each value is eight letters on disk.</summary>
public enum BlockType : ulong
{
    /// <summary>"LimeFsSB", the volume's magic.</summary>
    Superblock = 0x4253_7346_656D_694C,

    /// <summary>"LimeFsIF": an inode block, or an index block above them.</summary>
    IFile = 0x4649_7346_656D_694C,

    /// <summary>"LimeFsMF".</summary>
    MFile = 0x464D_7346_656D_694C,

    /// <summary>"LimeFsJR".</summary>
    Journal = 0x524A_7346_656D_694C,
}

/// <summary>The types of the blocks that only <see cref="Superblocks.ReservedArea"/> holds.</summary>
internal static class ReservedBlockTypes
{
    /// <summary>"LimeFsHR".</summary>
    public const BlockType Health = (BlockType)0x5248_7346_656D_694C;

    /// <summary>"LimeFsMV".</summary>
    public const BlockType Move = (BlockType)0x564D_7346_656D_694C;

    /// <summary>"LimeFsSP", which lies on a spool and not on the volume.</summary>
    public const BlockType Spool = (BlockType)0x5053_7346_656D_694C;

    /// <summary>"LimeFsWD".</summary>
    public const BlockType ChecksumInvalidations = (BlockType)0x4457_7346_656D_694C;
}

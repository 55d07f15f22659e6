namespace LimeFs.Format.Superblocks;

/// <summary>The free blocks that new data must leave, beyond one for each block of .mfile. They lie anywhere.</summary>
public static class SpaceReserve
{
    /// <summary>For checkpoints, deletes and the cleaner: 1/64 of the volume, from 2 to 64 MiB.</summary>
    public static long BaseBlocks(Superblock superblock) => Math.Clamp(superblock.TotalBlocks / 64, 512, 16384);

    /// <summary>
    /// A log keeps 5% more. Overwrites can make each block an extent of its own, which takes 34 bytes in
    /// .ifile and twice that for .mfile and its reserve: 5% of the block, when their leaves are half full.
    /// With the replicas of format 2 that is a twelfth.
    /// </summary>
    public static long Blocks(Superblock superblock) =>
        BaseBlocks(superblock) + (superblock.Mode == VolumeMode.Log ? LogBlocks(superblock) : 0);

    private static long LogBlocks(Superblock superblock) => superblock.TotalBlocks / (superblock.IsFormat2 ? 12 : 20);
}

using LimeFs.Core;
using LimeFs.Core.Relocation;
using LimeFs.Format.Control;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;

namespace LimeFs.Fuse.Monitoring;

/// <summary>Says what lies at a place in an open volume. It may read the disk.</summary>
internal static class BlockOwners
{
    public static BlockOwner Find(Volume volume, long block)
    {
        var superblock = volume.Superblock;
        if (!superblock.DataArea.Contains(block))
        {
            return new(SuperblockSet.Addresses(superblock.TotalBlocks).Contains(block) ? MountedBlockUse.Superblock
                : superblock.Journal.Contains(block) ? MountedBlockUse.Journal
                : MountedBlockUse.Unused);
        }

        var layout = new LayoutReader(volume.Engine);
        if (layout.GetOwners(new BlockRange(block, 1)) is [var owner, ..])
        {
            long logical = owner.Logical + block - owner.Physical.Start;
            var extent = new Extent[1];
            bool isUnwritten = volume.Layout.GetExtents(owner.Inode, logical, extent) > 0 && extent[0].Unwritten;
            return new(isUnwritten ? MountedBlockUse.Unwritten : MountedBlockUse.Data, owner.Inode, logical, volume.FindPath(owner.Inode));
        }

        // Changed tree blocks have no place before a checkpoint.
        if (!volume.IsReadOnly)
        {
            volume.Checkpoint();
        }

        return new(layout.GetNodes().FirstOrDefault(node => node.Link.Place.Copies.Contains(block)) switch
        {
            (null, _) => MountedBlockUse.Free,
            var (tree, _) when tree == volume.Engine.Catalog.Owners.Tree => MountedBlockUse.MFile,
            var (tree, link) => link.Level == 0 || volume.Engine.VolumeLock.Run(() => tree.Search.Height) == 1 ? MountedBlockUse.Inodes : MountedBlockUse.IFileIndex,
        });
    }
}

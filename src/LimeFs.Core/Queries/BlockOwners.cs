using LimeFs.Core.Disk;
using LimeFs.Core.Metadata;
using LimeFs.Core.Relocation;
using LimeFs.Core.WriteBack;
using LimeFs.Format.Control;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Queries;

/// <summary>Says what lies at a place in an open volume. It may read the disk.</summary>
internal sealed class BlockOwners(
    VolumeHealth health, Catalog catalog, WriteBackScheduler scheduler, LayoutReader layout, PathSearch paths)
{
    public BlockOwner Find(long block)
    {
        var superblock = scheduler.Superblock;
        if (!superblock.DataArea.Contains(block))
        {
            return new(SuperblockSet.Addresses(superblock.TotalBlocks).Contains(block) ? MountedBlockUse.Superblock
                : superblock.Journal.Contains(block) ? MountedBlockUse.Journal
                : MountedBlockUse.Unused);
        }

        // Buffered data and changed tree blocks have no place before a checkpoint.
        if (health.IsWritable)
        {
            scheduler.CheckpointFully();
        }

        return layout.GetOwners(new BlockRange(block, 1)) is [var owner, ..]
            ? OfFile(owner.Inode, owner.Logical + block - owner.Physical.Start)
            : new BlockOwner(UseInTrees(block));
    }

    private BlockOwner OfFile(long inode, long logical)
    {
        bool isUnwritten = catalog.VolumeLock.Run(() =>
            catalog.Extents.TryFirstIn(inode, new BlockRange(logical, 1), out var extent) && extent.Unwritten);
        return new(isUnwritten ? MountedBlockUse.Unwritten : MountedBlockUse.Data, inode, logical, paths.Find(inode));
    }

    private MountedBlockUse UseInTrees(long block)
    {
        var (tree, link) = layout.GetNodes().FirstOrDefault(node => node.Link.Place.Copies.Contains(block));
        return tree is null ? MountedBlockUse.Free
            : tree == catalog.Owners.Tree ? MountedBlockUse.MFile
            : link.Level == 0 || catalog.VolumeLock.Run(() => tree.Search.Height) == 1 ? MountedBlockUse.Inodes
            : MountedBlockUse.IFileIndex;
    }
}

using LimeFs.Check.Inspection;
using LimeFs.Format.Control;
using LimeFs.Layout.Extents;

namespace LimeFs.Cli.Output.Inspection;

/// <summary>A daemon's word on a block, in the terms in which an image is inspected.</summary>
internal static class MountedRegion
{
    public static Region At(MountClient daemon, long block)
    {
        var owner = daemon.FindOwner(block);
        var region = new Region(UseOf(owner.Use), new BlockRange(block, 1));
        var path = owner.Path is [_, ..] ? owner.Path : null;
        return owner.Inode == 0 ? region : region with { Inode = owner.Inode, Logical = owner.Logical, Path = path };
    }

    private static BlockUse UseOf(MountedBlockUse use) => use switch
    {
        MountedBlockUse.Free => BlockUse.Free,
        MountedBlockUse.Superblock => BlockUse.Superblock,
        MountedBlockUse.Journal => BlockUse.Journal,
        MountedBlockUse.IFileIndex => BlockUse.IFileIndex,
        MountedBlockUse.Inodes => BlockUse.Inodes,
        MountedBlockUse.MFile => BlockUse.MFile,
        MountedBlockUse.Data => BlockUse.Data,
        MountedBlockUse.Unwritten => BlockUse.Unwritten,
        _ => BlockUse.Unused,
    };
}

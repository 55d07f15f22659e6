using LimeFs.Core.Disk;
using LimeFs.Core.Trees;
using LimeFs.Format.Bytes;
using LimeFs.Format.Items;
using LimeFs.Format.Superblocks;
using LimeFs.Format.Trees;
using LimeFs.Layout.Allocation;

namespace LimeFs.Core.Metadata;

/// <summary>
/// The metadata layer: both trees, the free space and the list of changes, all under the gate. Its invariants:
/// <list type="bullet">
/// <item>Every change to .ifile is in the change log, and every change to an extent waits for .mfile.</item>
/// <item>A freed block is handed out again only after the commit that freed it is durable.</item>
/// <item>All that is reserved, and the next checkpoint, fit in the blocks that are free now.</item>
/// </list>
/// </summary>
internal sealed class Catalog
{
    public Catalog(Drive drive, Superblock superblock, VolumeOptions options)
    {
        Cache = new NodeCache(options.CacheBytes);
        Gate = new Gate(Cache, drive.Health);
        var mfileReader = new NodeReader(drive, superblock, BlockType.MFile);
        var (free, mfileBlocks) = FreeSpaceLoader.Load(mfileReader, superblock.DataArea);
        Pool = new BlockPool(free, superblock.Mode == VolumeMode.Log
            ? new LogPolicy(free) { Head = Math.Clamp(superblock.LogHead, superblock.DataArea.Start, superblock.DataArea.End) }
            : Allocators.Create(options.Allocator, free, superblock.DataArea));
        Owners = new OwnerMap(new Tree(new TreeNodes(BlockType.MFile, mfileReader, Cache, OnMFileBlockReplaced)));
        var ifile = new TreeNodes(BlockType.IFile, new NodeReader(drive, superblock, BlockType.IFile), Cache, OnIFileBlockReplaced);
        Store = new ItemStore(new Tree(ifile), Owners, Log, superblock);
        Budget = new SpaceBudget(Pool, Store, Owners, Cache, superblock) { MFileBlocks = mfileBlocks };
        Extents = new ExtentIndex(Store, Pool);
        Directories = new DirectoryIndex(Store, superblock.Seed);
    }

    public Gate Gate { get; }

    public NodeCache Cache { get; }

    public ChangeLog Log { get; } = new();

    public ItemStore Store { get; }

    public ExtentIndex Extents { get; }

    public DirectoryIndex Directories { get; }

    public OwnerMap Owners { get; }

    public BlockPool Pool { get; }

    public ReadPins Pins { get; } = new();

    public SpaceBudget Budget { get; }

    private void OnIFileBlockReplaced(long address)
    {
        Pool.FreeAfterCheckpoint(address);
        Owners.Remove(OwnedRange.ForIFileBlock(address));
    }

    private void OnMFileBlockReplaced(long address)
    {
        Pool.FreeAfterCheckpoint(address);
        Budget.MFileBlocks--;
    }
}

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
    private readonly Drive _drive;

    public Catalog(Drive drive, Superblock superblock, VolumeOptions options)
    {
        _drive = drive;
        Cache = new NodeCache(options.CacheBytes);
        Gate = new Gate(Cache, drive.Health);
        Uptime = new Uptime(superblock, options.Clock);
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

    public Uptime Uptime { get; }

    public ChangeLog Log { get; } = new();

    public ItemStore Store { get; }

    public ExtentIndex Extents { get; }

    public DirectoryIndex Directories { get; }

    public OwnerMap Owners { get; }

    public BlockPool Pool { get; }

    public ReadPins Pins { get; } = new();

    public SpaceBudget Budget { get; }

    /// <summary>Under the gate: a checkpoint has changed where the data area lies.</summary>
    public void SetGeometry(Superblock superblock)
    {
        Store.Tree.Nodes.Reader = new NodeReader(_drive, superblock, BlockType.IFile);
        Owners.Tree.Nodes.Reader = new NodeReader(_drive, superblock, BlockType.MFile);
        Budget.Geometry = superblock;
        Uptime.IsKept = superblock.HasLongInodes;
    }

    /// <summary>Call under the gate, before a cut.</summary>
    public void AssertInvariants()
    {
        Invariant.Assert(Gate.IsHeld && Log.DurableEpoch == Log.OpenEpoch - 1);
        Invariant.Assert(Owners.WaitingAdditions >= 0 && Owners.WaitingAdditions <= Owners.WaitingCount);
        Invariant.Assert(Budget.Claimed is { NewBlocks: >= 0, ReplacingBlocks: >= 0, Runs: >= 0 } && Budget.Claimed.Blocks <= Budget.Claimed.Pages);
    }

    private void OnIFileBlockReplaced(long address)
    {
        Pool.FreeAfterCheckpoint(BlockType.IFile, address);
        Owners.Remove(OwnedRange.ForIFileBlock(address));
    }

    private void OnMFileBlockReplaced(long address)
    {
        Pool.FreeAfterCheckpoint(BlockType.MFile, address);
        Budget.MFileBlocks--;
    }
}

using LimeFs.Core.Disk;
using LimeFs.Core.Resources;
using LimeFs.Core.Threading;
using LimeFs.Core.Trees;
using LimeFs.Format.Bytes;
using LimeFs.Format.Items;
using LimeFs.Format.Superblocks;
using LimeFs.Format.Trees;
using LimeFs.Layout.Allocation;

namespace LimeFs.Core.Metadata;

/// <summary>
/// The metadata layer: both trees, the free space and the list of changes, all under the volume lock. Its invariants:
/// <list type="bullet">
/// <item>Every change to .ifile is in the change log, and every change to an extent waits for .mfile.</item>
/// <item>A freed block is handed out again only after the commit that freed it is the disk's.</item>
/// <item>All that is reserved, and the next checkpoint, fit in the blocks that are free now.</item>
/// </list>
/// </summary>
internal sealed class Catalog
{
    private readonly Drive _drive;

    public Catalog(Drive drive, Superblock superblock, MemoryBudget memory, VolumeOptions options)
    {
        _drive = drive;
        Cache = new NodeCache(memory);
        Log = new ChangeLog(memory);
        VolumeLock = new VolumeLock(Cache, drive.Health, options.Platform);
        Pins = new ReadPins(options.Platform);
        Uptime = new Uptime(superblock, options.Clock);
        var mfileReader = ReaderOf(BlockType.MFile, superblock);
        var (free, mfileNodes) = FreeSpaceLoader.Load(mfileReader, superblock.DataArea);
        var fileArea = superblock.FileArea;
        var policy = superblock.Mode == VolumeMode.Log
            ? new LogPolicy(free) { Head = Math.Clamp(superblock.LogHead, fileArea.Start, fileArea.End) }
            : Allocators.Create(options.Allocator, free, fileArea);
        Pool = new BlockPool(free, policy, drive.Health.Ledger);
        var mfile = new TreeNodes(BlockType.MFile, mfileReader, Cache, OnMFileBlockReplaced);
        Owners = new OwnerMap(new Tree(mfile)) { JoinsIFileBlocks = superblock.IsFormat2 };
        mfileNodes.ForEach(place => Owners.CountOwn(place, +1));
        var ifile = new TreeNodes(BlockType.IFile, ReaderOf(BlockType.IFile, superblock), Cache, OnIFileBlockReplaced);
        Store = new ItemStore(new Tree(ifile), Owners, Log, superblock);
        Budget = new SpaceBudget(Pool, Store, Owners, Cache, superblock);
        Extents = new ExtentIndex(Store, Pool);
        Checksums = new ChecksumIndex(Store, superblock);
        Directories = new DirectoryIndex(Store, superblock.Seed);
    }

    public VolumeLock VolumeLock { get; }

    public NodeCache Cache { get; }

    public Uptime Uptime { get; }

    public ChangeLog Log { get; }

    public ItemStore Store { get; }

    public ExtentIndex Extents { get; }

    public ChecksumIndex Checksums { get; }

    public DirectoryIndex Directories { get; }

    public OwnerMap Owners { get; }

    public BlockPool Pool { get; }

    /// <summary>The places of the nodes changed since the last checkpoint, which a crash would still need.</summary>
    public HashSet<BlockPointer> Replaced { get; } = [];

    public ReadPins Pins { get; }

    public SpaceBudget Budget { get; }

    /// <summary>A checkpoint has changed where the data area lies.</summary>
    public void SetGeometry(Superblock superblock)
    {
        VolumeLock.AssertHeld();
        Store.Tree.Nodes.Reader = ReaderOf(BlockType.IFile, superblock);
        Owners.Tree.Nodes.Reader = ReaderOf(BlockType.MFile, superblock);
        Budget.Geometry = superblock;
        Uptime.IsKept = superblock.IsFormat2;
        Checksums.Volume = superblock;
        Owners.JoinsIFileBlocks = superblock.IsFormat2;
        Pool.SetAside(superblock.ReplicaArea);
    }

    /// <summary>Call before an epoch is sealed.</summary>
    public void AssertInvariants()
    {
        Invariant.Assert(VolumeLock.IsHeld && (Log.DurableEpoch == Log.OpenEpoch - 1 || _drive.Spooling.HasSpool));
        Invariant.Assert(Owners.WaitingAdditions >= 0 && Owners.WaitingAdditions <= Owners.WaitingCount);
        Invariant.Assert(Budget.Claimed is { NewBlocks: >= 0, ReplacingBlocks: >= 0, Runs: >= 0 });
        Invariant.Assert(Budget.Claimed.Blocks <= Budget.Claimed.Pages);
    }

    private NodeReader ReaderOf(BlockType tree, Superblock superblock) =>
        new(_drive, superblock, tree) { FirstCopyFailed = read => _drive.Health.Ledger.NoteBadCopy(tree, read) };

    private void OnIFileBlockReplaced(BlockPointer place)
    {
        Replaced.Add(place);
        foreach (long address in place.Copies)
        {
            Pool.FreeAfterCheckpoint(BlockType.IFile, address);
            Owners.Remove(OwnedRange.ForIFileBlock(address));
        }
    }

    private void OnMFileBlockReplaced(BlockPointer place)
    {
        Array.ForEach(place.Copies, address => Pool.FreeAfterCheckpoint(BlockType.MFile, address));
        Owners.CountOwn(place, -1);
        Replaced.Add(place);
    }
}

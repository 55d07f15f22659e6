using LimeFs.Core.Data;
using LimeFs.Core.Durability;
using LimeFs.Core.Metadata;
using LimeFs.Core.Playback;
using LimeFs.Core.Space;
using LimeFs.Core.Trees;
using LimeFs.Format.Bytes;
using LimeFs.Format.Devices;
using LimeFs.Format.Items;
using LimeFs.Format.Superblocks;
using LimeFs.Format.Trees;
using LimeFs.Layout.Allocation;

namespace LimeFs.Core.State;

/// <summary>The parts of an open volume, wired together at the state of a checkpoint.</summary>
internal sealed class Engine : IDisposable
{
    public Engine(IBlockDevice device, Superblock superblock, VolumeOptions options)
    {
        Options = options;
        Device = new CountingDevice(device);
        Health = new VolumeHealth(options.Logger) { IsReadOnly = true };
        Cache = new NodeCache(options.CacheBytes);
        Gate = new Gate(Cache, Health);

        var mfileReader = new NodeReader(Device, superblock, BlockType.MFile);
        var (free, mfileBlocks) = FreeSpaceLoader.Load(mfileReader, superblock.DataArea);
        Pool = new BlockPool(free, superblock.Mode == VolumeMode.Log
            ? new LogPolicy(free) { Head = Math.Clamp(superblock.LogHead, superblock.DataArea.Start, superblock.DataArea.End) }
            : Allocators.Create(options.Allocator, free, superblock.DataArea));
        Owners = new OwnerMap(new Tree(new TreeNodes(BlockType.MFile, mfileReader, Cache, OnMFileBlockReplaced)));
        var ifile = new TreeNodes(BlockType.IFile, new NodeReader(Device, superblock, BlockType.IFile), Cache, OnIFileBlockReplaced);
        Store = new ItemStore(new Tree(ifile), Owners, Log, superblock);
        Budget = new SpaceBudget(Pool, Store, Owners, Cache, superblock) { MFileBlocks = mfileBlocks };

        Files = new OpenFileTable(Pages, Budget, Pool.Policy, Log);
        Inodes = new InodeTable(Store, Files, Log, options.Clock);
        Extents = new ExtentIndex(Store, Pool);
        Directories = new DirectoryIndex(Store, superblock.Seed);
        Orphans = new Orphans(Store, Inodes, Extents, Files);
        Overwrites = new OverwriteRule(superblock.Mode);
        Playback = options is { BurstBytes: > 0, BackgroundWork: true } ? new PlaybackReadAhead(Gate, Device, Files, Extents, options.BurstBytes) : null;

        var batch = new WriteBatch(Device, Pages);
        var sweeper = new Sweeper(Files, Inodes, Extents, Pool, Overwrites, batch);
        Checkpointer = new Checkpointer(Gate, Store, Owners, Pool, Budget, Pages, batch);
        Committer = new Committer(Gate, Health, Device, Cache, Log, Files, Pool, Pins, sweeper, Checkpointer, batch, superblock);
        Scheduler = new WriteScheduler(Gate, Committer, Log, Budget, Pool, Pages, Cache.Memory, options);
        Operations = new Operations(Gate, Health, Budget, Orphans, Committer, Scheduler);
    }

    public VolumeOptions Options { get; }

    public CountingDevice Device { get; }

    public VolumeHealth Health { get; }

    public NodeCache Cache { get; }

    public Gate Gate { get; }

    public BlockPool Pool { get; }

    public ReadPins Pins { get; } = new();

    public ChangeLog Log { get; } = new();

    public OwnerMap Owners { get; }

    public ItemStore Store { get; }

    public SpaceBudget Budget { get; }

    public PagePool Pages { get; } = new();

    public OpenFileTable Files { get; }

    public InodeTable Inodes { get; }

    public ExtentIndex Extents { get; }

    public DirectoryIndex Directories { get; }

    public Orphans Orphans { get; }

    public OverwriteRule Overwrites { get; }

    public PlaybackReadAhead? Playback { get; }

    public Checkpointer Checkpointer { get; }

    public Committer Committer { get; }

    public WriteScheduler Scheduler { get; }

    public Operations Operations { get; }

    public void Dispose()
    {
        Scheduler.Dispose();
        Playback?.Dispose();
        Committer.Dispose();
        Pages.Dispose();
        Device.Dispose();
    }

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

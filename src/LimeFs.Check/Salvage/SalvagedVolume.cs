using LimeFs.Format.Bytes;
using LimeFs.Format.Checksums;
using LimeFs.Format.Devices;
using LimeFs.Format.Health;
using LimeFs.Format.Journal;
using LimeFs.Format.Superblocks;
using LimeFs.Format.Trees;
using LimeFs.Layout.Extents;

namespace LimeFs.Check.Salvage;

/// <summary>
/// As much of a volume as can be read. Its trees are read when first asked for, and damage is noted as it is met.
/// </summary>
internal sealed class SalvagedVolume
{
    public SalvagedVolume(IBlockDevice device, Watcher watcher)
    {
        Device = device;
        Watcher = watcher;
        Superblocks = SuperblockSet.Read(device);
        Journal = JournalContents.Read(device, Superblock);
        CheckSuperblocks();
        if (Journal.Damage is { } damage)
        {
            Findings.Add(new(
                ProblemCode.JournalDamaged,
                $"{damage}; its changes are lost, " +
                "and a file that it deleted or shortened may come back, and fail to read"));
        }
    }

    public IBlockDevice Device { get; }

    public Watcher Watcher { get; }

    public SuperblockSet Superblocks { get; }

    public Superblock Superblock => Superblocks.Newest;

    public JournalContents Journal { get; }

    /// <summary>Records past a torn tail were never acknowledged. Those past damage were, and hold footage.</summary>
    public IEnumerable<JournalRecord> RecordsToReplay =>
        Journal.Damage is null ? Journal.Records : Journal.Records.Concat(Journal.Stranded);

    public List<Finding> Findings { get; } = [];

    /// <summary>Where tree blocks should be and are not. The disk may be failing there.</summary>
    public List<long> DamagedBlocks { get; } = [];

    public SalvagedOwners Owners => field ??= new SalvagedOwners(this);

    public IFileOutline Outline => field ??= new IFileOutline(this);

    /// <summary>Without the checksums that a crash has left invalidated.</summary>
    public ItemView Items => field ??= ReadItems();

    public ChecksumInvalidations ChecksumInvalidations =>
        field ??= ChecksumInvalidations.Read(Device, Superblock, Journal);

    /// <summary>How much data has lost its checksums in <see cref="Items"/>.</summary>
    public long UncheckedBytes { get; set; }

    /// <summary>By inode, the bytes that <see cref="Items"/> newly lists as lost.</summary>
    public Dictionary<long, List<ByteRange>> Losses { get; } = [];

    /// <summary>The tree blocks that were read, and have a replica.</summary>
    public List<(BlockType Tree, NodeLink Link)> Replicated { get; } = [];

    /// <summary>The copies that are bad while the other is whole, each with whether the device refused it.</summary>
    public Dictionary<long, bool> BadCopies { get; } = [];

    /// <summary>The whole blocks that the device has.</summary>
    public BlockRange DeviceBlocks => new(0, Device.SizeBytes / Blocks.Size);

    public bool IsTruncated => DeviceBlocks.Length < Superblock.TotalBlocks;

    /// <summary>A power cut tears the first copy or the other two, never the first and another.</summary>
    public bool HasLostSuperblocks =>
        Superblocks.FrontIsLost
            || (Superblocks.Copies[0].Content is null && Superblocks.Copies[^1].Content is null && !IsTruncated);

    public NodeReader ReaderOf(BlockType tree) => new(Device, Superblock, tree, checkItems: false)
    {
        FirstCopyFailed = read => NoteBadCopy(read.Link.Place.Address, read),
    };

    public void NoteBadCopy(long address, NodeRead read)
    {
        if (BadCopies.TryAdd(address, read.Error is not null))
        {
            Findings.Add(new(ProblemCode.CopyDamaged, $"{read.Damage}; its other copy is whole"));
        }
    }

    /// <summary>Notes what is wrong with a tree block that was just read, and says whether it can be used.</summary>
    public bool Admit(NodeLink link, string? damage, ProblemCode code)
    {
        Watcher.Cancellation.ThrowIfCancellationRequested();
        if (damage is not null)
        {
            Findings.Add(new(code, damage));
            DamagedBlocks.AddRange(link.Place.Copies);
        }
        else if (IsFromFuture(link.Place))
        {
            var (address, commit) = (link.Place.Address, link.Place.Commit);
            string detail = $"block {address} is of commit {commit}, and the volume is at {Superblock.Commit}";
            Findings.Add(new(ProblemCode.BlockFromFuture, detail));
        }

        if (damage is null && link.Place.Replica != 0)
        {
            Replicated.Add((code == ProblemCode.MFileDamaged ? BlockType.MFile : BlockType.IFile, link));
        }

        return damage is null;
    }

    public bool IsFromFuture(BlockPointer place) => (ulong)place.Commit > (ulong)Superblock.Commit;

    private ItemView ReadItems()
    {
        var leaves = new LeafReader(this);
        var items = new ItemView(leaves, RecordsToReplay);
        UncheckedBytes = ChecksumInvalidations.ApplyTo(items.Read, items.Change);
        if (Journal.Damage is not null && Superblock.IsFormat2)
        {
            var beforeGap = new ItemView(leaves, Journal.Records);
            var losses = new JournalLosses(Device, Superblock, Journal, items.Read) { ReadBeforeGap = beforeGap.Read };
            foreach (var (inode, ranges) in losses.Mark(items.Change))
            {
                Losses[inode] = ranges;
                string detail = $"{Wording.Of(ranges)} are lost, and read as an error";
                Findings.Add(new(ProblemCode.JournalDamaged, detail, inode));
            }
        }

        return items;
    }

    private void CheckSuperblocks()
    {
        if (IsTruncated)
        {
            Findings.Add(new(
                ProblemCode.ImageTruncated,
                $"the image has {Device.SizeBytes} of the volume's {Blocks.ToBytes(Superblock.TotalBlocks)} bytes"));
        }

        if (HasLostSuperblocks)
        {
            var lost = Superblocks.Copies.Where(copy => copy.Content is null).Select(copy => copy.Address);
            string detail = $"the superblock copies in blocks {string.Join(" and ", lost)} are destroyed";
            Findings.Add(new(ProblemCode.SuperblockLost, detail));
        }
    }
}

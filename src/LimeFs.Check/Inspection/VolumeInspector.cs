using LimeFs.Check.Passes;
using LimeFs.Check.Salvage;
using LimeFs.Format.Checksums;
using LimeFs.Format.Devices;
using LimeFs.Format.Items;
using LimeFs.Format.Journal;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;

namespace LimeFs.Check.Inspection;

/// <summary>
/// Answers one question about a volume, with its journal replayed in memory. Damage does not stop it, and it writes
/// nothing.
/// </summary>
public sealed class VolumeInspector(IBlockDevice device, Watcher watcher)
{
    private readonly SalvagedVolume _volume = new(device, watcher);

    public Superblock Superblock => _volume.Superblock;

    public JournalContents Journal => _volume.Journal;

    /// <summary>The first damage that was met, if any. An answer may then be incomplete.</summary>
    public string? Damage => _volume.Findings is [var first, ..] ? $"{first.Code}: {first.Detail}" : null;

    public FileDetails Find(byte[] path) => VolumePath.Resolve(_volume.Items, path) is [.., var entry]
        ? Describe(entry)
        : Describe(new DirectoryEntry(0, InodeRecord.RootNumber, 0, FileType.Directory, [VolumePath.Separator]));

    /// <summary>A directory's entries in the order of a listing, or the file itself.</summary>
    public IEnumerable<FileDetails> List(FileDetails file) =>
        file.Type == FileType.Directory ? _volume.Items.ReadEntries(file.Inode).Select(Describe) : [file];

    public IReadOnlyList<NamedValue> AttributesOf(FileDetails file) => _volume.Items.ReadAttributes(file.Inode);

    /// <summary>
    /// The checkpoint's inode blocks that describe a file, then its extents, then the records with data that is not yet
    /// written back.
    /// </summary>
    public IEnumerable<Region> RegionsOf(FileDetails file)
    {
        var inodeBlocks = RegionsOf(_volume.Outline.LeavesOf(KeyRange.Of(file.Inode)));
        var extents = _volume.Items.ReadExtents(file.Inode)
            .Select(extent => RegionOf(new ClaimedExtent(file.Inode, extent)));
        var records = Journal.Data.Of(file.Inode, file.Record?.Size ?? 0)
            .DistinctBy(held => held.Block.Record)
            .Select(held =>
                new Region(BlockUse.Journal, held.Block.Record) { Inode = file.Inode, Logical = held.Logical });
        return inodeBlocks.Concat(extents).Concat(records);
    }

    /// <summary>Where all the metadata is, in address order.</summary>
    public List<Region> MapMetadata()
    {
        static IEnumerable<Region> Singles(BlockUse use, IEnumerable<long> addresses) =>
            addresses.Select(address => new Region(use, new BlockRange(address, 1)));
        List<Region> regions =
        [
            .. Singles(BlockUse.Superblock, SuperblockSet.Addresses(Superblock.TotalBlocks)),
            new Region(BlockUse.Journal, Superblock.Journal),
            .. Singles(BlockUse.IFileIndex, _volume.Outline.IndexBlocks),
            .. RegionsOf(_volume.Outline.Leaves),
            .. Singles(BlockUse.MFile, _volume.Owners.OwnBlocks),
            .. Singles(BlockUse.Damaged, _volume.DamagedBlocks.Where(Superblock.DataArea.Contains)),
        ];
        return [.. regions.OrderBy(region => region.Physical.Start)];
    }

    /// <summary>Everything that has a block: more than one only on a damaged volume. It reads all metadata.</summary>
    public List<Region> OwnersOf(long block)
    {
        var owners = MapMetadata().FindAll(region => region.Physical.Contains(block));
        var survey = Survey.Take(_volume);
        owners.AddRange(survey.Claims
            .Where(claim => !claim.IsMetadata && claim.Extent.PhysicalRange.Contains(block))
            .Select(claim => RegionOf(claim) with { Path = survey.Paths.PathOf(claim.Inode) }));
        var unowned = Superblock.DataArea.Contains(block) ? BlockUse.Free : BlockUse.Unused;
        return owners.Count > 0 ? owners : [new Region(unowned, new BlockRange(block, 1))];
    }

    private static Region RegionOf(ClaimedExtent claim)
    {
        var use = claim.Extent.Unwritten ? BlockUse.Unwritten : BlockUse.Data;
        return new(use, claim.Extent.PhysicalRange) { Inode = claim.Inode, Logical = claim.Extent.Logical };
    }

    private List<Region> RegionsOf(List<Leaf> leaves) => [.. leaves
        .Where(leaf => leaf.Place is { } place && Superblock.DataArea.Contains(place.Address))
        .SelectMany(leaf => leaf.Link.Place.Copies.Select(address => RegionOf(leaf, address)))];

    private static Region RegionOf(Leaf leaf, long address)
    {
        string content = ChecksumItem.Holds(leaf.Range) ? "checksums of file data" : Wording.InodesOf(leaf.Range);
        string copy = address == leaf.Link.Place.Replica ? " (second copy)" : "";
        return new Region(BlockUse.Inodes, new BlockRange(address, 1)) { Describes = content + copy };
    }

    private FileDetails Describe(DirectoryEntry entry)
    {
        var record = _volume.Items.FindRecord(entry.Inode);
        var type = record?.Type ?? entry.Type;
        byte[]? target = type == FileType.SymbolicLink ? _volume.Items.ReadLinkTarget(entry.Inode) : null;
        return new FileDetails(entry.Name, entry.Inode, type, record, target);
    }
}

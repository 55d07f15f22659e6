using LimeFs.Format.Checksums;
using LimeFs.Format.Items;
using LimeFs.Layout.Extents;

namespace LimeFs.Mkfs.Content;

/// <summary>An inode of the volume to be.</summary>
/// <param name="number">Its number.</param>
/// <param name="record">Its fields, bar those that follow from its parts.</param>
/// <param name="source">What it is a copy of.</param>
internal sealed class SourceInode(long number, InodeRecord record, SourcePath? source)
{
    public long Number => number;

    public InodeRecord Record => record;

    public SourcePath? Source => source;

    public uint Links { get; set; } = record.Type == FileType.Directory ? 2u : 1u;

    public List<Extent> Extents { get; } = [];

    /// <summary>The checksum of each chunk that has data, in order. Copying the data fills in the values.</summary>
    public List<(long Chunk, ChunkChecksum Checksum)> Checksums { get; } = [];

    public List<DirectoryEntry> Entries { get; } = [];

    public byte[] LinkTarget { get; init; } = [];

    public byte[] Attributes { get; init; } = [];

    /// <summary>Its part of .ifile, in key order.</summary>
    public IEnumerable<Item> ToItems(long seed)
    {
        InodeRecord whole = record with
        {
            Links = Links,
            Size = record.Type == FileType.Regular ? record.Size : LinkTarget.Length,
            AllocatedBlocks = Extents.Sum(extent => extent.Length),
            NextPosition = record.Type == FileType.Directory ? DirectoryEntry.FirstPosition + Entries.Count : 0,
        };
        return
        [
            whole.ToItem(number),
            .. Extents.Select(extent => ExtentItem.ToItem(number, extent)),
            .. Chunks.ToItems(number, ItemKind.LinkTarget, LinkTarget),
            .. Chunks.ToItems(number, ItemKind.Attributes, Attributes),
            .. NameIndexItem.ToItems(number, Entries, seed),
            .. Entries.Select(entry => entry.ToItem(number)),
        ];
    }
}

using LimeFs.Format.Bytes;
using LimeFs.Format.Checksums;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;

namespace LimeFs.Format.Items;

/// <summary>What can be told of one item alone. One that passes decodes, and points inside the volume.</summary>
public static class ItemRules
{
    private const long MaxFileBlocks = Limits.MaxFileBytes / Blocks.Size;

    /// <summary>Why the item cannot be in that tree, or null.</summary>
    public static string? FindDamage(BlockType tree, ItemKey key, ReadOnlySpan<byte> value, Superblock volume)
    {
        var dataArea = volume.DataArea;
        if (tree == BlockType.MFile)
        {
            bool isOwnerValid = value.Length == OwnedRange.SizeBytes && IsValid(OwnedRange.Read(key, value), dataArea);
            return isOwnerValid ? null : $"the owner of block {key.Major} is malformed";
        }

        // A read-only feature may add kinds of items, and fields at an inode's end.
        if (volume.HasUnknownReadOnlyFeatures && key.Kind == ItemKind.Inode)
        {
            value = value[..Math.Min(value.Length, InodeRecord.SizeBytes)];
        }

        bool isChecksums = key >= ChecksumItem.FirstKey;
        bool isOfUnknownFeature = volume.HasUnknownReadOnlyFeatures && key.Kind > ItemKind.Orphan && !isChecksums;
        return IsValidInIFile(key, value, volume) || isOfUnknownFeature ? null
            : isChecksums ? $"some sums of inode {ChecksumItem.InodeOf(key)} are malformed"
            : $"an item of inode {key.Major} ({key.Kind} at {key.Offset}) is malformed";
    }

    private static bool IsValidInIFile(ItemKey key, ReadOnlySpan<byte> value, Superblock volume) => key.Kind switch
    {
        _ when key >= ChecksumItem.FirstKey =>
            volume.IsFormat2 && ChecksumItem.IsValid(key, value, volume.HasSeededChecksums),
        ItemKind.Orphan => key.Inode == 0 && key.Offset > InodeRecord.RootNumber && value.IsEmpty,
        _ when !IsInodeNumber(key.Inode) => false,
        ItemKind.Inode => key.Offset == 0 && IsInodeLength(value.Length, volume) && IsValid(InodeRecord.Read(value)),
        ItemKind.Extent => value.Length == ExtentItem.SizeBytes
            && IsValid(OwnedRange.ForExtent(key.Inode, ExtentItem.Read(key, value)), volume.DataArea),
        ItemKind.LinkTarget => IsChunk(key, value, Limits.MaxLinkTargetBytes) && !value.Contains((byte)0),
        ItemKind.Attributes => IsChunk(key, value, Limits.MaxAttributeSetBytes),
        ItemKind.NameIndex => value.Length == NameIndexItem.SizeBytes && IsPosition(NameIndexItem.ReadPosition(value)),
        ItemKind.Entry => IsPosition(key.Offset) && value.Length > DirectoryEntry.HeaderBytes && IsValidEntry(value),
        _ => false,
    };

    private static bool IsInodeLength(int bytes, Superblock volume) => bytes switch
    {
        InodeRecord.LongSizeBytes => volume.IsFormat2,
        InodeRecord.DatedSizeBytes => volume.HasRecordedOrder,
        _ => bytes == InodeRecord.SizeBytes,
    };

    private static bool IsInodeNumber(long inode) => inode is >= InodeRecord.RootNumber and < InodeRecord.MaxNumber;

    private static bool IsPosition(long position) =>
        position is >= DirectoryEntry.FirstPosition and < ItemKey.MaxOffset;

    private static bool IsType(FileType type) => type is FileType.Fifo or FileType.CharacterDevice or FileType.Directory
        or FileType.BlockDevice or FileType.Regular or FileType.SymbolicLink or FileType.Socket;

    private static bool IsChunk(ItemKey key, ReadOnlySpan<byte> value, int maxBytes) =>
        value.Length is > 0 and <= Chunks.SizeBytes && key.Offset <= (maxBytes - value.Length) / Chunks.SizeBytes;

    private static bool IsValid(InodeRecord record) =>
        record.Mode <= ushort.MaxValue
        && IsType(record.Type)
        && record.Size is >= 0 and <= Limits.MaxFileBytes
        && record.AllocatedBlocks is >= 0 and <= MaxFileBlocks
        && record.Parent >= 0 && record.WrittenUptimeMilliseconds is >= 0 and <= Superblock.MaxUptimeMilliseconds
        && (record.Type != FileType.Directory
            || (IsInodeNumber(record.Parent)
                && record.NextPosition is >= DirectoryEntry.FirstPosition and <= ItemKey.MaxOffset));

    private static bool IsValid(OwnedRange range, BlockRange dataArea) =>
        range.Physical.Length > 0
        && dataArea.Contains(range.Physical)
        && range.Logical >= 0
        && range.Logical <= MaxFileBlocks - range.Physical.Length
        && (range.Inode == OwnedRange.IFileOwner || IsInodeNumber(range.Inode));

    private static bool IsValidEntry(ReadOnlySpan<byte> value)
    {
        var reader = new FieldReader(value);
        long inode = reader.Int64();
        reader.UInt32();
        return IsInodeNumber(inode) && IsType((FileType)reader.UInt8()) && DirectoryEntry.IsValidName(reader.Rest);
    }
}

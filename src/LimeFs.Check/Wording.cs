using LimeFs.Format.Health;
using LimeFs.Format.Items;
using LimeFs.Layout.Extents;

namespace LimeFs.Check;

/// <summary>Phrases that reports share.</summary>
public static class Wording
{
    public static string Count(long count, string noun, string pluralEnding = "s") =>
        count == 1 ? $"1 {noun}" : $"{count:N0} {noun}{pluralEnding}";

    public static string Of(FileType type) => type switch
    {
        FileType.Regular => "file",
        FileType.Directory => "directory",
        FileType.SymbolicLink => "symlink",
        FileType.Fifo => "fifo",
        FileType.Socket => "socket",
        FileType.BlockDevice => "block-device",
        _ => "character-device",
    };

    internal static string Of(BlockRange blocks) =>
        blocks.Length == 1 ? $"block {blocks.Start}" : $"blocks {blocks.Start} to {blocks.End - 1}";

    internal static string BytesOf(BlockRange blocks) =>
        $"bytes {Blocks.ToBytes(blocks.Start)} to {Blocks.ToBytes(blocks.End) - 1}";

    internal static string Of(List<ByteRange> ranges) => $"bytes {ranges[0].Start} to {ranges[0].End - 1}"
        + (ranges is [_, .. var more, var last]
            ? $", and {more.Sum(range => range.Length) + last.Length} more up to {last.End - 1},"
            : "");

    internal static string InodesOf(KeyRange keys)
    {
        ulong first = Math.Max(keys.First.Major, InodeRecord.RootNumber);
        return keys.Last.Major >= InodeRecord.MaxNumber ? $"the inodes from {first} on"
            : keys.Last.Major <= first ? $"inode {first}"
            : $"inodes {first} to {keys.Last.Major}";
    }
}

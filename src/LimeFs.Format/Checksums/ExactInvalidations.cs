using System.IO.Hashing;
using LimeFs.Format.Bytes;
using LimeFs.Format.Devices;
using LimeFs.Format.Items;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;

namespace LimeFs.Format.Checksums;

/// <summary>
/// A long list of <see cref="ChecksumInvalidations"/> as it is. It needs no second copy and no feature: whoever cannot
/// read it takes the joined list, which holds its length and hash.
/// </summary>
internal static class ExactInvalidations
{
    public const int LinkBytes = sizeof(uint) + sizeof(ulong);

    /// <summary>So many ranges always fit, unless they lie in files of petabytes.</summary>
    public const int SafeRanges = 16_384;

    /// <summary>Writes it durably and fills <paramref name="link"/>, unless it is too long.</summary>
    public static bool TryWrite(
        IBlockDevice device, Superblock superblock, long writing, List<KeyRange> ranges, Span<byte> link)
    {
        var (place, content) = (PlaceOf(writing), Encode(ranges));
        if (content.Length > Blocks.ToBytes(place.Length))
        {
            return false;
        }

        using var blocks = new AlignedBuffer((int)Blocks.ToBytes(Blocks.Covering(content.Length)));
        blocks.GetSpan().Clear();
        content.CopyTo(blocks.GetSpan());
        device.Write(Blocks.ToBytes(place.Start), blocks.Memory);
        device.Flush();
        var writer = new FieldWriter(link);
        writer.UInt32((uint)content.Length);
        writer.UInt64(XxHash3.HashToUInt64(content, superblock.Seed));
        return true;
    }

    /// <summary>Null if there is none, or it is not whole.</summary>
    public static List<KeyRange>? TryRead(IBlockDevice device, Superblock superblock, long writing, byte[] link)
    {
        var reader = new FieldReader(link);
        var (place, length) = (PlaceOf(writing), reader.UInt32());
        if (length == 0 || length > Blocks.ToBytes(place.Length))
        {
            return null;
        }

        byte[] blocks = new byte[Blocks.ToBytes(Blocks.Covering(length))];
        bool isWhole = device.TryRead(place.Start, blocks)
            && XxHash3.HashToUInt64(blocks.AsSpan(0, (int)length), superblock.Seed) == reader.UInt64();
        return isWhole ? Decode(blocks[..(int)length]) : null;
    }

    private static BlockRange PlaceOf(long writing) => ReservedArea.ExactInvalidations[(int)(writing % 2)];

    // Each end of a range is given by its distance from the one before.
    private static byte[] Encode(List<KeyRange> ranges)
    {
        using var bytes = new MemoryStream();
        using var writer = new BinaryWriter(bytes);
        var previous = ItemKey.MinValue;
        foreach (var key in ranges.SelectMany(range => new[] { range.First, range.Last }))
        {
            writer.Write7BitEncodedInt64((long)(key.Major - previous.Major));
            writer.Write7BitEncodedInt64((long)(key.Minor - (key.Major == previous.Major ? previous.Minor : 0)));
            previous = key;
        }

        return bytes.ToArray();
    }

    private static List<KeyRange>? Decode(byte[] content)
    {
        using var reader = new BinaryReader(new MemoryStream(content));
        var key = ItemKey.MinValue;
        ItemKey Next()
        {
            var (inodes, chunks) = ((ulong)reader.Read7BitEncodedInt64(), (ulong)reader.Read7BitEncodedInt64());
            return key = new ItemKey(key.Major + inodes, chunks + (inodes == 0 ? key.Minor : 0));
        }

        try
        {
            List<KeyRange> ranges = [];
            while (reader.BaseStream.Position < content.Length)
            {
                ranges.Add(new KeyRange(Next(), Next()));
            }

            return ranges;
        }
        catch (Exception error) when (error is EndOfStreamException or FormatException)
        {
            return null;
        }
    }
}

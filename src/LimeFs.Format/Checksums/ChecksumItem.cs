using System.Buffers.Binary;
using LimeFs.Format.Bytes;
using LimeFs.Format.Items;
using LimeFs.Format.Journal;
using LimeFs.Layout.Extents;

namespace LimeFs.Format.Checksums;

/// <summary>
/// An item with the checksums of 8 MiB of a file. All such items sort after every inode, so that whoever reads inodes
/// meets none. It holds a count, that many checksums, and then for each that covers less than its chunk, its index and
/// length. If any checksum is seeded, a marker comes first, which no count can be.
/// </summary>
internal static class ChecksumItem
{
    public const int Chunks = 128;
    public const int MaxBytes = MixedMarkerBytes + sizeof(byte) + (Chunks * (sizeof(uint) + ShortBytes));

    private const byte AllSeeded = 0xFF;

    // A bit for each seeded checksum follows.
    private const byte SomeSeeded = 0xFE;
    private const int MixedMarkerBytes = sizeof(byte) + (Chunks / 8);

    private const int ShortBytes = sizeof(byte) + sizeof(ushort);
    private const long MajorBase = 1L << 62;
    private const long MostChunks = Limits.MaxFileBytes / ChunkChecksum.ChunkBytes / Chunks;

    // Not in the public enum, whose readers are given no such item.
    private const ItemKind Kind = (ItemKind)7;

    /// <summary>Every key from here on is of this kind.</summary>
    public static ItemKey FirstKey => new(MajorBase, 0UL);

    public static bool Holds(KeyRange keys) => keys.First >= FirstKey;

    public static ItemKey KeyOf(long inode, long chunk) => new(MajorBase + inode, Kind, chunk / Chunks);

    public static KeyRange KeysOf(long inode, BlockRange chunks) =>
        new(KeyOf(inode, chunks.Start), KeyOf(inode, chunks.End - 1));

    public static KeyRange KeysOf(long inode) => KeysOf(inode, new BlockRange(0, ItemKey.MaxOffset));

    public static long InodeOf(ItemKey key) => key.Inode - MajorBase;

    public static BlockRange ChunksOf(ItemKey key) => new(key.Offset * Chunks, Chunks);

    public static bool IsValid(ItemKey key, ReadOnlySpan<byte> value, bool mayBeSeeded)
    {
        if (mayBeSeeded)
        {
            TakeMarker(ref value);
        }

        bool isKeyValid = key.Kind == Kind && key.Offset < MostChunks
            && InodeOf(key) is > InodeRecord.RootNumber and < InodeRecord.MaxNumber;
        if (!isKeyValid || value is not [> 0 and <= Chunks and var count, .. var rest]
            || rest.Length < count * sizeof(uint) || value.Length > MaxBytes)
        {
            return false;
        }

        var reader = new FieldReader(rest[(count * sizeof(uint))..]);
        while (reader.Rest.Length >= ShortBytes)
        {
            if (reader.UInt8() >= count || reader.UInt16() == 0)
            {
                return false;
            }
        }

        return reader.Rest.IsEmpty;
    }

    /// <summary>Fills all <see cref="Chunks"/> checksums. An empty value has none.</summary>
    public static void Decode(ReadOnlySpan<byte> value, Span<ChunkChecksum> checksums)
    {
        var seeded = TakeMarker(ref value);
        var reader = new FieldReader(value);
        int count = value.IsEmpty ? 0 : reader.UInt8();
        for (int index = 0; index < count; index++)
        {
            uint stored = reader.UInt32();
            bool isSeeded = (seeded & 1) != 0;
            checksums[index] = stored == 0 ? default : new ChunkChecksum(~stored, ChunkChecksum.ChunkBytes, isSeeded);
            seeded >>= 1;
        }

        checksums[count..].Clear();
        while (!reader.Rest.IsEmpty)
        {
            ref var checksum = ref checksums[reader.UInt8()];
            int covered = reader.UInt16();
            checksum = checksum.Exists ? checksum with { CoveredBytes = covered } : checksum;
        }
    }

    /// <summary>Returns the value's length, or 0 if there is no checksum.</summary>
    public static int Encode(ReadOnlySpan<ChunkChecksum> checksums, Span<byte> value)
    {
        int count = checksums.Length;
        while (count > 0 && !checksums[count - 1].Exists)
        {
            count--;
        }

        var writer = new FieldWriter(value);
        WriteMarker(checksums[..count], ref writer);
        writer.UInt8((byte)count);
        foreach (var checksum in checksums[..count])
        {
            // Inverted, so that 0 can stand for none: a chunk of zeros is common, and its opposite is not.
            writer.UInt32(checksum.Exists ? ~checksum.Value : 0);
        }

        for (int index = 0; index < count; index++)
        {
            if (checksums[index].CoveredBytes is > 0 and < ChunkChecksum.ChunkBytes and var covered)
            {
                writer.UInt8((byte)index);
                writer.UInt16((ushort)covered);
            }
        }

        return count == 0 ? 0 : value.Length - writer.Rest.Length;
    }

    /// <summary>The items for a file's checksums, which come in order.</summary>
    public static IEnumerable<Item> ToItems(long inode, IEnumerable<(long Chunk, ChunkChecksum Checksum)> checksums) =>
        checksums.GroupBy(entry => KeyOf(inode, entry.Chunk)).Select(group =>
        {
            var all = new ChunkChecksum[Chunks];
            group.ToList().ForEach(entry => all[entry.Chunk % Chunks] = entry.Checksum);
            return new Item(group.Key, ToValue(all));
        });

    /// <summary>The change that takes some chunks' checksums out of an item, and how many bytes they covered.</summary>
    public static (ItemChange Change, long Bytes) Without(Item item, Func<long, bool> isInvalidated)
    {
        var checksums = new ChunkChecksum[Chunks];
        Decode(item.Value.Span, checksums);
        long bytes = 0;
        for (int index = 0; index < Chunks; index++)
        {
            if (isInvalidated(ChunksOf(item.Key).Start + index))
            {
                (bytes, checksums[index]) = (bytes + checksums[index].CoveredBytes, default);
            }
        }

        byte[] value = ToValue(checksums);
        return (new ItemChange(item.Key, value, IsDeletion: value.Length == 0), bytes);
    }

    /// <summary>The checksums that some items hold, by chunk.</summary>
    public static Dictionary<long, ChunkChecksum> ReadAll(IEnumerable<Item> items)
    {
        Dictionary<long, ChunkChecksum> all = [];
        var checksums = new ChunkChecksum[Chunks];
        foreach (var item in items)
        {
            Decode(item.Value.Span, checksums);
            foreach (var (index, checksum) in checksums.Index().Where(entry => entry.Item.Exists))
            {
                all[ChunksOf(item.Key).Start + index] = checksum;
            }
        }

        return all;
    }

    /// <summary>Returns a bit for each checksum that is seeded.</summary>
    private static UInt128 TakeMarker(ref ReadOnlySpan<byte> value)
    {
        var (seeded, markerBytes) = value switch
        {
            [AllSeeded, ..] => (UInt128.MaxValue, sizeof(byte)),
            [SomeSeeded, .. var rest] when value.Length >= MixedMarkerBytes =>
                (BinaryPrimitives.ReadUInt128LittleEndian(rest), MixedMarkerBytes),
            _ => (UInt128.Zero, 0),
        };
        value = value[markerBytes..];
        return seeded;
    }

    private static void WriteMarker(ReadOnlySpan<ChunkChecksum> checksums, ref FieldWriter writer)
    {
        var (seeded, hasUnseeded) = (UInt128.Zero, false);
        for (int index = checksums.Length - 1; index >= 0; index--)
        {
            seeded = (seeded << 1) | (checksums[index].IsSeeded ? 1u : 0);
            hasUnseeded |= checksums[index] is { Exists: true, IsSeeded: false };
        }

        if (seeded != 0)
        {
            writer.UInt8(hasUnseeded ? SomeSeeded : AllSeeded);
        }

        if (seeded != 0 && hasUnseeded)
        {
            BinaryPrimitives.WriteUInt128LittleEndian(writer.Next(Chunks / 8), seeded);
        }
    }

    private static byte[] ToValue(ChunkChecksum[] checksums)
    {
        Span<byte> value = stackalloc byte[MaxBytes];
        return value[..Encode(checksums, value)].ToArray();
    }
}

using System.Buffers.Binary;
using LimeFs.Format.Bytes;
using LimeFs.Format.Items;
using LimeFs.Format.Journal;
using LimeFs.Layout.Extents;

namespace LimeFs.Format.Sums;

/// <summary>
/// An item with the sums of 8 MiB of a file. All such items sort after every inode, so that whoever reads inodes meets none.
/// It holds a count, that many sums, and then for each that covers less than its piece, its index and length.
/// If any sum is seeded, a marker comes first, which no count can be.
/// </summary>
internal static class SumChunk
{
    public const int Pieces = 128;
    public const int MaxBytes = MixedMarkerBytes + sizeof(byte) + (Pieces * (sizeof(uint) + ShortBytes));

    private const byte AllSeeded = 0xFF;

    // A bit for each seeded sum follows.
    private const byte SomeSeeded = 0xFE;
    private const int MixedMarkerBytes = sizeof(byte) + (Pieces / 8);

    private const int ShortBytes = sizeof(byte) + sizeof(ushort);
    private const long MajorBase = 1L << 62;
    private const long MostChunks = Limits.MaxFileBytes / PieceSum.PieceBytes / Pieces;

    // Not in the public enum, whose readers are given no such item.
    private const ItemKind Kind = (ItemKind)7;

    /// <summary>Every key from here on is of this kind.</summary>
    public static ItemKey FirstKey => new(MajorBase, 0UL);

    public static bool Holds(KeyRange keys) => keys.First >= FirstKey;

    public static ItemKey KeyOf(long inode, long piece) => new(MajorBase + inode, Kind, piece / Pieces);

    public static KeyRange KeysOf(long inode, BlockRange pieces) => new(KeyOf(inode, pieces.Start), KeyOf(inode, pieces.End - 1));

    public static KeyRange KeysOf(long inode) => KeysOf(inode, new BlockRange(0, ItemKey.MaxOffset));

    public static long InodeOf(ItemKey key) => key.Inode - MajorBase;

    public static BlockRange PiecesOf(ItemKey key) => new(key.Offset * Pieces, Pieces);

    public static bool IsValid(ItemKey key, ReadOnlySpan<byte> value, bool mayBeSeeded)
    {
        if (mayBeSeeded)
        {
            TakeMarker(ref value);
        }

        if (key.Kind != Kind || key.Offset >= MostChunks || InodeOf(key) is <= InodeRecord.RootNumber or >= InodeRecord.MaxNumber
            || value is not [> 0 and <= Pieces and var count, .. var rest] || rest.Length < count * sizeof(uint) || value.Length > MaxBytes)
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

    /// <summary>Fills all <see cref="Pieces"/> sums. An empty value has none.</summary>
    public static void Decode(ReadOnlySpan<byte> value, Span<PieceSum> sums)
    {
        var seeded = TakeMarker(ref value);
        var reader = new FieldReader(value);
        int count = value.IsEmpty ? 0 : reader.UInt8();
        for (int index = 0; index < count; index++)
        {
            uint stored = reader.UInt32();
            sums[index] = stored == 0 ? default : new PieceSum(~stored, PieceSum.PieceBytes, (seeded & 1) != 0);
            seeded >>= 1;
        }

        sums[count..].Clear();
        while (!reader.Rest.IsEmpty)
        {
            ref var sum = ref sums[reader.UInt8()];
            sum = reader.UInt16() is var covered && sum.Exists ? sum with { CoveredBytes = covered } : sum;
        }
    }

    /// <summary>Returns the value's length, or 0 if there is no sum.</summary>
    public static int Encode(ReadOnlySpan<PieceSum> sums, Span<byte> value)
    {
        int count = sums.Length;
        while (count > 0 && !sums[count - 1].Exists)
        {
            count--;
        }

        var writer = new FieldWriter(value);
        WriteMarker(sums[..count], ref writer);
        writer.UInt8((byte)count);
        foreach (var sum in sums[..count])
        {
            // Inverted, so that 0 can stand for none: a piece of zeros is common, and its opposite is not.
            writer.UInt32(sum.Exists ? ~sum.Value : 0);
        }

        for (int index = 0; index < count; index++)
        {
            if (sums[index].CoveredBytes is > 0 and < PieceSum.PieceBytes and var covered)
            {
                writer.UInt8((byte)index);
                writer.UInt16((ushort)covered);
            }
        }

        return count == 0 ? 0 : value.Length - writer.Rest.Length;
    }

    /// <summary>The items for a file's sums, which come in order.</summary>
    public static IEnumerable<Item> ToItems(long inode, IEnumerable<(long Piece, PieceSum Sum)> sums) =>
        sums.GroupBy(entry => KeyOf(inode, entry.Piece)).Select(chunk =>
        {
            var all = new PieceSum[Pieces];
            chunk.ToList().ForEach(entry => all[entry.Piece % Pieces] = entry.Sum);
            return new Item(chunk.Key, ToValue(all));
        });

    /// <summary>The change that takes some pieces' sums out of an item, and how many bytes they covered.</summary>
    public static (ItemChange Change, long Bytes) Without(Item item, Func<long, bool> isWithdrawn)
    {
        var sums = new PieceSum[Pieces];
        Decode(item.Value.Span, sums);
        long bytes = 0;
        for (int index = 0; index < Pieces; index++)
        {
            if (isWithdrawn(PiecesOf(item.Key).Start + index))
            {
                (bytes, sums[index]) = (bytes + sums[index].CoveredBytes, default);
            }
        }

        byte[] value = ToValue(sums);
        return (new ItemChange(item.Key, value, IsDeletion: value.Length == 0), bytes);
    }

    /// <summary>The sums that some items hold, by piece.</summary>
    public static Dictionary<long, PieceSum> ReadAll(IEnumerable<Item> items)
    {
        Dictionary<long, PieceSum> all = [];
        var sums = new PieceSum[Pieces];
        foreach (var item in items)
        {
            Decode(item.Value.Span, sums);
            foreach (var (index, sum) in sums.Index().Where(entry => entry.Item.Exists))
            {
                all[PiecesOf(item.Key).Start + index] = sum;
            }
        }

        return all;
    }

    /// <summary>Returns a bit for each sum that is seeded.</summary>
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

    private static void WriteMarker(ReadOnlySpan<PieceSum> sums, ref FieldWriter writer)
    {
        var (seeded, hasUnseeded) = (UInt128.Zero, false);
        for (int index = sums.Length - 1; index >= 0; index--)
        {
            seeded = (seeded << 1) | (sums[index].IsSeeded ? 1u : 0);
            hasUnseeded |= sums[index] is { Exists: true, IsSeeded: false };
        }

        if (seeded != 0)
        {
            writer.UInt8(hasUnseeded ? SomeSeeded : AllSeeded);
        }

        if (seeded != 0 && hasUnseeded)
        {
            BinaryPrimitives.WriteUInt128LittleEndian(writer.Next(Pieces / 8), seeded);
        }
    }

    private static byte[] ToValue(PieceSum[] sums)
    {
        Span<byte> value = stackalloc byte[MaxBytes];
        return value[..Encode(sums, value)].ToArray();
    }
}

using LimeFs.Format.Bytes;
using LimeFs.Format.Items;
using LimeFs.Format.Journal;
using LimeFs.Layout.Extents;

namespace LimeFs.Format.Sums;

/// <summary>
/// An item with the sums of 8 MiB of a file. All such items sort after every inode, so that whoever reads inodes meets none.
/// It holds a count, that many sums, and then for each that covers less than its piece, its index and length.
/// </summary>
internal static class SumChunk
{
    public const int Pieces = 128;
    public const int MaxBytes = sizeof(byte) + (Pieces * (sizeof(uint) + ShortBytes));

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

    public static long InodeOf(ItemKey key) => key.Inode - MajorBase;

    public static BlockRange PiecesOf(ItemKey key) => new(key.Offset * Pieces, Pieces);

    public static bool IsValid(ItemKey key, ReadOnlySpan<byte> value)
    {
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
        var reader = new FieldReader(value);
        int count = value.IsEmpty ? 0 : reader.UInt8();
        for (int index = 0; index < count; index++)
        {
            sums[index] = reader.UInt32() is not 0 and var stored ? new PieceSum(~stored, PieceSum.PieceBytes) : default;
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

    /// <summary>The change that takes some pieces' sums out of an item.</summary>
    public static ItemChange Without(Item item, Func<long, bool> isWithdrawn)
    {
        var sums = new PieceSum[Pieces];
        Decode(item.Value.Span, sums);
        byte[] value = ToValue([.. sums.Select((sum, index) => isWithdrawn(PiecesOf(item.Key).Start + index) ? default : sum)]);
        return new ItemChange(item.Key, value, IsDeletion: value.Length == 0);
    }

    private static byte[] ToValue(PieceSum[] sums)
    {
        Span<byte> value = stackalloc byte[MaxBytes];
        return value[..Encode(sums, value)].ToArray();
    }
}

using System.IO.Hashing;
using LimeFs.Format.Bytes;

namespace LimeFs.Format.Items;

/// <summary>Leads from a name to its entry's position. Names with one 48-bit hash share 256 slots.</summary>
public static class NameIndexItem
{
    public const int SizeBytes = sizeof(long);

    private const int SlotBits = 8;
    private const long SlotMask = (1 << SlotBits) - 1;

    /// <summary>The keys that may lead to this name.</summary>
    public static KeyRange SlotsOf(long directory, ReadOnlySpan<byte> name, long seed)
    {
        long first = (long)XxHash3.HashToUInt64(name, seed) & ItemKey.MaxOffset & ~SlotMask;
        return KeyRange.Of(directory, ItemKind.NameIndex, first, first + SlotMask);
    }

    public static long ReadPosition(ReadOnlySpan<byte> value) => new FieldReader(value).Int64();

    public static Item ToItem(ItemKey slot, long position)
    {
        var value = new byte[SizeBytes];
        new FieldWriter(value).Int64(position);
        return new Item(slot, value);
    }

    /// <summary>The whole index of a directory, in key order.</summary>
    public static IEnumerable<Item> ToItems(long directory, IEnumerable<DirectoryEntry> entries, long seed)
    {
        var previous = ItemKey.MinValue;
        var slots = entries.Select(entry => (SlotsOf(directory, entry.Name, seed).First, entry.Position));
        foreach (var (first, position) in slots.Order())
        {
            previous = first > previous ? first : previous.Next;
            yield return ToItem(previous, position);
        }
    }
}

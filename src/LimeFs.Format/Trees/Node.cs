using System.Buffers.Binary;
using LimeFs.Format.Bytes;
using LimeFs.Format.Items;
using LimeFs.Layout.Extents;

namespace LimeFs.Format.Trees;

/// <summary>
/// A block of either B+tree, used as it lies on disk. Slots (a key, and where its value starts) grow from the
/// header, in key order. Values grow back from the block's end in the same order, with no gaps. Above level 0
/// each value points at a child, whose range starts at the slot's key.
/// </summary>
public readonly struct Node(byte[] block)
{
    /// <summary>A quarter of a block, so that a full node and one more item always fit in two.</summary>
    public const int MaxValueBytes = 1024;

    /// <summary>No volume has the blocks to fill a taller tree.</summary>
    public const int MaxLevel = 15;

    public const int SlotBytes = ItemKey.SizeBytes + sizeof(ushort);
    public const int CapacityBytes = Blocks.Size - SlotsOffset;

    private const int FirstKeyOffset = BlockHeader.SizeBytes;
    private const int LastKeyOffset = FirstKeyOffset + ItemKey.SizeBytes;
    private const int LevelOffset = LastKeyOffset + ItemKey.SizeBytes;
    private const int CountOffset = LevelOffset + sizeof(ushort);
    private const int SlotsOffset = CountOffset + sizeof(ushort);

    public byte[] Block { get; } = block;

    /// <summary>The keys that this node answers for, whether it holds them or not.</summary>
    public KeyRange Range => new(ItemKey.Read(Block.AsSpan(FirstKeyOffset)), ItemKey.Read(Block.AsSpan(LastKeyOffset)));

    public int Level => ReadUInt16(LevelOffset);

    public bool IsLeaf => Level == 0;

    public int Count => ReadUInt16(CountOffset);

    public int UsedBytes => (Count * SlotBytes) + (Blocks.Size - ValueEnd(Count));

    /// <summary>Makes the block an empty node.</summary>
    public void Reset(int level, KeyRange range)
    {
        Array.Clear(Block);
        WriteUInt16(LevelOffset, level);
        SetRange(range);
    }

    public void SetRange(KeyRange range)
    {
        range.First.Write(Block.AsSpan(FirstKeyOffset));
        range.Last.Write(Block.AsSpan(LastKeyOffset));
    }

    public ItemKey KeyAt(int index) => ItemKey.Read(Block.AsSpan(SlotOffset(index)));

    public Span<byte> ValueAt(int index) => Block.AsSpan(ValueStart(index)..ValueEnd(index));

    /// <summary>The item, as a view of the block.</summary>
    public Item ItemAt(int index) => new(KeyAt(index), Block.AsMemory(ValueStart(index)..ValueEnd(index)));

    public NodeLink ChildAt(int index)
    {
        var last = index + 1 < Count ? KeyAt(index + 1).Previous : Range.Last;
        return new NodeLink(BlockPointer.Read(ValueAt(index)), Level - 1, new KeyRange(KeyAt(index), last));
    }

    /// <summary>The index of the last key that is not above <paramref name="key"/>, or -1.</summary>
    public int Floor(ItemKey key)
    {
        int low = 0;
        int high = Count;
        while (low < high)
        {
            int middle = (low + high) >>> 1;
            if (KeyAt(middle) <= key)
            {
                low = middle + 1;
            }
            else
            {
                high = middle;
            }
        }

        return low - 1;
    }

    public bool HasRoomFor(int valueBytes) => UsedBytes + SlotBytes + valueBytes <= CapacityBytes;

    public void Insert(int index, ItemKey key, ReadOnlySpan<byte> value)
    {
        if (!HasRoomFor(value.Length))
        {
            throw new InvalidOperationException("The node is full.");
        }

        int count = Count;
        int end = ValueEnd(index);
        ShiftValues(index, -value.Length);
        Block.AsSpan(SlotOffset(index)..SlotOffset(count)).CopyTo(Block.AsSpan(SlotOffset(index + 1)));
        key.Write(Block.AsSpan(SlotOffset(index)));
        SetValueStart(index, end - value.Length);
        value.CopyTo(Block.AsSpan(end - value.Length));
        WriteUInt16(CountOffset, count + 1);
    }

    public void Append(ItemKey key, ReadOnlySpan<byte> value) => Insert(Count, key, value);

    public void RemoveAt(int index)
    {
        int count = Count;
        int valuesStart = ValueEnd(count);
        int valueBytes = ValueAt(index).Length;
        ShiftValues(index + 1, valueBytes);
        Block.AsSpan(SlotOffset(index + 1)..SlotOffset(count)).CopyTo(Block.AsSpan(SlotOffset(index)));
        WriteUInt16(CountOffset, count - 1);

        // Deleted names must not linger in the gap.
        Block.AsSpan(valuesStart, valueBytes).Clear();
        Block.AsSpan(SlotOffset(count - 1), SlotBytes).Clear();
    }

    /// <summary>Why the slots and values cannot be read, or null. <see cref="ItemRules"/> judges the values.</summary>
    public string? FindShapeDamage()
    {
        var range = Range;
        if (Level > MaxLevel || range.First > range.Last || SlotOffset(Count) > Blocks.Size)
        {
            return "its header is malformed";
        }

        for (int index = 0; index < Count; index++)
        {
            int valueBytes = ValueEnd(index) - ValueStart(index);
            bool isWrongSize = valueBytes is < 0 or > MaxValueBytes
                || (!IsLeaf && valueBytes != BlockPointer.SizeBytes);
            if (ValueStart(index) < SlotOffset(Count) || isWrongSize)
            {
                return "its values are out of place";
            }

            if (!range.Contains(KeyAt(index)) || (index > 0 && KeyAt(index) <= KeyAt(index - 1)))
            {
                return "its keys are out of order";
            }
        }

        return IsLeaf || (Count > 0 && KeyAt(0) == range.First) ? null : "its children do not cover its range";
    }

    private static int SlotOffset(int index) => SlotsOffset + (index * SlotBytes);

    private int ValueStart(int index) => ReadUInt16(SlotOffset(index) + ItemKey.SizeBytes);

    private int ValueEnd(int index) => index == 0 ? Blocks.Size : ValueStart(index - 1);

    private void SetValueStart(int index, int start) => WriteUInt16(SlotOffset(index) + ItemKey.SizeBytes, start);

    private void ShiftValues(int firstIndex, int distance)
    {
        int count = Count;
        int start = ValueEnd(count);
        Block.AsSpan(start..ValueEnd(firstIndex)).CopyTo(Block.AsSpan(start + distance));
        for (int index = firstIndex; index < count; index++)
        {
            SetValueStart(index, ValueStart(index) + distance);
        }
    }

    private int ReadUInt16(int offset) => BinaryPrimitives.ReadUInt16LittleEndian(Block.AsSpan(offset));

    private void WriteUInt16(int offset, int value) =>
        BinaryPrimitives.WriteUInt16LittleEndian(Block.AsSpan(offset), (ushort)value);
}

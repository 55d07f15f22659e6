using System.Buffers.Binary;
using LimeFs.Format;
using LimeFs.Format.Items;
using LimeFs.Format.Trees;
using LimeFs.Layout.Extents;

namespace LimeFs.Check.Tests.Fuzzing;

/// <summary>Picks numbers, keys and items that are nearly right, at a limit, or someone else's.</summary>
internal sealed class HostileValues(FuzzSample sample, Random random)
{
    private static readonly long[] Limit =
    [
        0, 1, 2, byte.MaxValue, Blocks.Size, ushort.MaxValue, int.MaxValue, uint.MaxValue, 1L << 40,
        Limits.MaxFileBytes / Blocks.Size, ItemKey.MaxOffset, Limits.MaxFileBytes, 1L << 62, long.MaxValue,
    ];

    private static readonly string[] Names =
    [
        "out",
        "shows",
        "lost+found",
        "#4",
        "..",
        ".",
        "../outside/x",
        "/etc",
        "a\0b",
        "\e[2J",
        new('n', 255),
        new('n', 256),
    ];

    public T Pick<T>(IReadOnlyList<T> choices) => choices[random.Next(choices.Count)];

    /// <summary>Each kind is as likely as any other.</summary>
    public Item PickItem() => Pick(Pick(sample.ItemsByKind));

    public long Number(long old) => random.Next(9) switch
    {
        0 or 1 => Pick(Limit) + random.Next(-1, 2),
        2 => old + Pick([-2, -1, 1, 2, 10]),
        3 => old ^ (1L << random.Next(64)),
        4 => Pick(sample.TreeBlocks),
        5 => Pick(sample.DataBlocks) + random.Next(-1, 2),
        6 => PickItem().Key.Inode,
        7 => sample.Superblock.TotalBlocks - random.Next(4),
        _ => random.Next(16),
    };

    /// <summary>Changes a field of 1, 2, 4 or 8 bytes.</summary>
    public void MutateField(Span<byte> bytes)
    {
        int width = Pick([1, 2, 4, 8, 8, 8]);
        if (bytes.Length >= width)
        {
            var field = bytes.Slice(random.Next(bytes.Length / width) * width, width);
            Span<byte> number = stackalloc byte[sizeof(long)];
            field.CopyTo(number);
            BinaryPrimitives.WriteInt64LittleEndian(number, Number(BinaryPrimitives.ReadInt64LittleEndian(number)));
            number[..width].CopyTo(field);
        }
    }

    public ItemKey Mutate(ItemKey key) => random.Next(5) switch
    {
        0 => key with { Major = (ulong)Number(key.Inode) },
        1 => key with { Major = PickItem().Key.Major },
        2 => new ItemKey(key.Inode, (ItemKind)random.Next(8), key.Offset),
        _ => new ItemKey(key.Inode, key.Kind, Number(key.Offset) & ItemKey.MaxOffset),
    };

    public Item Mutate(Item item)
    {
        byte[] value = item.Value.ToArray();
        switch (random.Next(10))
        {
            case 0 or 1:
                return item with { Key = Mutate(item.Key) };
            case 2:
                int shorter = Math.Max(0, value.Length - 1);
                int longer = Math.Min(value.Length + 1, Node.MaxValueBytes);
                Array.Resize(ref value, Pick([0, 1, shorter, longer, Node.MaxValueBytes]));
                break;
            case 3 or 4 or 5 when item.Key.Kind == ItemKind.Entry && value.Length > DirectoryEntry.HeaderBytes:
                return Redirect(DirectoryEntry.Read(item.Key, value)).ToItem(item.Key.Inode);
            case 3 when item.Key.Kind == ItemKind.Inode && value.Length == InodeRecord.SizeBytes:
                uint mode = InodeRecord.ModeOf(Pick(Enum.GetValues<FileType>()), (uint)random.Next());
                (InodeRecord.Read(value) with { Mode = mode }).Write(value);
                break;
            default:
                MutateField(value);
                break;
        }

        return item with { Value = value };
    }

    /// <summary>Another name, or another inode with its generation and type: makes loops and second names.</summary>
    private DirectoryEntry Redirect(DirectoryEntry entry)
    {
        var inodes = sample.Items.Where(item => item.Key.Kind == ItemKind.Inode);
        var (key, value) = Pick(inodes.Take(random.Next(2) == 0 ? 5 : int.MaxValue).ToList());
        var record = InodeRecord.Read(value.Span);
        return random.Next(2) == 0
            ? entry with { Name = Support.VolumeDraft.Bytes(Pick(Names)) }
            : entry with { Inode = key.Inode, Generation = record.Generation, Type = record.Type };
    }
}

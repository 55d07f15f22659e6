using CsCheck;
using LimeFs.Format.Bytes;
using LimeFs.Format.Items;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;

namespace LimeFs.Format.Tests.Items;

public class ItemRoundTripTests
{
    private static readonly Gen<long> Offset = Gen.Long[0, ItemKey.MaxOffset];
    private static readonly Gen<long> Size = Gen.Long[0, long.MaxValue];
    private static readonly Gen<byte[]> Name = Gen.Byte[1, 255].Array[1, 255];

    private static readonly Gen<ulong[]> KeyParts =
        Gen.OneOf(Gen.ULong, Gen.OneOfConst(0ul, 1ul, ulong.MaxValue)).Array[4];

    private static readonly Gen<Extent> Extents = Gen.Select(
        Offset, Size, Size, Gen.Bool,
        (logical, physical, length, unwritten) => new Extent(logical, physical, length, unwritten));

    private static readonly Gen<DirectoryEntry> Entries = Gen.Select(
        Offset, Size, Gen.UInt, Gen.Enum<FileType>(), Name,
        (position, inode, generation, type, name) => new DirectoryEntry(position, inode, generation, type, name));

    private static readonly Gen<List<NamedValue>> AttributeLists =
        Gen.Select(Name, Gen.Byte.Array[0, 3000], (name, value) => new NamedValue(name, value)).List[0, 5];

    [Fact]
    public void A_key_keeps_its_parts() => Gen.Select(Size, Gen.Enum<ItemKind>(), Offset).ForAll(parts =>
    {
        var bytes = new byte[ItemKey.SizeBytes];
        new ItemKey(parts.Item1, parts.Item2, parts.Item3).Write(bytes);
        var key = ItemKey.Read(bytes);
        Assert.Equal(parts, (key.Inode, key.Kind, key.Offset));
    });

    [Fact]
    public void Keys_sort_and_step_as_128_bit_numbers() => KeyParts.ForAll(parts =>
    {
        static UInt128 Number(ItemKey key) => new(key.Major, key.Minor);
        var (left, right) = (new ItemKey(parts[0], parts[1]), new ItemKey(parts[2], parts[3]));
        Assert.Equal(Number(left).CompareTo(Number(right)), left.CompareTo(right));
        Assert.Equal(Number(left) < Number(right), left < right);
        Assert.Equal((Number(left) + 1, Number(left) - 1), (Number(left.Next), Number(left.Previous)));
    });

    [Fact]
    public void Every_byte_of_an_inode_record_is_a_field() => Gen.Byte.Array[InodeRecord.SizeBytes].ForAll(bytes =>
        Assert.Equal(bytes, InodeRecord.Read(bytes).ToItem(1).Value.ToArray()));

    [Fact]
    public void An_extent_round_trips() => Extents.ForAll(extent =>
    {
        var item = ExtentItem.ToItem(7, extent);
        Assert.Equal(extent, ExtentItem.Read(item.Key, item.Value.Span));
    });

    [Fact]
    public void An_owner_round_trips() => Size.Array[4].ForAll(parts =>
    {
        var range = new OwnedRange(new BlockRange(parts[0], parts[1]), parts[2], parts[3]);
        Assert.Equal(range, OwnedRange.Read(range.Key, range.ToItem().Value.Span));
    });

    [Fact]
    public void An_entry_round_trips() => Entries.ForAll(entry =>
    {
        var item = entry.ToItem(3);
        var read = DirectoryEntry.Read(item.Key, item.Value.Span);
        Assert.Equal(entry.Name, read.Name);
        Assert.Equal(entry, read with { Name = entry.Name });
    });

    [Fact]
    public void Attributes_round_trip_through_chunks() => AttributeLists.ForAll(attributes =>
    {
        var chunks = Chunks.ToItems(2, ItemKind.Attributes, AttributeSet.Encode(attributes));
        var read = AttributeSet.Decode(Chunks.Join(chunks))!;
        Assert.Equal(attributes.Select(attribute => attribute.Name), read.Select(attribute => attribute.Name));
        Assert.Equal(attributes.Select(attribute => attribute.Value), read.Select(attribute => attribute.Value));
    }, samples: 60);

    [Fact]
    public void Chunks_with_a_gap_do_not_join()
    {
        var chunks = Chunks.ToItems(2, ItemKind.LinkTarget, new byte[3000]);

        Assert.Null(Chunks.Join(chunks.Where(chunk => chunk.Key.Offset != 1)));
    }

    [Fact]
    public void Times_split_into_a_timespec_and_back() => Gen.Long.ForAll(time =>
    {
        var (seconds, nanoseconds) = Timestamps.Split(time);
        Assert.InRange(nanoseconds, 0, 999_999_999);
        Assert.Equal(time, Timestamps.From(seconds, nanoseconds));
    });

    [Fact]
    public void Times_out_of_range_become_the_nearest() =>
        Assert.Equal(
            (long.MinValue, long.MaxValue), (Timestamps.From(long.MinValue, 0), Timestamps.From(long.MaxValue, 0)));

    [Theory]
    [InlineData(400, 900, true)]
    [InlineData(399, 1, false)]
    [InlineData(400, 901, false)]
    [InlineData(400, 0, false)]
    [InlineData(500, long.MaxValue, false)]
    [InlineData(long.MaxValue, 2, false)]
    public void An_extent_must_lie_in_the_data_area(long physical, long length, bool isValid)
    {
        var journal = BlockRange.Between(Superblock.ReservedBlocks, 400);
        var volume = new Superblock { Seed = 1, TotalBlocks = 1301, Journal = journal };
        var item = ExtentItem.ToItem(2, new Extent(0, physical, length));
        Assert.Equal(isValid, ItemRules.FindDamage(BlockType.IFile, item.Key, item.Value.Span, volume) is null);
    }
}

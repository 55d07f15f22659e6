using CsCheck;
using LimeFs.Format.Bytes;
using LimeFs.Format.Items;
using LimeFs.Format.Trees;
using LimeFs.Layout.Extents;

namespace LimeFs.Format.Tests.Trees;

public class NodeTests
{
    private static readonly Gen<List<(ulong, byte[])>> Steps =
        Gen.Select(Gen.ULong[0, 40], Gen.Byte.Array[0, 200]).List[1, 120];

    [Fact]
    public void Inserts_and_removals_keep_every_item() => Steps.ForAll(steps =>
    {
        var node = new Node(new byte[Blocks.Size]);
        node.Reset(level: 0, KeyRange.All);
        var expected = new SortedDictionary<ItemKey, string>();
        foreach (var (number, value) in steps)
        {
            var key = new ItemKey(number, 0);
            if (expected.Remove(key))
            {
                node.RemoveAt(node.Floor(key));
            }
            else if (node.HasRoomFor(value.Length))
            {
                node.Insert(node.Floor(key) + 1, key, value);
                expected.Add(key, Convert.ToHexString(value));
            }
        }

        int gapStart = Blocks.Size - Node.CapacityBytes + (node.Count * Node.SlotBytes);
        Assert.Equal(-1, node.Block.AsSpan(gapStart, Node.CapacityBytes - node.UsedBytes).IndexOfAnyExcept((byte)0));
        Assert.Null(node.FindShapeDamage());
        var items = Enumerable.Range(0, node.Count)
            .Select(index => KeyValuePair.Create(node.KeyAt(index), Convert.ToHexString(node.ValueAt(index))));
        Assert.Equal(expected.ToList(), items);
    });

    [Fact]
    public void The_checksum_covers_every_byte_and_the_seed()
    {
        var block = new byte[Blocks.Size];
        var header = new BlockHeader(BlockType.IFile, new BlockPointer(300, 9));
        header.Seal(block, seed: 5);
        Assert.Equal(header, BlockHeader.Read(block));
        Assert.True(BlockHeader.IsSealed(block, seed: 5));
        Assert.False(BlockHeader.IsSealed(block, seed: 6));
        for (int index = 0; index < block.Length; index++)
        {
            block[index] ^= 1;
            Assert.False(BlockHeader.IsSealed(block, seed: 5));
            block[index] ^= 1;
        }
    }
}

using LimeFs.Format.Bytes;
using LimeFs.Format.Items;
using LimeFs.Format.Superblocks;
using LimeFs.Format.Trees;
using LimeFs.Format.Volumes;
using LimeFs.Layout.Extents;
using LimeFs.Testing.Devices;

namespace LimeFs.Format.Tests.Trees;

public class VolumeRoundTripTests
{
    [Theory]
    [InlineData(1, 0)]
    [InlineData(119, 1)]
    [InlineData(20_000, 2)]
    public void What_is_written_in_bulk_is_read_back(int count, int rootLevel)
    {
        using var device = new MemoryDevice(1 << 30);
        var items = Extents(count);
        Write(device, items);

        var reader = new VolumeReader(device);
        Assert.Equal(items.Select(Describe), reader.ReadItems().Select(Describe));
        Assert.Equal(rootLevel, reader.ReadNodes(BlockType.IFile).First().Node.Level);
    }

    [Fact]
    public void A_whole_block_from_another_commit_address_or_tree_is_refused()
    {
        using var device = new MemoryDevice(1 << 30);
        var superblock = Write(device, Extents(1));
        var reader = new NodeReader(device, superblock, BlockType.IFile);
        var root = superblock.IFileRoot;
        device.Write(Blocks.ToBytes(root.Address + 9), reader.Read(reader.Root).OrThrow().Block);

        BlockPointer[] wrong =
            [root with { Commit = root.Commit + 1 }, root with { Address = root.Address + 9 }, superblock.MFileRoot];
        var damages = wrong.Select(place => reader.Read(NodeLink.ToRoot(place)).Damage);
        Assert.All(damages, damage => Assert.Contains("stale or belongs elsewhere", damage, StringComparison.Ordinal));
    }

    private static List<Item> Extents(int count) => [.. Enumerable.Range(0, count).Select(ExtentAt)];

    private static Item ExtentAt(int index) => ExtentItem.ToItem(2, new Extent(index, 10_000 + (2 * index), 1));

    private static string Describe(Item item) => $"{item.Key} {Convert.ToHexString(item.Value.Span)}";

    private static Superblock Write(MemoryDevice device, List<Item> items)
    {
        var superblock = Superblock.ForNewVolume(device.SizeBytes / Blocks.Size, VolumeMode.Extent);
        long next = superblock.DataArea.Start;
        return VolumeWriter.WriteCheckpoint(device, superblock, items, () => next++);
    }
}

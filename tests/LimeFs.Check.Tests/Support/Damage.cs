using LimeFs.Format.Bytes;
using LimeFs.Format.Devices;
using LimeFs.Format.Items;
using LimeFs.Format.Superblocks;
using LimeFs.Format.Trees;
using LimeFs.Layout.Extents;
using LimeFs.Testing.Devices;

namespace LimeFs.Check.Tests.Support;

/// <summary>Ways to damage a written volume, and what every repair must live up to.</summary>
internal static class Damage
{
    public static byte[] ReadBlock(this IBlockDevice device, long address)
    {
        var block = new byte[Blocks.Size];
        device.Read(Blocks.ToBytes(address), block);
        return block;
    }

    public static void Destroy(this IBlockDevice device, params IEnumerable<long> addresses) =>
        addresses.ToList().ForEach(address => device.Write(Blocks.ToBytes(address), new byte[Blocks.Size]));

    public static Superblock ReadSuperblock(this IBlockDevice device) => SuperblockSet.Read(device).Newest;

    public static void EditSuperblock(this IBlockDevice device, Func<Superblock, Superblock> change) =>
        SuperblockSet.Write(device, change(device.ReadSuperblock()));

    /// <summary>Has readers look for records, as a mount does before it writes one.</summary>
    public static Superblock OpenJournal(this IBlockDevice device)
    {
        device.EditSuperblock(superblock =>
            superblock with { JournalState = superblock.JournalState with { IsClosed = false } });
        return device.ReadSuperblock();
    }

    /// <summary>The nodes of an undamaged tree, parents first.</summary>
    public static List<NodeRead> NodesOf(this IBlockDevice device, BlockType tree) =>
        [.. new NodeReader(device, device.ReadSuperblock(), tree).Walk()];

    /// <summary>Those of both copies.</summary>
    public static IEnumerable<long> Addresses(this IEnumerable<NodeRead> nodes) =>
        nodes.SelectMany(read => read.Link.Place.Copies);

    public static NodeRead LeafWith(this IBlockDevice device, BlockType tree, ItemKey key) =>
        device.NodesOf(tree).Last(read => read.Link.Range.Contains(key));

    /// <summary>Changes the leaf that answers for a key, and puts its checksum right.</summary>
    public static void EditLeaf(this IBlockDevice device, BlockType tree, ItemKey key, Action<Node> edit)
    {
        var (link, node, _, _) = device.LeafWith(tree, key);
        edit(node);
        new BlockHeader(tree, link.Place).Seal(node.Block, device.ReadSuperblock().Seed);
        Array.ForEach(link.Place.Copies, address => device.Write(Blocks.ToBytes(address), node.Block));
    }

    /// <summary>
    /// Checks without a write, repairs the problems that the check found, and requires a second run to be clean.
    /// </summary>
    public static IReadOnlyList<Problem> RepairAndVerify(this MemoryDevice device)
    {
        long writes = device.Writes;
        var found = VolumeChecker.Check(device);
        Assert.Equal(writes, device.Writes);

        var report = VolumeRepairer.Repair(device);
        var repaired = report.Found!.Problems
            .Select(problem => problem.Code)
            .Where(code => code != ProblemCode.BlocksNotCopied);
        Assert.Equal(found.Problems.Select(problem => problem.Code), repaired);
        Assert.Empty(report.Left);

        var second = VolumeRepairer.Repair(device);
        Assert.Empty(second.Found!.Problems);
        Assert.Empty(second.Actions);
        return report.Found.Problems;
    }

    /// <summary>Each problem as "code path".</summary>
    public static string[] Summaries(this IEnumerable<Problem> problems) =>
        [.. problems.Select(problem => $"{problem.Code} {Format.Text.NameText.ForTerminal(problem.Path)}".TrimEnd())];
}

using LimeFs.Check;
using LimeFs.Core;
using LimeFs.Crash.Tests.Devices;
using LimeFs.Crash.Tests.Simulator;
using LimeFs.Format;
using LimeFs.Format.Bytes;
using LimeFs.Format.Superblocks;
using LimeFs.Format.Volumes;
using LimeFs.Layout.Extents;
using LimeFs.Mkfs;
using LimeFs.Testing.Devices;
using LimeFs.Testing.Model;
using LimeFs.Testing.Processes;
using LimeFs.Testing.Volumes;

namespace LimeFs.Crash.Tests.PowerCuts;

/// <summary>Cuts during mkfs, grow and repair.</summary>
public sealed class OfflineToolTests
{
    [Theory]
    [ClassData(typeof(EverySetup))]
    public void A_cut_mkfs_leaves_the_old_volume_or_the_new_one_or_a_refusal(Setup setup)
    {
        using var folder = new TempFolder();
        File.WriteAllBytes(folder["new"], TestVolume.Pattern(50_000, 1));
        var old = Images.Worked(setup, seed: 1);
        var simulator = new PowerCutSimulator(seed: 1, options: setup.Options());
        var device = simulator.NewDevice(Cut.Of(old));

        Formatter.Format(device, new FormatOptions { Mode = setup.Mode(), SourceFolder = folder.Path });

        var (before, after) = (Images.Contents(old), Images.Contents(device.CutNow().Durable));
        Assert.Equal(TestVolume.Pattern(50_000, 1), after.Entries["/new"].Content);
        var cuts = device.TakeCuts();
        var outcomes = Enumerable.Range(0, Effort.Of(3, 100))
            .SelectMany(_ => cuts)
            .SelectMany(simulator.ImagesOf)
            .Select(image => OutcomeOf(image.Device, before, after));
        Assert.Equal(["new", "old", "refused"], outcomes.Distinct().Order(StringComparer.Ordinal).ToList());
        Effort.Report(simulator.Images, "crash images of mkfs, grow and repair");
    }

    [Theory]
    [ClassData(typeof(EverySetup))]
    public void A_cut_grow_leaves_the_old_size_or_the_new(Setup setup)
    {
        var simulator = new PowerCutSimulator(seed: 1, options: setup.Options());
        var device = simulator.NewDevice(Cut.Of(Images.Worked(setup, seed: 2)));
        using var mount = new RecordedMount(device, options: setup.Options());

        // The journal stays, moves to the end, moves on by one block, and moves clear of its old place.
        foreach (long sizeBytes in new[] { 17 << 20, 160 << 20, (160 << 20) + Blocks.Size, 400 << 20 })
        {
            long[] allowedBlocks = [mount.Volume.Superblock.TotalBlocks, sizeBytes / Blocks.Size];
            device.SizeBytes = sizeBytes;
            var growing = mount.Apply(new Maintenance("grow", driver => driver.Volume.Grow()));
            Assert.Equal(allowedBlocks[1], mount.Volume.Superblock.TotalBlocks);
            Assert.All(
                growing.SelectMany(moment => simulator.ImagesOf(moment.Cut)),
                image => Assert.Contains(SuperblockSet.Read(image.Device).Newest.TotalBlocks, allowedBlocks));
            simulator.VerifyEveryCopy(growing, $"to {sizeBytes}");
            simulator.VerifyKill(growing[^2], $"to {sizeBytes}");
            simulator.VerifyKill(growing[^1], $"to {sizeBytes}");
            var work = RandomWork.For(mount.Model, (int)sizeBytes, Effort.Of(20, 200));
            simulator.Verify(work.SelectMany(mount.Apply), $"grown to {sizeBytes}");
        }

        Assert.NotEqual(Superblock.ReservedBlocks, mount.Volume.Superblock.Journal.Start);
        Effort.Report(simulator.Images, "crash images of mkfs, grow and repair");
    }

    [Theory]
    [ClassData(typeof(EverySetup))]
    public void A_cut_repair_is_finished_by_the_next_with_the_same_result(Setup setup)
    {
        var simulator = new PowerCutSimulator(seed: 1, options: setup.Options());
        for (int seed = 0; seed < Effort.Of(1, 4); seed++)
        {
            var whole = Images.Worked(setup, seed);
            foreach (var destroyed in PlacesToDamage(whole))
            {
                var damaged = whole.Copy();
                damaged.Write(Blocks.ToBytes(destroyed.Start), new byte[Blocks.ToBytes(destroyed.Length)]);
                var device = simulator.NewDevice(Cut.Of(damaged));
                Assert.False(VolumeRepairer.Repair(device).Found!.IsClean);
                var repaired = Images.Contents(device.CutNow().Durable);

                foreach (var image in device.TakeCuts().SelectMany(simulator.ImagesOf))
                {
                    Assert.Empty(VolumeRepairer.Repair(image.Device).Left);
                    TestVolume.AssertClean(image.Device);
                    string? difference = repaired.FindDifference(Images.Contents(image.Device));
                    Assert.True(difference is null, $"seed {seed}, {destroyed} destroyed, {image.Fate}: {difference}");
                }
            }
        }

        Effort.Report(simulator.Images, "crash images of mkfs, grow and repair");
    }

    private static string OutcomeOf(MemoryDevice image, Snapshot before, Snapshot after)
    {
        try
        {
            Volume.Open(image, TestVolume.Deterministic with { ReadOnly = true }).Dispose();
        }
        catch (LimeFsException refusal)
        {
            Assert.Matches("not a LimeFs volume|no superblock copy is usable|limefs", refusal.Message);
            return "refused";
        }

        // mkfs begins by erasing the old volume's copies. A mount puts back those that are gone.
        new TestVolume(image).Dispose();
        TestVolume.AssertClean(image);
        var found = Images.Contents(image);
        return before.FindDifference(found) is null ? "old" : after.FindDifference(found) ?? "new";
    }

    private static List<BlockRange> PlacesToDamage(MemoryDevice image)
    {
        var reader = new VolumeReader(image);
        var leaves = reader.ReadNodes(BlockType.IFile)
            .Where(read => read.Node.IsLeaf)
            .Select(read => read.Link.Place.Address)
            .ToList();
        var chosen = Effort.IsSoak ? leaves : [leaves[0], leaves[^1]];
        long[] blocks = [reader.Superblock.IFileRoot.Address, reader.Superblock.MFileRoot.Address, .. chosen];
        return [new(0, Superblock.ReservedBlocks), .. blocks.Distinct().Select(address => new BlockRange(address, 1))];
    }
}

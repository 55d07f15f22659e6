using LimeFs.Core;
using LimeFs.Core.Relocation;
using LimeFs.Crash.Tests.Simulator;
using LimeFs.Format.Superblocks;
using LimeFs.Format.Text;
using LimeFs.Layout.Extents;
using LimeFs.Testing.Devices;
using LimeFs.Testing.Volumes;

namespace LimeFs.Crash.Tests.PowerCuts;

public sealed class UpgradeTests
{
    // Its journal has 32 MiB in format 1, and 40 in format 2.
    private const long VolumeBytes = 10L << 30;

    public static TheoryData<VolumeMode, bool> ModesAndPlaces =>
        [(VolumeMode.Extent, false), (VolumeMode.Log, false), (VolumeMode.Extent, true)];

    [Theory]
    [MemberData(nameof(ModesAndPlaces))]
    public void A_cut_upgrade_of_a_full_volume_leaves_either_format_and_the_next_finishes_it(
        VolumeMode mode, bool hasJournalAtEnd)
    {
        var simulator = new PowerCutSimulator(seed: 1);

        // A log's reserve grows by a thirtieth of the volume.
        long freeBlocks = VolumeBytes / Blocks.Size / (mode == VolumeMode.Log ? 25 : 100);
        using var mount = simulator.Mount(Filled(mode, hasJournalAtEnd, freeBlocks));
        long movedBytes = 0;
        var moments = mount.Apply(new Maintenance("upgrade", driver => movedBytes = Upgrade(driver.Volume)));
        Assert.Equal((2u, 10_240), (mount.Volume.Superblock.Version, mount.Volume.Superblock.Journal.Length));
        Assert.NotEqual(0, movedBytes);
        simulator.VerifyEveryCopy(moments, "upgrade");
        var versions = new HashSet<uint>();
        foreach (var moment in moments)
        {
            using var again = simulator.Mount(simulator.Crash(moment, "upgrade").Durable);
            versions.Add(again.Volume.Superblock.Version);
            again.Apply(new Maintenance("upgrade again", driver => Upgrade(driver.Volume)));
            Assert.Equal(2u, again.Volume.Superblock.Version);
            simulator.Verify([again.Now], $"upgraded again after {moment.Name}");
        }

        Assert.Equal([1u, 2u], versions.Order());
        simulator.Verify(RandomWork.For(mount.Model, seed: 1, 20).SelectMany(mount.Apply), "upgraded");
        Effort.Report(simulator.Images, "crash images of upgrade");
    }

    [Theory]
    [ClassData(typeof(BothModes))]
    public void A_volume_with_too_little_room_is_told_how_much_and_can_record_once_it_has_that(VolumeMode mode)
    {
        using var paths = new TestVolume(Filled(mode, hasJournalAtEnd: false, freeBlocks: 2048));
        long writes = paths.Memory.Writes;
        string refusal = Assert.Throws<FileSystemException>(() => Upgrade(paths.Volume)).Message;
        string[] words = refusal[..refusal.IndexOf(" too little", StringComparison.Ordinal)].Split(' ');
        long missingBytes = ByteSize.Parse(words[^2] + words[^1]);
        Assert.Equal(writes, paths.Memory.Writes);

        // The message rounds.
        paths.Volume.Files.PunchHole(paths.Find("/ballast"), 5L << 30, missingBytes + (missingBytes / 100));
        Upgrade(paths.Volume);
        paths.Remount();

        Assert.Equal(2u, paths.Volume.Superblock.Version);
        Assert.InRange(paths.Volume.GetSpace().AvailableBlocks, 1, 2048);
        Assert.Equal("footage"u8, paths.ReadAll(paths.MakeFile("new", "footage"u8)));
    }

    private static long Upgrade(Volume volume) => volume.Upgrade(_ => { }, CancellationToken.None);

    /// <summary>Files and tree blocks lie at both ends of the data area, with free holes all over it.</summary>
    private static MemoryDevice Filled(VolumeMode mode, bool hasJournalAtEnd, long freeBlocks)
    {
        const int Holes = 8;
        var image = TestVolume.Format(mode, hasJournalAtEnd ? 64 << 20 : VolumeBytes, version: 1);
        image.SizeBytes = VolumeBytes;
        return Images.Prepared(image, paths =>
        {
            var files = paths.Volume.Files;
            paths.Volume.Grow();
            Enumerable.Range(0, 40).ToList().ForEach(number =>
                paths.MakeFile($"/{number}", TestVolume.Pattern(1 + (number * 500), number)));
            paths.Volume.Checkpoint();
            if (hasJournalAtEnd)
            {
                var area = paths.Volume.Superblock.DataArea;
                using var relocator = new Relocator(paths.Volume, bufferBlocks: 256);
                long last = paths.Find("/39");
                var move = BlockMove.Of(last, paths.ExtentsOf(last)[0], area.End - 2050);
                Assert.Single(relocator.Move([move], CancellationToken.None));
            }

            long ballast = paths.Make("/ballast");
            long blocks = paths.Volume.GetSpace().AvailableBlocks;
            files.Allocate(ballast, 0, Blocks.ToBytes(blocks), keepSize: true);
            for (int hole = 1; hole <= Holes; hole++)
            {
                long offset = Blocks.ToBytes(hole * blocks / (Holes + 1));
                files.PunchHole(ballast, offset, Blocks.ToBytes(freeBlocks / Holes));
            }
        });
    }
}

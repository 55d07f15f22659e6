using LimeFs.Crash.Tests.Devices;
using LimeFs.Crash.Tests.Simulator;
using LimeFs.Layout.Extents;
using LimeFs.Testing.Devices;
using LimeFs.Testing.Model;
using LimeFs.Testing.Volumes;
using LogFs.Cleaner;
using LogFs.Cleaner.Reporting;

namespace LimeFs.Crash.Tests.PowerCuts;

public sealed class CleaningTests
{
    public static MatrixTheoryData<Setup, CleaningStrategy> EveryStrategy =>
        new(Enum.GetValues<Setup>(), Enum.GetValues<CleaningStrategy>());

    [Theory]
    [MemberData(nameof(EveryStrategy))]
    public void Cleaning_survives_a_cut_at_every_flush(Setup setup, CleaningStrategy strategy)
    {
        var simulator = new PowerCutSimulator(seed: 1, options: setup.Options());
        for (int seed = 0; seed < Effort.Of(1, 4); seed++)
        {
            var options = new CleaningOptions { Strategy = strategy, MemoryBytes = 256 << 10, Online = seed % 2 == 1 };
            Clean(simulator, Aged(setup, seed), options);
        }

        Effort.Report(simulator.Images, "crash images of cleaning");
    }

    [Theory]
    [ClassData(typeof(EverySetup))]
    public void Cleaning_for_a_free_run_survives_a_cut_at_every_flush(Setup setup)
    {
        var simulator = new PowerCutSimulator(seed: 1, options: setup.Options());
        Clean(simulator, Aged(setup, seed: 0), new CleaningOptions { FreeBytes = 1 << 20 });
        Effort.Report(simulator.Images, "crash images of cleaning");
    }

    [Theory]
    [ClassData(typeof(EverySetup))]
    public void The_simulator_finds_the_loss_when_moved_data_is_not_flushed(Setup setup)
    {
        var simulator = new PowerCutSimulator(seed: 1, ignored: FlushKind.Data, options: setup.Options());
        var options = new CleaningOptions { Strategy = CleaningStrategy.Defragment };

        Assert.Throws<BrokenPromiseException>(() => Clean(simulator, Aged(setup, seed: 0), options));
    }

    private static void Clean(PowerCutSimulator simulator, MemoryDevice image, CleaningOptions options)
    {
        using var mount = simulator.Mount(image);
        CleaningReport? report = null;
        mount.Apply(Maintenance.StartJournal);

        var clean = new Maintenance($"{options}", driver => report = VolumeCleaner.Clean(driver.Volume, options));
        var moments = mount.Apply(clean);

        // What comes next lands on the blocks that the cleaner freed.
        Operation[] after =
            [new Operation.Create("/after"), new Operation.Write("/after", 0, 200_000, Seed: 1), new Operation.Sync()];
        simulator.Verify([.. moments, .. after.SelectMany(mount.Apply), mount.Now], "cleaning");
        Assert.True(report?.PlannedBytes > 0, $"There was nothing to move: {report}");
    }

    /// <summary>Small fragmented files among reserved blocks, with so little room that cleaning takes passes.</summary>
    private static MemoryDevice Aged(Setup setup, int seed) => Images.Prepared(Images.Used(setup), volume =>
    {
        const int Files = 12;
        var random = new Random(seed);
        long[] files = [.. Enumerable.Range(0, Files).Select(number => volume.Make($"/{number}"))];
        long ballast = volume.Make("/ballast");
        long gaps = volume.Make("/gaps");
        for (int round = 0; volume.Volume.GetSpace().AvailableBlocks > 120; round++)
        {
            long file = files[random.Next(Files)];
            long size = volume.Volume.Inodes.GetStatus(file).Record.Size;
            long offset = Blocks.ToBytes(round * 100);
            volume.Volume.Files.Write(file, size, TestVolume.Pattern(random.Next(1, 30_000), round));
            volume.Volume.Files.Allocate(ballast, offset, Blocks.ToBytes(random.Next(1, 80)), keepSize: true);
            volume.Volume.Files.Allocate(gaps, offset, Blocks.ToBytes(random.Next(1, 20)), keepSize: true);
            volume.Volume.Sync();
        }

        volume.Delete("/gaps");
    });
}

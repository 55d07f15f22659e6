using LimeFs.Crash.Tests.Devices;
using LimeFs.Crash.Tests.Simulator;
using LimeFs.Testing.Model;
using LimeFs.Testing.Volumes;

namespace LimeFs.Crash.Tests.PowerCuts;

public sealed class RecoveryTests
{
    // Checksums are invalidated only where data has them and is overwritten in place.
    public static TheoryData<Setup, FlushKind> EveryFlush =>
    [
        .. from setup in Enum.GetValues<Setup>()
           from flush in Enum.GetValues<FlushKind>()
           where flush != FlushKind.ChecksumInvalidations || setup is Setup.Extent or Setup.ExtentOnDisk
           select (setup, flush),
    ];

    [Theory]
    [ClassData(typeof(EverySetup))]
    public void Recovery_survives_a_second_cut(Setup setup)
    {
        var simulator = new PowerCutSimulator(seed: 1, options: setup.Options());
        foreach (var moment in MomentsOfEveryKind(simulator, setup).Concat(RandomMoments(simulator, setup)))
        {
            simulator.VerifyRecovery(moment, "first mount");
        }

        Effort.Report(simulator.Images, "crash images of recovery");
    }

    [Theory]
    [ClassData(typeof(EverySetup))]
    public void A_killed_daemon_then_a_mount_then_a_power_cut_lose_nothing(Setup setup)
    {
        var simulator = new PowerCutSimulator(seed: 1, options: setup.Options());
        CutAndKill(simulator, setup);
        foreach (var moment in RandomMoments(simulator, setup))
        {
            simulator.VerifyKill(moment, "random work");
        }

        Effort.Report(simulator.Images, "crash images after a killed daemon");
    }

    // The test above runs the very same steps with every flush in place.
    [Theory]
    [MemberData(nameof(EveryFlush))]
    public void The_simulator_finds_the_loss_when_a_flush_is_left_out(Setup setup, FlushKind flush)
    {
        var simulator = new PowerCutSimulator(seed: 1, ignored: flush, options: setup.Options());

        Assert.Throws<BrokenPromiseException>(() => CutAndKill(simulator, setup));
    }

    private static void CutAndKill(PowerCutSimulator simulator, Setup setup)
    {
        var moments = MomentsOfEveryKind(simulator, setup);
        simulator.VerifyEveryCopy(moments, "first mount");
        moments.ForEach(moment => simulator.VerifyKill(moment, "first mount"));
    }

    /// <summary>
    /// A checkpoint, then a journal record that frees blocks, leaves an orphan and writes past a synced end, one that
    /// points at data, and an overwrite.
    /// </summary>
    private static List<Moment> MomentsOfEveryKind(PowerCutSimulator simulator, Setup setup)
    {
        using var mount = simulator.Mount(Images.Used(setup));
        Operation[] operations =
        [
            new Operation.Create("/kept"), new Operation.Write("/kept", 0, 5000, Seed: 1),
            new Operation.Create("/deleted"), new Operation.Write("/deleted", 0, 30_000, Seed: 2),
            new Operation.Create("/orphan"), new Operation.Write("/orphan", 0, 9000, Seed: 3),
            new Operation.Open("/orphan", "#orphan"),
            new Operation.Checkpoint(),
            new Operation.Remove("/deleted"), new Operation.Remove("/orphan"),
            new Operation.Write("/kept", 5000, 9000, Seed: 4),
            new Operation.Sync(),
            new Operation.Write("/kept", 14_000, 5000, Seed: 5), Maintenance.WriteBack("/kept"), new Operation.Sync(),
            new Operation.Write("/kept", 100, 5000, Seed: 6), Maintenance.WriteBack("/kept"), new Operation.Sync(),
        ];
        return [.. operations.SelectMany(mount.Apply), mount.Now];
    }

    private static IEnumerable<Moment> RandomMoments(PowerCutSimulator simulator, Setup setup)
    {
        using var mount = simulator.Mount(Images.NearlyFull(setup, freeBlocks: 60));
        var moments = RandomWork.For(mount.Model, seed: 7, Effort.Of(100, 600)).SelectMany(mount.Apply);
        foreach (var moment in moments.Where((_, index) => index % Effort.Of(23, 5) == 4))
        {
            yield return moment;
        }
    }
}

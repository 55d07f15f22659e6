using LimeFs.Core;
using LimeFs.Crash.Tests.Devices;
using LimeFs.Crash.Tests.Simulator;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Allocation;
using LimeFs.Testing.Model;
using LimeFs.Testing.Volumes;

namespace LimeFs.Crash.Tests.PowerCuts;

public sealed class LongRunTests
{
    [Theory]
    [ClassData(typeof(EverySetup))]
    public void Random_work_on_a_nearly_full_volume_survives_a_cut_at_every_flush(Setup setup)
    {
        var allocators = Enum.GetValues<AllocatorKind>().Where(kind => kind != AllocatorKind.Log).ToArray();
        long images = 0, refusals = 0;
        for (int seed = 0; seed < Effort.Of(1, allocators.Length); seed++)
        {
            var simulator = new PowerCutSimulator(seed, options: setup.Options());
            var options = setup.Options() with { Allocator = allocators[seed % allocators.Length] };
            var disk = Cut.Of(Images.NearlyFull(setup, freeBlocks: 60));
            for (int mounts = 0; mounts < Effort.Of(2, 3); mounts++)
            {
                using var mount = new RecordedMount(simulator.NewDevice(disk), options: options);
                var work = RandomWork.For(mount.Model, (seed * 100) + mounts, Effort.Of(120, 300));
                foreach (var (index, operation) in work.Index())
                {
                    simulator.Verify(mount.Apply(operation), $"seed {seed}, mount {mounts}, operation {index}");
                    refusals += mount.LastError == Errno.NoSpace ? 1 : 0;
                }

                disk = simulator.Crash(mount.Now, $"seed {seed}, mount {mounts}");
            }

            images += simulator.Images;
        }

        Effort.Report(refusals, "operations refused for lack of room");
        Effort.Report(images, "crash images of long runs");
    }

    [Theory]
    [ClassData(typeof(EverySetup))]
    public void A_recorder_survives_cuts_across_journal_laps_and_log_wraps(Setup setup)
    {
        var simulator = new PowerCutSimulator(seed: 2, options: setup.Options());
        using var mount = simulator.Mount(Images.NearlyFull(setup, freeBlocks: 240));
        long laps = 0, wraps = 0, lastAddress = 0;
        foreach (var (index, operation) in Recordings(Effort.Of(30, 100)).Index())
        {
            long checkpoints = mount.Volume.GetCounters().Checkpoints;
            var moments = mount.Apply(operation);
            Assert.Null(mount.LastError);
            bool lapped = checkpoints > 0
                && operation is Operation.Sync
                && mount.Volume.GetCounters().Checkpoints > checkpoints;
            long address = moments.Count > 1 ? moments[0].Cut.Pending[^1].Address : lastAddress;
            bool wrapped = address < lastAddress;
            (laps, wraps, lastAddress) = (laps + (lapped ? 1 : 0), wraps + (wrapped ? 1 : 0), address);
            if (Effort.IsSoak || lapped || (wrapped && setup.Mode() == VolumeMode.Log) || index % 13 == 0)
            {
                simulator.VerifyEveryCopy(moments, $"operation {index}");
            }
        }

        Effort.Report(laps, "journal laps");
        Effort.Report(simulator.Images, "crash images of long runs");
        if (setup.Mode() == VolumeMode.Log)
        {
            Effort.Report(wraps, "log wraps");
        }
    }

    [Theory]
    [ClassData(typeof(EverySetup))]
    public void A_stream_survives_cuts_while_its_head_moves_and_while_one_write_fills_the_volume(Setup setup)
    {
        var simulator = new PowerCutSimulator(seed: 3, options: setup.Options());
        using var mount = simulator.Mount(Images.NearlyFull(setup, freeBlocks: 480));
        var tooLong = new Operation.Write("#s", 1_100_000, 2_000_000, Seed: 3);
        Operation[] operations =
        [
            new Operation.Create("/stream"), new Operation.Open("/stream", "#s"),
            new Operation.Write("#s", 0, 18_800, Seed: 1), new Operation.Sync("#s"),
            new Operation.Write("#s", 18_800, 1_081_200, Seed: 2), new Operation.Sync("#s"),
            tooLong, new Operation.Sync("#s"),
            new Operation.Write("#s", 100, 1_500_000, Seed: 4), Maintenance.Unmount,
        ];

        simulator.Verify([.. operations.SelectMany(mount.Apply), mount.Now], "stream");

        Assert.InRange(tooLong.AcceptedBytes, 1, tooLong.Length - 1);
        Effort.Report(simulator.Images, "crash images of long runs");
    }

    // Each is synced after every write, and the oldest makes room.
    private static IEnumerable<Operation> Recordings(int count)
    {
        const int Kept = 5, WritesEach = 6, WriteBytes = 18_800;
        for (int number = 0; number < count; number++)
        {
            if (number >= Kept)
            {
                yield return new Operation.Remove($"/{number - Kept}");
            }

            yield return new Operation.Create($"/{number}");
            yield return new Operation.Open($"/{number}", "#r");
            for (int write = 0; write < WritesEach; write++)
            {
                int seed = (number * WritesEach) + write;
                yield return new Operation.Write("#r", write * WriteBytes, WriteBytes, seed);
                yield return new Operation.Sync("#r");
            }

            yield return new Operation.Close("#r");
        }
    }
}

using LimeFs.Core;
using LimeFs.Crash.Tests.Devices;
using LimeFs.Crash.Tests.Simulator;
using LimeFs.Format.Superblocks;
using LimeFs.Testing.Model;
using LimeFs.Testing.Volumes;

namespace LimeFs.Crash.Tests.Concurrency;

public sealed class CommitTimerTests
{
    public static MatrixTheoryData<VolumeMode, long> WithAndWithoutBursts =>
        new(Enum.GetValues<VolumeMode>(), [0, 8 << 20]);

    [Theory]
    [MemberData(nameof(WithAndWithoutBursts))]
    public void A_change_is_durable_within_the_interval_though_others_keep_coming(VolumeMode mode, long burstBytes)
    {
        var interval = TimeSpan.FromMilliseconds(50);
        var clock = new ManualClock();
        var device = new RecordingDevice(Cut.Of(Images.Used(mode))) { NotesCuts = false };
        var options = new VolumeOptions { CommitInterval = interval, BurstBytes = burstBytes, Clock = clock };
        using var mount = new RecordedMount(device, options: options);
        Operation[] firstChanges =
        [
            new Operation.Create("/a"),
            new Operation.Write("/a", 0, 9000, Seed: 1), new Operation.Write("/a", 100, 10, Seed: 2),
            new Operation.Truncate("/a", 4096), new Operation.Rename("/a", "/b"), new Operation.Remove("/b"),
        ];

        foreach (var (index, change) in firstChanges.Index())
        {
            long commits = mount.Volume.GetCounters().Commits;
            mount.Apply(change);
            var changed = Snapshot.Of(mount.Model);
            bool hasCommitted = SpinWait.SpinUntil(() => mount.Volume.GetCounters().Commits > commits, interval);
            Assert.False(hasCommitted, "It did not wait for more.");

            clock.Advance(interval * 0.5);
            if (index % 2 == 1)
            {
                mount.Apply(new Operation.ChangeMode("", 0b111_101_101));
            }

            clock.Advance(interval * 0.45);
            Patience.WaitUntil(() => mount.Volume.GetCounters().Commits > commits);
            Assert.Null(changed.FindDifference(Images.Contents(device.CutNow().Durable)));
        }
    }
}

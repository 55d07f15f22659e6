using LimeFs.Core;
using LimeFs.Crash.Tests.Devices;
using LimeFs.Crash.Tests.Simulator;
using LimeFs.Format.Superblocks;
using LimeFs.Testing.Volumes;

namespace LimeFs.Crash.Tests.Faults;

public sealed class EarlyFlushTests
{
    private const int SweepBytes = 8 << 20;

    [Theory]
    [ClassData(typeof(BothModes))]
    public void Every_second_sweep_of_a_stream_is_flushed_unasked_and_a_failure_there_fails_the_next_fsync(
        VolumeMode mode)
    {
        var disk = new FaultyDisk(TestVolume.Format(mode, 64 << 20));
        var options = disk.Options with { BackgroundWork = true, CommitInterval = TimeSpan.FromHours(1) };
        using var volume = new TestVolume(disk.Device, options);
        long file = volume.Make("/stream");
        long flushes = volume.Volume.GetCounters().DeviceFlushes;
        void WriteAndAwaitSweep(int number)
        {
            volume.Volume.Files.Write(file, (long)number * SweepBytes, new byte[SweepBytes]);
            Patience.WaitUntil(() => volume.Volume.GetCounters().BufferedBytes == 0);
        }

        WriteAndAwaitSweep(0);
        WriteAndAwaitSweep(1);
        Patience.WaitUntil(() => disk.Device.Count(Request.Flush) > flushes);
        WriteAndAwaitSweep(2);
        var counters = volume.Volume.GetCounters();
        Assert.Equal((flushes + 1, 0), (counters.DeviceFlushes, counters.Commits));

        disk.Fails = (request, _) => request == Request.Flush && disk.Faults == 0;
        WriteAndAwaitSweep(3);
        Patience.WaitUntil(() => volume.Volume.IsReadOnly);

        TestVolume.AssertFails(Errno.InputOutput, () => volume.Volume.Files.Sync(file));
        Assert.Equal(0, disk.RequestsAfterLoss);
    }
}

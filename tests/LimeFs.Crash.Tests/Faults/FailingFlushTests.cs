using LimeFs.Core;
using LimeFs.Core.Disk;
using LimeFs.Crash.Tests.Devices;
using LimeFs.Crash.Tests.EngineSimulator;
using LimeFs.Crash.Tests.Simulator;
using LimeFs.Testing.Volumes;

namespace LimeFs.Crash.Tests.Faults;

public sealed class FailingFlushTests
{
    // Format 1 has no checksums that would catch the stale blocks.
    [Theory]
    [InlineData(Request.Write)]
    [InlineData(Request.Flush)]
    public void Nothing_stale_is_read_while_the_disk_is_asked_whether_it_has_gone(Request failing)
    {
        byte[] film = TestVolume.Pattern(40_000, seed: 1);
        for (int seed = 0; seed < 30; seed++)
        {
            var platform = new SimulatedPlatform(seed);
            var cache = new RecordingDevice(Cut.Of(Images.Used(Setup.Format1Extent))) { NotesCuts = false };
            using var disk = new SimulatedDisk(cache, platform, new Random(seed), seeks: true, () => { });
            var options = TestVolume.Deterministic with
            {
                Platform = platform,
                Seeks = false,
                Reconnection = new Reconnection(disk, TimeSpan.FromMinutes(5)),
            };
            void Main()
            {
                using var volume = new TestVolume(disk, options);
                long inode = volume.MakeFile("/film", film);
                Assert.NotEmpty(volume.ExtentsOf(inode));
                volume.MakeFile("/other", film);
                var player = platform.StartThread("player", () => TestVolume.AssertFails(Errno.InputOutput, () =>
                {
                    while (true)
                    {
                        Assert.True(volume.ReadAll("/film").SequenceEqual(film), $"Seed {seed} reads stale bytes.");
                    }
                }));
                disk.Fault = (failing, 0);
                TestVolume.AssertFails(Errno.InputOutput, volume.Volume.Sync);
                player.Join();
            }

            platform.Run(Main, Patience.ForWhatMustHappen);
        }
    }
}

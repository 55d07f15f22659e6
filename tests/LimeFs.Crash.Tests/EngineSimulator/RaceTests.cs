using LimeFs.Core;
using LimeFs.Core.Retention;
using LimeFs.Crash.Tests.Simulator;
using LimeFs.Format.Control;
using LimeFs.Format.Items;
using LimeFs.Format.Superblocks;
using LimeFs.Format.Text;
using LimeFs.Testing.Volumes;

namespace LimeFs.Crash.Tests.EngineSimulator;

/// <summary>Particular calls at once, each in many interleavings.</summary>
public sealed class RaceTests
{
    private const int Interleavings = 60;
    private const int MiB = 1 << 20;

    [Fact]
    public void A_first_rule_deletes_nothing_for_a_reservation_that_is_then_refused() => Race((volume, platform) =>
    {
        long folder = volume.Make("/clips", FileType.Directory);
        string[] clips = [.. Enumerable.Range(0, 4).Select(number => $"/clips/{number}")];
        Array.ForEach(clips, clip => volume.MakeFile(clip, new byte[4096]));
        long large = volume.Make("/large");
        var rule = new RetentionRule { KeepFree = new SizeOrShare(MiB, null) };

        var owner = platform.StartThread("owner", () => volume.Volume.Rules.Editor.Set(folder, rule, Credentials.Root));
        TestVolume.AssertFails(Errno.NoSpace, () => volume.Volume.Files.Allocate(large, 0, 20 * MiB, keepSize: false));
        owner.Join();

        Assert.All(clips, clip => Assert.Equal(4096, volume.Stat(clip).Size));
    });

    private static void Race(Action<TestVolume, SimulatedPlatform> calls)
    {
        for (int seed = 0; seed < Interleavings; seed++)
        {
            var platform = new SimulatedPlatform(seed);
            void Main()
            {
                var options = new VolumeOptions { Platform = platform };
                using var volume = TestVolume.Create(VolumeMode.Extent, Images.SmallestBytes, options);
                calls(volume, platform);
            }

            platform.Run(Main, Patience.ForWhatMustHappen);
        }
    }
}

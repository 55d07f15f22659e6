using LimeFs.Layout.Allocation;
using LimeFs.Testing.Model;
using LimeFs.Testing.Volumes;

namespace LimeFs.Core.Tests;

/// <summary>
/// Random operations against Core and the model, with remounts, crashes after a sync, and fsck between.
/// </summary>
public class ModelTests
{
    public static TheoryData<Setup, int> SetupsAndSeeds =>
    [
        .. from setup in Enum.GetValues<Setup>()
           from seed in Enumerable.Range(1, setup.Version() == 1 ? 1 : 2)
           select (setup, seed),
    ];

    [Theory]
    [MemberData(nameof(SetupsAndSeeds))]
    public void Small_files_match_the_model(Setup setup, int seed) =>
        Assert.Equal(0, Run(
            setup, seed, setup.Options(), volumeBytes: 64 << 20, maxFileBytes: 100_000, maxPaths: 60, steps: 5000));

    [Theory]
    [MemberData(nameof(SetupsAndSeeds))]
    public void A_volume_that_keeps_filling_matches_the_model(Setup setup, int seed) =>
        Assert.NotEqual(0, Run(
            setup, seed, setup.Options(), volumeBytes: 16 << 20, maxFileBytes: 3_000_000, maxPaths: 60, steps: 1200));

    [Theory]
    [ClassData(typeof(EverySetup))]
    public void A_tiny_cache_and_background_work_change_nothing(Setup setup)
    {
        var options = setup.Options() with
        {
            BackgroundWork = true,
            CacheBytes = 1,
            BurstBytes = setup.Journals() ? 0 : 64 << 10,
            BufferBytes = 256 << 10,
            CommitInterval = TimeSpan.FromMilliseconds(2),
        };
        Assert.Equal(0, Run(
            setup, seed: 4, options, volumeBytes: 64 << 20, maxFileBytes: 40_000, maxPaths: 1000, steps: 6000));
    }

    [Theory]
    [InlineData(AllocatorKind.LimeFs2006)]
    [InlineData(AllocatorKind.Fat)]
    [InlineData(AllocatorKind.Ffs)]
    [InlineData(AllocatorKind.FfsRealloc)]
    public void Every_allocator_matches_the_model(AllocatorKind allocator)
    {
        var options = TestVolume.Deterministic with { Allocator = allocator };
        Run(Setup.Extent, seed: 5, options, volumeBytes: 16 << 20, maxFileBytes: 2_000_000, maxPaths: 60, steps: 600);
    }

    /// <summary>Returns how often the volume was full.</summary>
    private static int Run(
        Setup setup, int seed, VolumeOptions options, long volumeBytes, int maxFileBytes, int maxPaths, int steps)
    {
        using var volume = new TestVolume(setup.Format(volumeBytes), options);
        var driver = new VolumeDriver(volume);
        var model = new ModelFileSystem();
        var generator = new OperationGenerator(seed, model, maxFileBytes, maxPaths);
        int timesFull = 0;
        for (int step = 1; step <= steps; step++)
        {
            timesFull += generator.Next().ApplyToBoth(driver, model) == Errno.NoSpace ? 1 : 0;
            if (step % 100 == 0)
            {
                foreach (var (handle, file) in model.Handles)
                {
                    Assert.True(file.Content.AsSpan().SequenceEqual(volume.ReadAll(driver.Handles[handle])));
                }

                Assert.Null(Snapshot.Of(model).FindDifference(Snapshot.Of(volume)));
            }

            if (step % 300 == 0)
            {
                volume.Volume.Sync();
                Assert.Equal(0, volume.Volume.Engine.Catalog.Cache.ReadsUnderLock);
                Action restart = step % 900 == 0 ? volume.Remount : volume.Crash;
                restart();
                model.Handles.Clear();
                driver.Handles.Clear();
                Assert.Null(Snapshot.Of(model).FindDifference(Snapshot.Of(volume)));
            }
        }

        return timesFull;
    }
}

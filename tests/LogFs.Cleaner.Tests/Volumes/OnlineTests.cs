using System.Text;
using LimeFs.Core;
using LimeFs.Format.Items;
using LimeFs.Format.Superblocks;
using LimeFs.Testing.Volumes;

namespace LogFs.Cleaner.Tests.Volumes;

public sealed class OnlineTests
{
    public static MatrixTheoryData<VolumeMode, CleaningStrategy> Cases => new(
        Enum.GetValues<VolumeMode>(), [CleaningStrategy.Compact, CleaningStrategy.Defragment, CleaningStrategy.Plug]);

    [Theory]
    [MemberData(nameof(Cases))]
    public void Files_that_come_grow_and_go_between_passes_do_not_stop_a_run(VolumeMode mode, CleaningStrategy strategy)
    {
        using var volume = StrategyTests.Untidy(mode, share: 0.6);
        var entries = volume.Volume.Names.List(volume.Find("d3"), DirectoryEntry.FirstPosition, int.MaxValue);
        var doomed = new Queue<DirectoryEntry>(entries);
        byte[] content = TestVolume.Pattern(30_000, seed: 2);
        long stream = volume.MakeFile("stream", content);
        volume.Volume.Files.Open(stream, writable: true);
        int passes = 0;

        var report = VolumeCleaner.Clean(volume.Volume, new() { Strategy = strategy, Online = true }, _ =>
        {
            volume.Volume.Files.Write(stream, ++passes * content.Length, content);
            volume.MakeFile($"new{passes}", content);
            if (doomed.TryDequeue(out var entry))
            {
                volume.Delete($"d3/{Encoding.Latin1.GetString(entry.Name)}");
            }

            volume.Volume.Sync();
        }, TestContext.Current.CancellationToken);
        var files = UntidyFiles.Describe(volume);
        volume.Crash();

        TestContext.Current.TestOutputHelper!.WriteLine(report.ToString());
        Assert.Equal(1, report.BusyFiles);
        Assert.InRange(report.SkippedBytes, 0, report.PlannedBytes / 2);
        Assert.Equal(files, UntidyFiles.Describe(volume));
        Assert.Equal(
            Enumerable.Repeat(content, passes + 1).SelectMany(bytes => bytes).ToArray(), volume.ReadAll(stream));
    }

    [Theory]
    [MemberData(nameof(Cases))]
    public async Task Readers_never_see_a_wrong_byte(VolumeMode mode, CleaningStrategy strategy)
    {
        using var volume = TestVolume.Create(mode, options: new VolumeOptions { CacheBytes = 1 });
        UntidyFiles.Make(volume, share: 0.8);
        var files = UntidyFiles.Describe(volume);

        var cleaning = Task.Factory.StartNew(
            () => StrategyTests.Clean(volume, new() { Strategy = strategy, Online = true }),
            CancellationToken.None,
            TaskCreationOptions.LongRunning,
            TaskScheduler.Default);
        try
        {
            do
            {
                Assert.Equal(files, UntidyFiles.Describe(volume));
            }
            while (!cleaning.IsCompleted);
        }
        finally
        {
            await cleaning;
        }

        Assert.NotEqual(0, (await cleaning).Cost.MovedBytes);
        volume.Remount();
    }
}

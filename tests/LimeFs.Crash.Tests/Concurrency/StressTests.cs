using System.Collections.Concurrent;
using System.Globalization;
using LimeFs.Core;
using LimeFs.Crash.Tests.Devices;
using LimeFs.Crash.Tests.Simulator;
using LimeFs.Testing.Devices;
using LimeFs.Testing.Volumes;
using LogFs.Cleaner;

namespace LimeFs.Crash.Tests.Concurrency;

/// <summary>The seed fixes what each thread does. How their steps interleave is up to the machine.</summary>
public sealed class StressTests
{
    private const int RecorderCount = 6;

    private readonly ConcurrentDictionary<int, Recording> _recordings = new();

    [Theory]
    [ClassData(typeof(EverySetup))]
    public async Task Recorders_readers_and_the_cleaner_share_a_full_volume_through_power_cuts(Setup setup)
    {
        var device = new RecordingDevice(Cut.Of(Images.Used(setup))) { NotesCuts = false };
        var simulator = new PowerCutSimulator(seed: 1);
        var options = setup.Options() with
        {
            BackgroundWork = true,
            CommitInterval = TimeSpan.FromMilliseconds(20),
            CacheBytes = 1 << 16,
        };
        using var volume = new TestVolume(device, options);
        var strategies = Enum.GetValues<CleaningStrategy>();
        var recorders = Enumerable.Range(1, RecorderCount)
            .Select(seed => new Recorder(volume, seed, _recordings))
            .ToList();
        Assert.All(recorders, recorder => recorder.MakeFolder());
        var recording = Task.WhenAll(
            recorders.Select(recorder => Patience.Start(() => recorder.Record(Effort.Of(20, 200)))));
        Task Repeat(int seed, Action<Random> step) => Patience.Start(() =>
        {
            for (var random = new Random(seed); !recording.IsCompleted; Thread.Sleep(1))
            {
                step(random);
            }
        });

        await Patience.Finish(
            recording,
            Repeat(1, random => ReadSome(volume.Volume, random)),
            Repeat(2, random => ReadSome(volume.Volume, random)),
            Repeat(3, random => VolumeCleaner.Clean(
                volume.Volume,
                new CleaningOptions { Strategy = strategies[random.Next(strategies.Length)], Online = true })),
            Repeat(4, _ => CutPower(device, simulator)));

        volume.Volume.Close();
        var kept = _recordings.Values.Where(file => !file.IsBeingDeleted);
        AssertHolds(device.CutNow().Durable, kept.ToDictionary(file => file.Number, file => file.SizeBytes));
        Effort.Report(recorders.Sum(recorder => recorder.Refusals), "operations refused for lack of room");
        Effort.Report(simulator.Images, "crash images of many threads");
    }

    private static void AssertHolds(MemoryDevice image, Dictionary<int, int> leastBytes)
    {
        TestVolume.AssertClean(image);
        static int NumberOf(string path) =>
            int.Parse(Path.GetFileNameWithoutExtension(path), CultureInfo.InvariantCulture);

        var files = Images.Contents(image).Entries.Where(entry => entry.Key.Count('/') == 2)
            .ToDictionary(entry => NumberOf(entry.Key), entry => entry.Value.Content);
        Assert.All(leastBytes, promised => Assert.InRange(files[promised.Key].Length, promised.Value, int.MaxValue));
        Assert.All(files, file => Recording.AssertRight(file.Key, offset: 0, file.Value));
    }

    private void CutPower(RecordingDevice device, PowerCutSimulator simulator)
    {
        var synced = _recordings.Values
            .Select(recording => (Recording: recording, Bytes: recording.SyncedBytes))
            .ToList();
        var cut = device.CutNow();
        var promised = synced
            .Where(file => file.Bytes > 0 && !file.Recording.IsBeingDeleted)
            .ToDictionary(file => file.Recording.Number, file => file.Bytes);
        foreach (var image in simulator.ImagesOf(cut))
        {
            AssertHolds(image.Device, promised);
        }
    }

    private void ReadSome(Volume volume, Random random)
    {
        var buffer = new byte[random.Next(1, 200_000)];
        foreach (var recording in _recordings.Values.Where(recording => !recording.IsBeingDeleted))
        {
            try
            {
                int offset = random.Next((int)volume.Inodes.GetStatus(recording.Inode).Record.Size);
                int length = volume.Files.Read(recording.Inode, offset, buffer);
                Recording.AssertRight(recording.Number, offset, buffer.AsSpan(0, length));
            }
            catch (FileSystemException error) when (error.Error == Errno.Stale && recording.IsBeingDeleted)
            {
                // Its recorder was quicker.
            }
        }
    }
}

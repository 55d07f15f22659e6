using LimeFs.Core;
using LimeFs.Core.Replacement;
using LimeFs.Crash.Tests.Devices;
using LimeFs.Crash.Tests.EngineSimulator;
using LimeFs.Crash.Tests.Simulator;
using LimeFs.Format.Superblocks;
using LimeFs.Testing.Devices;
using LimeFs.Testing.Volumes;

namespace LimeFs.Crash.Tests.Replacement;

/// <summary>A move on the simulator's threads and disks, where a writer's syncs come between its last steps.</summary>
public sealed class SimulatedMoveTests
{
    private const int MiB = 1 << 20;
    private const int DiskBytes = 128 * MiB;
    private const int Streams = 12;
    private const int EarlyBytes = 300_000;

    [Theory]
    [ClassData(typeof(BothModes))]
    public void What_is_written_back_and_synced_just_before_the_switch_reaches_the_new_disk(VolumeMode mode)
    {
        long steps = 0;
        for (int seed = 0; seed < 8; seed++)
        {
            var (platform, random) = (new SimulatedPlatform(seed), new Random(seed));
            platform.Run(() => steps += Move(mode, platform, random), Patience.ForWhatMustHappen);
        }

        Assert.NotEqual(0, steps);
    }

    /// <summary>Returns how many steps of write-back were left after the rounds.</summary>
    private static long Move(VolumeMode mode, SimulatedPlatform platform, Random random)
    {
        SimulatedDisk DiskOf(MemoryDevice image) =>
            new(new RecordingDevice(Cut.Of(image)) { NotesCuts = false }, platform, random, seeks: true, () => { });
        using var target = DiskOf(new MemoryDevice(DiskBytes));
        using var bay = new Bay(DiskOf(TestVolume.Format(mode, DiskBytes)));
        using var volume = new TestVolume(
            bay, new() { Platform = platform, Seeks = true, CommitInterval = TimeSpan.FromHours(1) });
        long Make(string path, byte[] content) => volume.MakeFile(path, content.AsSpan(0, EarlyBytes));
        var streams = Enumerable.Range(0, Streams)
            .Select(number => (Path: $"/{number}", Content: TestVolume.Pattern(MiB, number)))
            .Select(file => (file.Path, file.Content, Inode: Make(file.Path, file.Content)))
            .ToList();
        var files = volume.Volume.Files;
        streams.ForEach(stream => files.Open(stream.Inode, writable: true));
        volume.Volume.Sync();

        bool hasMoved = false;
        var writer = platform.StartThread("writer", () =>
        {
            for (; !hasMoved; platform.Sleep(TimeSpan.FromMilliseconds(30)))
            {
                var (stream, offset) = (streams[random.Next(2)], random.Next(EarlyBytes - 9000));
                var bytes = stream.Content.AsSpan(offset, random.Next(1, 9000));
                random.NextBytes(bytes);
                files.Write(stream.Inode, offset, bytes);
                files.Sync(stream.Inode);
            }
        });

        // A move first asks for obstacles when its rounds have ended.
        long? steps = null;
        string? AppendOnce()
        {
            if (steps is null)
            {
                streams.ForEach(stream => files.Write(stream.Inode, EarlyBytes, stream.Content.AsSpan(EarlyBytes)));
                steps = volume.Volume.Engine.Scheduler.CountStepsBehind();
            }

            return null;
        }

        var move = new DiskMove(target, "old", () => bay.Disk = target) { FindObstacle = AppendOnce };
        volume.Volume.MoveTo(move, _ => { }, CancellationToken.None);
        hasMoved = true;
        writer.Join();
        volume.Volume.Close();

        TestVolume.AssertClean(target);
        using var moved = new TestVolume(target);
        Assert.All(streams, stream => Assert.True(moved.ReadAll(stream.Path).SequenceEqual(stream.Content)));
        return steps ?? 0;
    }
}

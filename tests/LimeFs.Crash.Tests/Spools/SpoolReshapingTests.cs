using System.IO.Hashing;
using LimeFs.Core;
using LimeFs.Crash.Tests.Devices;
using LimeFs.Format.Spools;
using LimeFs.Format.Superblocks;
using LimeFs.Testing.Devices;
using LimeFs.Testing.Volumes;

namespace LimeFs.Crash.Tests.Spools;

/// <summary>Truncates, holes and overwrites, with a crash before a write, and another in what follows it.</summary>
public sealed class SpoolReshapingTests
{
    private const int MiB = 1 << 20;
    private const int Files = 3;

    public static TheoryData<VolumeMode, int> Seeds =>
        [.. from mode in Enum.GetValues<VolumeMode>() from seed in Enumerable.Range(0, 4) select (mode, seed)];

    [Theory]
    [MemberData(nameof(Seeds))]
    public void Every_cut_can_be_read_alone_recovered_or_drained(VolumeMode mode, int seed)
    {
        var random = new Random(seed);
        var cuts = Watch(TestVolume.Format(mode, 16 * MiB), new MemoryDevice(2 * MiB), (disk, flash, start) =>
        {
            using var paths = new TestVolume(disk, Options(flash, seed));
            long Make(int number) => paths.MakeFile($"{number}", TestVolume.Pattern(70_000, number));
            long[] inodes = [.. Enumerable.Range(0, Files).Select(Make)];
            Array.ForEach(inodes, inode => paths.Volume.Files.Open(inode, writable: true));
            SpoolHeader.Format(flash, flash.SizeBytes, paths.Volume.Superblock.Seed);
            paths.Volume.Spools.Add(flash, "flash");
            start();
            for (int step = 0; step < 60; step++)
            {
                Change(paths, inodes[random.Next(Files)], random);
            }

            paths.Volume.Close();
        });

        foreach (var (disk, flash) in cuts.Where(_ => random.Next(cuts.Count) < 25))
        {
            var alone = disk.Copy();
            SpooledDisk.Forget(alone);
            Contents(alone, flash: null, seed);
            string[] recovered = [];
            var again = Watch(disk.Copy(), flash.Copy(), (one, spool, start) =>
            {
                start();
                using var paths = new TestVolume(one, Options(spool, seed));
                recovered = Contents(paths);
                paths.Volume.Close();
            });
            again.AddRange(Watch(disk.Copy(), flash.Copy(), (one, spool, start) =>
            {
                start();
                using var spooled = SpooledDisk.Over(one, _ => spool);
                Assert.True(spooled.Drain(CancellationToken.None));
                Assert.Equal(recovered, Contents(one, flash: null, seed));
            }));
            foreach (var second in again.Where(_ => random.Next(again.Count) < 4))
            {
                alone = second.Disk.Copy();
                SpooledDisk.Forget(alone);
                Contents(alone, flash: null, seed);
                Assert.Equal(recovered, Contents(second.Disk, second.Flash, seed));
            }
        }
    }

    private static void Change(TestVolume paths, long inode, Random random)
    {
        var (files, engine) = (paths.Volume.Files, paths.Volume.Engine);
        var (offset, length) = (random.Next(100_000), random.Next(1, 20_000));
        long size = paths.Volume.Inodes.GetStatus(inode).Record.Size;
        Action[] changes =
        [
            () => files.Truncate(inode, offset),
            () => files.PunchHole(inode, offset, length),
            () => files.ZeroRange(inode, offset, length, keepSize: random.Next(2) == 0),
            () => files.Allocate(inode, offset, length, keepSize: random.Next(2) == 0),
            () => files.Write(inode, offset, TestVolume.Pattern(length, offset)),
            () => files.Write(inode, size, TestVolume.Pattern(length, offset)),
            () => files.Write(inode, size, TestVolume.Pattern(length * 20, offset)),
            () => files.Sync(inode),
            () => files.Sync(inode),
            () => engine.Scheduler.WriteBack(engine.Catalog.VolumeLock.Run(() => engine.Open.Files.Find(inode)!)),
            random.Next(3) == 0 ? paths.Volume.Checkpoint : paths.Volume.Sync,
        ];
        changes[random.Next(changes.Length)]();
    }

    private static VolumeOptions Options(Format.Devices.IBlockDevice? flash, int seed) => TestVolume.Deterministic with
    {
        BurstBytes = seed % 2 * 64 * MiB,
        SyncsFilesAlone = seed % 3 == 0,
        Seeks = seed % 5 < 3,
        OpenSpool = flash is null ? null : _ => flash,
    };

    private static string[] Contents(TestVolume paths) =>
        [.. Enumerable.Range(0, Files).Select(n => $"{XxHash3.HashToUInt64(paths.ReadAll($"{n}"))}")];

    private static string[] Contents(Format.Devices.IBlockDevice disk, MemoryDevice? flash, int seed)
    {
        using var paths = new TestVolume(disk, Options(flash, seed));
        string[] contents = Contents(paths);
        paths.Volume.Close();
        TestVolume.AssertClean(disk);
        return contents;
    }

    private static List<(MemoryDevice Disk, MemoryDevice Flash)> Watch(
        MemoryDevice disk, MemoryDevice flash, Action<InterceptedDevice, InterceptedDevice, Action> run)
    {
        List<(MemoryDevice, MemoryDevice)> cuts = [];
        var (watchedDisk, watchedFlash) = (new InterceptedDevice(disk), new InterceptedDevice(flash));
        run(watchedDisk, watchedFlash, () => watchedDisk.Before = watchedFlash.Before = (request, _) =>
        {
            lock (cuts)
            {
                cuts.AddRange(request == Request.Write ? [(disk.Copy(), flash.Copy())] : []);
            }
        });
        return cuts;
    }
}

using System.Collections.Concurrent;
using LimeFs.Core;
using LimeFs.Core.Replacement;
using LimeFs.Crash.Tests.Devices;
using LimeFs.Crash.Tests.EngineSimulator;
using LimeFs.Crash.Tests.Simulator;
using LimeFs.Format;
using LimeFs.Format.Devices;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;
using LimeFs.Testing.Devices;
using LimeFs.Testing.Volumes;

namespace LimeFs.Crash.Tests.Replacement;

/// <summary>A volume moves to another disk.</summary>
public sealed class MoveTests
{
    private const int MiB = 1 << 20;
    private const long OldBytes = 32 * MiB;
    private const long NewBytes = 48 * MiB;

    private static readonly byte[] Film = TestVolume.Pattern(9 * MiB, seed: 1);

    private static CancellationToken Unstopped => TestContext.Current.CancellationToken;

    [Theory]
    [ClassData(typeof(BothModes))]
    public void At_any_power_cut_exactly_one_disk_is_the_volume_and_has_all_that_was_synced(VolumeMode mode)
    {
        var old = new RecordingDevice(Cut.Of(WithFilm(mode))) { NotesCuts = false };
        var next = new RecordingDevice(Cut.Of(new MemoryDevice(NewBytes))) { NotesCuts = false };
        ConcurrentQueue<(Cut Old, Cut New, int Clips)> cuts = [];
        int clips = 0;
        void NoteCut() => cuts.Enqueue((old.CutNow(), next.CutNow(), clips));
        using var target = new Bay(next, NoteCut);
        using var bay = new Bay(old, NoteCut);
        using var volume = new TestVolume(bay);
        void Record()
        {
            volume.MakeFile($"/{clips}", TestVolume.Pattern(30_000, clips));
            volume.Volume.Sync();
            clips++;
        }

        volume.Volume.MoveTo(new DiskMove(target, "old", () => bay.Disk = next), _ => Record(), Unstopped);
        Record();
        NoteCut();

        var faults = new FaultModel(new Random(1));
        HashSet<string> outcomes = [];
        foreach (var cut in cuts.SelectMany(cut => Enumerable.Repeat(cut, 2)))
        {
            var (outcome, disk) = Resolve(faults.AnyImageOf(cut.Old).Device, faults.AnyImageOf(cut.New).Device);
            outcomes.Add(outcome);
            TestVolume.AssertClean(disk);
            using var found = new TestVolume(disk);
            Assert.Equal(volume.Volume.Superblock.Uuid, found.Volume.Superblock.Uuid);
            Assert.True(found.ReadAll("/film").SequenceEqual(Film));
            Assert.All(Enumerable.Range(0, cut.Clips), clip =>
                Assert.True(found.ReadAll($"/{clip}").SequenceEqual(TestVolume.Pattern(30_000, clip))));
        }

        Assert.Equal(["completed", "new", "old"], outcomes.Order());
        Assert.Equal(NewBytes, Blocks.ToBytes(volume.Volume.Superblock.TotalBlocks));
    }

    [Theory]
    [ClassData(typeof(BothModes))]
    public void Whatever_is_written_meanwhile_comes_along(VolumeMode mode)
    {
        for (int seed = 0; seed < Effort.Of(12, 200); seed++)
        {
            var (platform, random) = (new SimulatedPlatform(seed), new Random(seed));
            IBlockDevice Slow(MemoryDevice image) => new SimulatedDisk(
                new RecordingDevice(Cut.Of(image)) { NotesCuts = false }, platform, random, seeks: true, () => { });
            void Main()
            {
                using var target = Slow(new MemoryDevice(NewBytes));
                using var bay = new Bay(Slow(WithFilm(mode)));
                using var volume = new TestVolume(bay, new() { Platform = platform, Seeks = seed % 2 == 0 });
                var (film, model, hasMoved) = (volume.Find("/film"), Film.ToArray(), false);
                var writer = platform.StartThread("writer", () =>
                {
                    for (; !hasMoved; platform.Sleep(TimeSpan.FromMilliseconds(10)))
                    {
                        var bytes = model.AsSpan(random.Next(model.Length - 9000), random.Next(1, 9000));
                        random.NextBytes(bytes);
                        model.AsSpan().Overlaps(bytes, out int offset);
                        volume.Volume.Files.Write(film, offset, bytes);
                        volume.Volume.Files.Sync(random.Next(3) == 0 ? film : volume.Make($"/{random.Next()}"));
                    }
                });
                volume.Volume.MoveTo(new DiskMove(target, "old", () => bay.Disk = target), _ => { }, Unstopped);
                hasMoved = true;
                writer.Join();
                volume.Volume.Close();

                TestVolume.AssertClean(target);
                using var moved = new TestVolume(target);
                Assert.True(moved.ReadAll("/film").SequenceEqual(model), $"Seed {seed} has moved other bytes.");
            }

            platform.Run(Main, Patience.ForWhatMustHappen);
        }
    }

    [Theory]
    [ClassData(typeof(BothModes))]
    public void The_last_checkpoint_is_not_read_back_while_syncs_wait(VolumeMode mode)
    {
        var (old, next) = (WithFilm(mode), new MemoryDevice(NewBytes));
        using var bay = new Bay(old);
        using var volume = new TestVolume(bay, new() { Seeks = true, CommitInterval = TimeSpan.FromHours(1) });
        var (late, bytesAtLastStep) = (volume.Make("/late"), 0L);
        void WriteLate(MoveTally tally)
        {
            volume.Volume.Files.Write(late, 0, Film.AsSpan(0, 2 * MiB));
            bytesAtLastStep = tally.CopiedBytes;
        }

        var tally = volume.Volume.MoveTo(new DiskMove(next, "old", () => bay.Disk = next), WriteLate, Unstopped);

        Assert.InRange(tally.CopiedBytes - bytesAtLastStep, 0, Blocks.ToBytes(Superblock.ReservedBlocks));
        volume.Remount();
        Assert.True(volume.ReadAll("/late").SequenceEqual(Film.AsSpan(0, 2 * MiB)));
    }

    [Fact]
    public void A_label_that_is_set_meanwhile_survives_a_power_cut_at_the_switch()
    {
        var (old, next) = (WithFilm(VolumeMode.Extent), new MemoryDevice(NewBytes));
        List<string> labelsOnceRetired = [];
        using var bay = new Bay(old, () => labelsOnceRetired.AddRange(
            SuperblockSet.Read(old).Newest.IsRetired ? [SuperblockSet.ReadAny(next).Newest.Label] : []));
        using var volume = new TestVolume(bay);

        volume.Volume.MoveTo(
            new DiskMove(next, "old", () => bay.Disk = next), _ => volume.Volume.SetLabel("yard"), Unstopped);

        Assert.Equal(["yard"], labelsOnceRetired.Distinct());
    }

    [Theory]
    [ClassData(typeof(BothModes))]
    public void A_new_disk_that_fails_at_any_flush_before_the_switch_leaves_the_volume_recording(VolumeMode mode)
    {
        for (var (goodFlushes, hasFailed) = (0, true); hasFailed; goodFlushes++)
        {
            var (old, next, flushes, clips) = (WithFilm(mode), new MemoryDevice(NewBytes), 0, 0);
            void FailOnce()
            {
                if (flushes++ == goodFlushes && !SuperblockSet.Read(old).Newest.IsRetired)
                {
                    hasFailed = true;
                    throw new IOException("the new disk has failed");
                }
            }

            using var target = new Bay(next, FailOnce);
            using var bay = new Bay(old);
            using var volume = new TestVolume(bay);
            void AddClip() => volume.MakeFile($"/{clips++}", Film.AsSpan(0, 30_000));
            var move = new DiskMove(target, "old", () => bay.Disk = next);
            hasFailed = false;

            var refusal = Record.Exception(() => volume.Volume.MoveTo(move, _ => AddClip(), Unstopped));

            Assert.Equal(hasFailed, refusal is IOException);
            Assert.Same(hasFailed ? old : next, bay.Disk);
            AddClip();
            volume.Remount();
            Assert.All(Enumerable.Range(0, clips), clip => Assert.Equal(Film[..30_000], volume.ReadAll($"/{clip}")));
        }
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void A_bad_sector_names_its_file_and_never_reads_as_zeros(bool hasChecksums)
    {
        var (memory, target) = (WithFilm(VolumeMode.Extent, hasChecksums ? 2u : 1), new MemoryDevice(NewBytes));
        var failing = new BadSectorDevice(memory, staysBad: true);
        using var bay = new Bay(failing);
        using (var volume = new TestVolume(bay))
        {
            volume.Volume.Upgrade(_ => { }, Unstopped);
            failing.Bad.Add(volume.PlaceOf(volume.Find("/film"), 5 * MiB) / Blocks.Size);
            failing.Bad.Add(volume.Volume.Superblock.IFileRoot.Address);

            var move = new DiskMove(target, "old", () => bay.Disk = target);
            var tally = volume.Volume.MoveTo(move, _ => { }, Unstopped);

            Assert.Equal(2 * Blocks.Size, tally.UnreadableBytes);
            volume.Volume.Close();
        }

        using var moved = new TestVolume(target);
        var damaged = Assert.Single(moved.Volume.Health.Files.Values);
        Assert.Equal("/film"u8.ToArray(), damaged.Path);
        byte[] bytes = new byte[MiB];
        TestVolume.AssertFails(Errno.InputOutput, () => moved.Volume.Files.Read(damaged.Inode, 5 * MiB, bytes));
        Assert.Equal(MiB, moved.Volume.Files.Read(damaged.Inode, 6 * MiB, bytes));
        Assert.True(Film.AsSpan(6 * MiB, MiB).SequenceEqual(bytes));
    }

    [Theory]
    [InlineData("kept open")]
    [InlineData("closed")]
    [InlineData("changed")]
    public void It_copies_only_what_is_used_and_goes_on_where_it_was_stopped(string between)
    {
        var target = new MemoryDevice(NewBytes);
        using var bay = new Bay(WithFilm(VolumeMode.Extent));
        using var volume = new TestVolume(bay);
        var move = new DiskMove(target, "old", () => bay.Disk = target);
        using var stop = new CancellationTokenSource();
        void StopSoon(MoveTally tally) => (tally.CopiedBytes >= 4 * MiB ? stop : null)?.Cancel();
        Assert.Throws<OperationCanceledException>(() => volume.Volume.MoveTo(move, StopSoon, stop.Token));
        Assert.Throws<LimeFsException>(() => SuperblockSet.Read(target));
        byte[] expected = [.. Film];
        if (between != "closed")
        {
            volume.Volume.Files.Write(volume.Find("/film"), 0, [expected[0] = 0]);
        }

        if (between != "kept open")
        {
            volume.Remount();
        }

        var tally = volume.Volume.MoveTo(move, _ => { }, Unstopped);

        var (least, most) = between == "changed" ? (9 * MiB, 12 * MiB) : (5 * MiB, 8 * MiB);
        Assert.InRange(tally.CopiedBytes, least, most);
        volume.Remount();
        Assert.True(volume.ReadAll("/film").SequenceEqual(expected));
        TestVolume.AssertClean(target);
    }

    private static MemoryDevice WithFilm(VolumeMode mode, uint version = Superblock.CurrentVersion)
    {
        using var volume = new TestVolume(TestVolume.Format(mode, OldBytes, version));
        volume.MakeFile("/film", Film);
        volume.Volume.Checkpoint();
        volume.Volume.Files.Allocate(volume.Make("/reserved"), 0, 8 * MiB, keepSize: false);
        volume.Volume.Close();
        return volume.Memory;
    }

    /// <summary>Decides as a mount does, and requires that the other disk takes no writes.</summary>
    private static (string Outcome, MemoryDevice Disk) Resolve(MemoryDevice old, MemoryDevice next)
    {
        var last = SuperblockSet.Read(old).Newest;
        bool isNextLive = Record.Exception(() => SuperblockSet.Read(next)) is null;
        if (!last.IsRetired)
        {
            Assert.False(isNextLive);
            return ("old", old);
        }

        using (var retired = new TestVolume(old))
        {
            Assert.True(retired.Volume.IsReadOnly);
            Assert.True(retired.ReadAll("/film").SequenceEqual(Film));
        }

        if (!isNextLive)
        {
            var incoming = SuperblockSet.ReadAny(next).Newest;
            Assert.Equal(last.Uuid, MoveNote.Read(next, incoming.Seed)?.RetiredUuid);
            MoveNote.Complete(next, incoming, last);
        }

        return (isNextLive ? "new" : "completed", next);
    }
}

using LimeFs.Core;
using LimeFs.Core.Retention;
using LimeFs.Crash.Tests.Devices;
using LimeFs.Crash.Tests.Simulator;
using LimeFs.Format.Control;
using LimeFs.Format.Items;
using LimeFs.Format.Spools;
using LimeFs.Format.Superblocks;
using LimeFs.Format.Text;
using LimeFs.Layout.Extents;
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

    [Fact]
    public void Overwrites_cannot_take_the_room_that_a_rule_has_deleted_for() => Race((volume, platform) =>
    {
        var (files, hasReturned) = (volume.Volume.Files, false);
        long folder = volume.Make("/clips", FileType.Directory);
        volume.MakeFile("/clips/only", new byte[MiB / 2]);
        long large = volume.Make("/large");
        var tables = Enumerable.Range(0, 8).Select(number => volume.MakeFile($"/{number}", new byte[4096])).ToList();
        var rule = new RetentionRule { KeepFree = new SizeOrShare(0, Share: 0.001) };
        volume.Volume.Rules.Editor.Set(folder, rule, Credentials.Root);
        volume.Volume.Checkpoint();
        void KeepOverwriting(long inode)
        {
            for (; !hasReturned; platform.Sleep(TimeSpan.FromMicroseconds(500)))
            {
                files.Write(inode, 0, new byte[4096]);
                platform.NoteProgress();
            }
        }

        var writers = tables.ConvertAll(inode => platform.StartThread("database", () => KeepOverwriting(inode)));
        long bytes = SpareBytes(volume) + (MiB / 2) - (8 * 4096);
        var refusal = Record.Exception(() => files.Allocate(large, 0, bytes, keepSize: false));
        hasReturned = true;
        writers.ForEach(writer => writer.Join());

        Assert.Equal(refusal is not null, volume.Volume.Names.TryLookup(folder, [.. "only"u8], out _));
    }, takesTime: true);

    [Fact]
    public void A_sync_returns_though_parked_ones_keep_coming() => Race((volume, platform) =>
    {
        var (files, hasReturned) = (volume.Volume.Files, false);
        long[] inodes = [volume.Make("/a"), volume.Make("/b")];
        volume.Volume.Sync();
        void KeepRecording(long inode)
        {
            // It does not wait for its answers, so another sync is parked behind each commit.
            for (int count = 0; !hasReturned; count++)
            {
                Assert.True(count < 2000, "The sync is kept committing for others.");
                files.Write(inode, count, [1]);
                files.ParkSync(inode, Assert.Null);
                platform.Sleep(TimeSpan.FromMicroseconds(20));
            }
        }

        var recorders = Array.ConvertAll(inodes, inode => platform.StartThread("recorder", () => KeepRecording(inode)));
        volume.Make("/c");
        volume.Volume.Sync();
        hasReturned = true;
        Array.ForEach(recorders, recorder => recorder.Join());
    });

    [Fact]
    public void An_answer_that_runs_out_of_memory_holds_up_no_later_sync() => Race((volume, platform) =>
    {
        volume.Make("/first");
        var failing = platform.StartThread("failing", () => Record.Exception(() => volume.Volume.ParkSync(Fail)));
        volume.MakeFile("/second", [1]);
        volume.Volume.Sync();
        failing.Join();

        Assert.Equal(0, volume.Volume.GetCounters().BufferedBytes);
        Assert.Null(volume.Volume.Failure);

        static void Fail(Exception? error) => throw new InsufficientMemoryException();
    });

    // Only a rule's need may cost a clip, though the writer has caught up with the rule's thread.
    [Fact]
    public void A_writer_on_a_full_volume_has_only_deleted_what_it_needs() => Race((volume, platform) =>
    {
        long folder = volume.Make("/clips", FileType.Directory);
        var rule = new RetentionRule { KeepFree = new SizeOrShare(0, Share: 0.001) };
        volume.Volume.Rules.Editor.Set(folder, rule, Credentials.Root);
        volume.Volume.Files.Allocate(volume.Make("/ballast"), 0, SpareBytes(volume) - (2 * MiB), keepSize: true);

        for (int number = 0; number < 40; number++)
        {
            volume.MakeFile($"/clips/{number}", new byte[MiB / 8]);
            Assert.True(number < 16 || SpareBytes(volume) < MiB / 2, $"{SpareBytes(volume)} bytes are free.");
        }
    });

    // A chunk with a block that cannot be read is not checked, so its checksum does not refuse those zeros.
    [Fact]
    public void A_read_does_not_get_the_zeros_that_replace_what_a_spool_has_lost() => Race((volume, platform) =>
    {
        byte[] read = new byte[Blocks.Size];
        long inode = volume.MakeFile("/clip", TestVolume.Pattern(16 * Blocks.Size, seed: 1));
        volume.Volume.Checkpoint();
        var lost = volume.Volume.Engine.Drive.Spooling.Lost;
        lost.Add(new BlockRange(volume.PlaceOf(inode, 0) / Blocks.Size, 1));
        lost.Add(new BlockRange(volume.PlaceOf(inode, 15 * Blocks.Size) / Blocks.Size, 1));

        var keeper = platform.StartThread("keeper", () => volume.Volume.Spools.NoteLost(new LostBlocks()));
        for (; !lost.IsEmpty; platform.Sleep(TimeSpan.FromMicroseconds(100)))
        {
            TestVolume.AssertFails(Errno.InputOutput, () => volume.Volume.Files.Read(inode, 15 * Blocks.Size, read));
            platform.NoteProgress();
        }

        keeper.Join();
    }, takesTime: true);

    private static long SpareBytes(TestVolume volume) => volume.Volume.GetSpace().AvailableBlocks << 12;

    private static void Race(Action<TestVolume, SimulatedPlatform> calls, bool takesTime = false)
    {
        for (int seed = 0; seed < Interleavings; seed++)
        {
            var platform = new SimulatedPlatform(seed);
            void Main()
            {
                var memory = TestVolume.Format(VolumeMode.Extent, Images.SmallestBytes);
                var cache = new RecordingDevice(Cut.Of(memory)) { NotesCuts = false };
                using var disk = new SimulatedDisk(cache, platform, new Random(seed), seeks: false, () => { });
                using var volume = new TestVolume(takesTime ? disk : memory, new() { Platform = platform });
                calls(volume, platform);
            }

            platform.Run(Main, Patience.ForWhatMustHappen);
        }
    }
}

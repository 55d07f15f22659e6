using LimeFs.Core;
using LimeFs.Crash.Tests.Simulator;
using LimeFs.Format.Items;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;
using LimeFs.Testing.Volumes;

namespace LimeFs.Crash.Tests.FullDisk;

public sealed class FullVolumeTests
{
    [Theory]
    [ClassData(typeof(EverySetup))]
    public void Renames_to_long_names_leave_room_to_write_into_a_reserved_range(Setup setup)
    {
        const int Names = 12_000, ReservedBlocks = 4000;
        using var paths = setup.Create(128 << 20);
        var (files, random) = (paths.Volume.Files, new Random(1));
        Enumerable.Range(0, Names).ToList().ForEach(number => paths.Make($"{number}"));
        long reserved = paths.Make("reserved");
        files.Allocate(reserved, 0, Blocks.ToBytes(ReservedBlocks), keepSize: false);
        paths.Volume.Checkpoint();
        long ballast = paths.Make("ballast");
        files.Allocate(ballast, 0, Blocks.ToBytes(paths.Volume.GetSpace().AvailableBlocks), keepSize: true);
        TestVolume.AssertFails(Errno.NoSpace, () => Enumerable.Range(0, Names).ToList().ForEach(number =>
            RenameInRoot(paths.Volume, $"{number}", $"{number}".PadRight(255, 'x'))));

        var content = new byte[Blocks.ToBytes(ReservedBlocks)];
        for (int write = 0; write < 3000; write++)
        {
            var (offset, bytes) = (random.Next(content.Length - 5000), TestVolume.Pattern(random.Next(1, 5000), write));
            Assert.Equal(bytes.Length, files.Write(reserved, offset, bytes));
            bytes.CopyTo(content, offset);
            if (write % 10 == 0)
            {
                files.Sync(reserved);
            }
        }

        paths.Remount();
        Assert.True(content.AsSpan().SequenceEqual(paths.ReadAll(reserved)));
    }

    public static MatrixTheoryData<VolumeMode, int> EveryScatter => new(Enum.GetValues<VolumeMode>(), [1, 2, 7, 40]);

    [Theory]
    [ClassData(typeof(BothModes))]
    public void Unlink_truncate_and_rename_over_a_file_work_again_and_again(VolumeMode mode)
    {
        using var volume = new TestVolume(Images.Used(mode));
        int rounds = Effort.Of(60, 300);
        Assert.All(
            Enumerable.Range(0, 3 * rounds),
            number => volume.MakeFile($"/{number}", TestVolume.Pattern(9000, number)));
        long filler = volume.Make("/filler");
        long size = 0;
        for (int round = 0; round < rounds; round++)
        {
            Action[] releases =
            [
                () => volume.Volume.Files.Truncate(volume.Find($"/{3 * round}"), 5000),
                () => RenameInRoot(volume.Volume, $"{3 * round}", $"{(3 * round) + 1}"),
                () => volume.Volume.Files.Truncate(volume.Find($"/{(3 * round) + 2}"), 0),
                () => volume.Delete($"/{(3 * round) + 2}"),
            ];
            foreach (var release in releases)
            {
                size = volume.Append(filler);
                Assert.Equal(0, volume.OfferedBytes());
                release();
            }
        }

        volume.Remount();
        volume.AssertHoldsFootage("/filler", size);
        Assert.All(Enumerable.Range(0, rounds), round =>
            Assert.Equal(TestVolume.Pattern(9000, 3 * round)[..5000], volume.ReadAll($"/{(3 * round) + 1}")));
    }

    [Theory]
    [ClassData(typeof(BothModes))]
    public void A_volume_that_is_full_of_names_can_be_emptied_in_any_order(VolumeMode mode)
    {
        using var volume = new TestVolume(Images.Used(mode), TestVolume.Deterministic with { CacheBytes = 1 << 20 });
        long offered = volume.OfferedBytes();
        volume.Append(volume.Make("/filler"), offered - (Effort.Of(2, 10) << 20));
        List<string> paths = [];
        Filling.UntilFull(() =>
        {
            string path = $"/{paths.Count}".PadRight(100, '-');
            volume.Make(path);
            paths.Add(path);
            return true;
        });
        volume.Volume.Sync();
        volume.Crash();

        string[] order = [.. paths, "/filler"];
        new Random(1).Shuffle(order.AsSpan(..^1));
        Array.ForEach(order, volume.Delete);

        volume.Remount();
        Assert.InRange(volume.OfferedBytes(), offered - (1 << 20), offered);
    }

    [Theory]
    [ClassData(typeof(BothModes))]
    public void Deleted_space_shows_at_once_and_can_be_written_at_once(VolumeMode mode)
    {
        const int RecordingBytes = 3 << 20;
        using var volume = new TestVolume(Images.Used(mode));
        volume.Append(volume.Make("/0"), RecordingBytes);
        volume.Append(volume.Make("/filler"));
        long size = RecordingBytes;
        for (int number = 0; number < 9; number++)
        {
            Action[] deletes =
            [
                () => volume.Delete($"/{number}"),
                () => volume.Volume.Files.Truncate(volume.Find($"/{number}"), 0),

                // The kernel may take its time to forget it.
                () => volume.Volume.Names.Unlink(TestVolume.Root, TestVolume.Name($"{number}")),
            ];
            deletes[number % deletes.Length]();

            long offered = volume.OfferedBytes();
            Assert.InRange(offered, size - (200 << 10), size);
            size = volume.Append(volume.Make($"/{number + 1}"));
            Assert.InRange(size, offered, long.MaxValue);
        }

        volume.Remount();
        volume.AssertHoldsFootage("/9", size);
    }

    [Theory]
    [MemberData(nameof(EveryScatter))]
    public void All_that_is_offered_can_be_written_or_reserved_however_scattered(VolumeMode mode, int holeBlocks)
    {
        var scattered = Images.Prepared(Images.Used(mode, (holeBlocks == 1 ? 128 : Effort.Of(16, 128)) << 20), volume =>
        {
            long file = volume.Make("/comb");
            long end = volume.OfferedBytes();
            volume.Volume.Files.Allocate(file, 0, end, keepSize: false);
            for (long offset = 0; offset < end; offset += Blocks.ToBytes(holeBlocks + 1))
            {
                volume.Volume.Files.PunchHole(file, offset, Blocks.ToBytes(holeBlocks));
            }
        });

        using var written = new TestVolume(scattered.Copy());
        long offered = written.OfferedBytes();
        Assert.InRange(offered, scattered.SizeBytes / 4, scattered.SizeBytes);
        Assert.Equal(offered, written.Append(written.Make("/a"), offered));
        written.Remount();
        written.AssertHoldsFootage("/a", offered);

        // What is offered on top of a delete that the kernel has yet to forget is as good.
        written.Volume.Names.Unlink(TestVolume.Root, TestVolume.Name("comb"));
        long more = written.OfferedBytes();
        Assert.Equal(more, written.Append(written.Make("/b"), more));
        written.Remount();

        using var reserved = new TestVolume(scattered);
        reserved.Volume.Files.Allocate(reserved.Make("/a"), 0, offered, keepSize: false);
        Assert.Equal(-1, reserved.ReadAll("/a").AsSpan().IndexOfAnyExcept((byte)0));
        reserved.Remount();
    }

    [Theory]
    [ClassData(typeof(BothModes))]
    public void Each_byte_that_four_writers_got_accepted_is_there_after_a_remount(VolumeMode mode)
    {
        using var volume = new TestVolume(Images.Used(mode));
        int[] writeBytes = [188, 18_800, 65_536, 1 << 20];
        long[] files = [.. writeBytes.Select(bytes => volume.Make($"/{bytes}"))];
        var sizes = new long[files.Length];
        for (long total = -1; total < sizes.Sum();)
        {
            total = sizes.Sum();
            sizes = [.. files.Select((file, index) =>
                volume.Append(file, sizes[index] + writeBytes[index], writeBytes[index]))];
        }

        Assert.Equal(0, volume.OfferedBytes());
        volume.Remount();
        Assert.All(writeBytes, (bytes, index) => volume.AssertHoldsFootage($"/{bytes}", sizes[index]));
    }

    [Theory]
    [ClassData(typeof(BothModes))]
    public void An_overwrite_never_lacks_room(VolumeMode mode)
    {
        using var volume = new TestVolume(Images.Used(mode, Effort.Of(16, 160) << 20));
        long file = volume.Make("/a");
        long size = volume.Append(file);
        OverwriteEachBlock(volume, file, size, isShuffled: true);
        volume.Remount();
        volume.AssertHoldsFootage("/a", size);
    }

    // Each block written among reserved ones is an extent of its own for a while.
    [Theory]
    [InlineData(VolumeMode.Extent, false)]
    [InlineData(VolumeMode.Extent, true)]
    [InlineData(VolumeMode.Log, false)]
    [InlineData(VolumeMode.Log, true)]
    public void Reserved_blocks_can_be_written_in_any_order(VolumeMode mode, bool keepSize)
    {
        using var volume = new TestVolume(Images.Used(mode, Effort.Of(96, 160) << 20));
        long file = volume.Make("/a");
        long size = volume.OfferedBytes();
        volume.Volume.Files.Allocate(file, 0, size, keepSize);
        volume.Append(volume.Make("/filler"));
        OverwriteEachBlock(volume, file, size, isShuffled: !keepSize);
        volume.Remount();
        volume.AssertHoldsFootage("/a", size);
    }

    [Theory]
    [ClassData(typeof(BothModes))]
    public void Reserved_and_newly_exposed_ranges_read_as_zeros(VolumeMode mode)
    {
        const int KeptBytes = 5000, GrownBytes = 300_000;
        using var volume = new TestVolume(Images.Used(mode));
        var files = volume.Volume.Files;
        Action<long>[] exposures =
        [
            file => files.Truncate(file, GrownBytes),
            file => files.Allocate(file, 0, GrownBytes, keepSize: false),
            file => files.Allocate(file, GrownBytes - 10, 10, keepSize: false),
            file => files.ZeroRange(file, KeptBytes + 10, GrownBytes - KeptBytes - 10, keepSize: false),
            file => files.Write(file, GrownBytes - 1, [0]),
            file =>
            {
                files.Allocate(file, 0, GrownBytes, keepSize: true);
                files.Write(file, GrownBytes - 1, [0]);
            },
        ];
        Assert.All(exposures, (_, index) => volume.Append(volume.Make($"/{index}"), 2 * GrownBytes));
        volume.Append(volume.Make("/filler"));

        foreach (var (index, expose) in exposures.Index())
        {
            files.Truncate(volume.Find($"/{index}"), KeptBytes);
            expose(volume.Find($"/{index}"));
        }

        byte[] expected = [.. Footage.At(0, KeptBytes), .. new byte[GrownBytes - KeptBytes]];
        Assert.All(exposures, (_, index) => Assert.Equal(expected, volume.ReadAll($"/{index}")));
        volume.Remount();
        Assert.All(exposures, (_, index) => Assert.Equal(expected, volume.ReadAll($"/{index}")));
    }

    [Theory]
    [ClassData(typeof(BothModes))]
    public void Growing_by_truncate_takes_no_room_and_writes_a_few_blocks(VolumeMode mode)
    {
        using var volume = new TestVolume(Images.Used(mode));
        long file = volume.MakeFile("/a", [1, 2, 3]);
        volume.Append(volume.Make("/filler"));
        volume.Volume.Sync();
        long writtenBefore = volume.Memory.WrittenBytes;

        volume.Volume.Files.Truncate(file, 1L << 50);
        volume.Volume.Sync();

        Assert.InRange(volume.Memory.WrittenBytes - writtenBefore, 0, 3 * Blocks.Size);
        Assert.Equal((1L << 50, 1), (volume.Stat("/a").Size, volume.Stat("/a").AllocatedBlocks));
    }

    [Theory]
    [ClassData(typeof(BothModes))]
    public void What_is_refused_for_lack_of_room_changes_nothing(VolumeMode mode)
    {
        using var volume = new TestVolume(Images.Used(mode));
        long file = volume.MakeFile("/a", [1, 2, 3]);
        volume.Append(volume.Make("/filler"));
        int names = 0;
        Filling.UntilFull(() => volume.Make($"/{names++}") > 0);
        var before = (volume.Stat("/a"), volume.Stat(""));

        TestVolume.AssertFails(Errno.NoSpace, () => volume.Volume.Files.Write(file, 1 << 20, [4]));
        TestVolume.AssertFails(Errno.NoSpace, () => volume.Volume.Files.Allocate(file, 0, 1 << 20, keepSize: false));
        TestVolume.AssertFails(Errno.NoSpace, () => volume.Volume.Files.ZeroRange(file, 0, 1 << 20, keepSize: false));
        TestVolume.AssertFails(Errno.NoSpace, () =>
            volume.Volume.Attributes.Set(file, TestVolume.Name("user.a"), new byte[60_000]));
        TestVolume.AssertFails(Errno.NoSpace, () =>
            volume.Volume.Names.Link(file, TestVolume.Root, TestVolume.Name("link")));
        TestVolume.AssertFails(Errno.NoSpace, () => volume.Make("/directory", FileType.Directory));

        volume.Remount();
        Assert.Equal(before, (volume.Stat("/a"), volume.Stat("")));
        Assert.Equal([1, 2, 3], volume.ReadAll("/a"));
    }

    // All even blocks before any odd one: the most extents that a file can have.
    private static void OverwriteEachBlock(TestVolume volume, long file, long size, bool isShuffled)
    {
        long[] blocks = [.. Enumerable.Range(0, (int)Blocks.Covering(size)).Select(block => (long)block)];
        if (isShuffled)
        {
            new Random(1).Shuffle(blocks);
        }

        foreach (long offset in blocks.OrderBy(block => block % 2).Select(Blocks.ToBytes))
        {
            int length = (int)Math.Min(Blocks.Size, size - offset);
            Assert.Equal(length, volume.Volume.Files.Write(file, offset, Footage.At(offset, length)));
        }
    }

    private static void RenameInRoot(Volume volume, string name, string newName) =>
        volume.Names.Rename(TestVolume.Root, TestVolume.Name(name), TestVolume.Root, TestVolume.Name(newName));
}

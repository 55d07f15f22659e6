using LimeFs.Core.Retention;
using LimeFs.Format.Bytes;
using LimeFs.Format.Checksums;
using LimeFs.Format.Control;
using LimeFs.Format.Health;
using LimeFs.Format.Items;
using LimeFs.Format.Superblocks;
using LimeFs.Format.Trees;
using LimeFs.Layout.Extents;
using LimeFs.Testing.Devices;
using LimeFs.Testing.Volumes;
using static LimeFs.Testing.Volumes.TestVolume;

namespace LimeFs.Core.Tests;

public sealed class ChecksumTests
{
    private const int Chunk = ChunkChecksum.ChunkBytes;
    private const int FileBytes = (5 * Chunk) + 1000;

    public static TheoryData<Setup> Format2 => [Setup.Extent, Setup.Log, Setup.ExtentOnDisk, Setup.LogOnDisk];

    [Theory]
    [MemberData(nameof(Format2))]
    public void Every_byte_has_a_true_checksum_after_any_changes(Setup setup)
    {
        var random = new Random(1);
        using var test = setup.Create();
        var (files, inode) = (test.Volume.Files, test.Make("file"));
        for (int step = 1; step <= 1500; step++)
        {
            long size = test.Stat("file").Size;
            int unit = step % 3 == 0 ? Blocks.Size : 1;
            var (offset, length) = (random.Next(6 * Chunk) / unit * unit, 1 + random.Next(1 << random.Next(18)));
            Action[] changes =
            [
                () => files.Write(inode, Math.Min(size, 6 * Chunk), Pattern(length, step)),
                () => files.Write(inode, offset, Pattern(length, step)),
                () => files.Write(inode, offset, Pattern(length, step)),
                () => files.Truncate(inode, offset),
                () => files.PunchHole(inode, offset, length),
                () => files.ZeroRange(inode, offset, length, keepSize: step % 2 == 0),
                () => files.Allocate(inode, offset, length, keepSize: step % 2 == 0),
                () => files.Sync(inode),
                () => files.Sync(inode),
                () => test.ExtentsOf(inode),
            ];
            changes[random.Next(changes.Length)]();
            byte[] content = test.ReadAll(inode);
            if (step % 25 == 0)
            {
                AssertEveryByteHasATrueChecksum(test);
                Assert.Equal(content, test.ReadAll(inode));
            }
        }
    }

    [Theory]
    [MemberData(nameof(Format2))]
    public void A_flipped_bit_fails_its_chunk_alone_and_is_remembered_by_name(Setup setup)
    {
        using var test = WithRot(setup, out long inode, out byte[] content);
        (int, int)[] unharmed =
            [(0, Chunk), (Chunk - 10, 10), (2 * Chunk, FileBytes - (2 * Chunk)), ((2 * Chunk) + 5, 100)];
        foreach (var (offset, length) in unharmed)
        {
            byte[] read = new byte[length];
            test.Volume.Files.Read(inode, offset, read);
            Assert.Equal(content[offset..(offset + length)], read);
        }

        AssertFails(Errno.InputOutput, () => test.Volume.Files.Read(inode, (2 * Chunk) - 1, new byte[1]));
        AssertFails(Errno.InputOutput, () => test.ReadAll(inode));
        test.Remount();

        var file = Assert.Single(test.Volume.Health.Files.Values);
        Assert.Equal(Name("/cameras/door.ts"), file.Path);
        Assert.Equal([new ByteRange(Chunk, 2 * Chunk)], file.Ranges);
        Assert.Equal(2, test.Volume.Health.ChecksumErrors);
        test.Volume.ClearHealth();
        test.Crash();
        Assert.Equal((0, 0), (test.Volume.Health.ChecksumErrors, test.Volume.Health.Files.Count));
    }

    [Fact]
    public void Damaged_data_is_served_when_asked_for_and_recorded_all_the_same()
    {
        using var made = WithRot(Setup.Extent, out long inode, out byte[] content);
        using var test = new TestVolume(made.Memory.Copy(), Deterministic with { ServesDamagedData = true });
        content[Chunk + 7] ^= 1;

        Assert.Equal(content, test.ReadAll(inode));
        Assert.Equal([inode], test.Volume.Health.Files.Keys);
    }

    [Theory]
    [MemberData(nameof(Format2))]
    public void No_change_to_the_rest_of_a_chunk_passes_its_rot_off_as_good(Setup setup)
    {
        using var test = WithRot(setup, out long inode, out _);
        var files = test.Volume.Files;
        Action[] changes =
        [
            () => files.Write(inode, Chunk + Blocks.Size, Pattern(Blocks.Size, seed: 2)),
            () => files.Write(inode, Chunk + 100, [1]),
            () => files.PunchHole(inode, Chunk + (3 * Blocks.Size), Blocks.Size),
            () => files.Truncate(inode, Chunk + (8 * Blocks.Size)),
            () => files.Write(inode, Chunk + (8 * Blocks.Size), Pattern(Chunk, seed: 3)),
        ];
        foreach (var change in changes)
        {
            change();
            Assert.Equal(1, test.Scrub().LostBytes is > 0 ? test.Volume.Health.Files.Count : 0);
        }

        // Block by block, as dd would.
        for (int block = 0; block < ChunkChecksum.ChunkBlocks; block++)
        {
            files.Write(inode, Chunk + Blocks.ToBytes(block), Pattern(Blocks.Size, block));
        }

        Assert.False(test.Scrub().HasLosses);
        Assert.Empty(test.Volume.Health.Files);
    }

    [Fact]
    public void No_one_bad_block_turns_an_overwrite_and_a_crash_into_an_alarm()
    {
        using var test = Setup.Extent.Create();
        long inode = test.MakeFile("database", Pattern(FileBytes, seed: 1));
        test.Volume.Sync();
        test.Volume.Files.Write(inode, 0, Pattern(100, seed: 2));
        test.ExtentsOf(inode);
        var invalidations = ReservedArea.ChecksumInvalidations;
        for (long block = invalidations.Start; block < invalidations.End; block++)
        {
            using var after = new TestVolume(new BadSectorDevice(test.Memory.Copy()) { Bad = { block } });
            Assert.Equal((0, Chunk), after.Scrub() is var scrub ? (scrub.LostBytes, scrub.ChecksummedBytes) : default);
        }
    }

    [Fact]
    public async Task A_writer_that_overwrites_all_through_a_commit_loses_no_checksum()
    {
        var device = new HookedDevice(Setup.Extent.Format());
        using var test = new TestVolume(device);
        long inode = test.MakeFile("database", Pattern(40 * Chunk, seed: 1));
        test.Volume.Sync();
        List<Task> writes = [];
        void Overwrite() => writes.Add(Task.Factory.StartNew(
            chunk => test.Volume.Files.Write(inode, (int)chunk! * Chunk, new byte[Blocks.Size]),
            writes.Count, CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default));
        Overwrite();
        await writes[0];

        // Each read of an old block lets one more write in, unless that is held back.
        device.BeforeRead = () =>
        {
            Overwrite();
            var disk = test.Volume.Engine.Drive.IoScheduler;
            SpinWait.SpinUntil(() => writes[^1].IsCompleted || disk.WaiterCount > 0, TimeSpan.FromMinutes(1));
        };
        test.Volume.Sync();
        device.BeforeRead = null;
        await Task.WhenAll(writes);

        Assert.Equal((0, 0), test.Scrub() is var scrub ? (scrub.LostBytes, scrub.ChecksummedBytes) : default);
    }

    [Fact]
    public void A_recorder_that_syncs_reads_nothing_and_invalidates_nothing()
    {
        using var test = Setup.Extent.Create();
        long inode = test.MakeFile("stream", [1]);
        test.Volume.Files.Open(inode, writable: true);
        test.Volume.Files.Write(inode, 1, Pattern(2 << 20, seed: 0));
        test.Volume.Sync();
        var (reads, flushes) = (test.Memory.Reads, test.Memory.Flushes);
        for (int write = 0; write < 20; write++)
        {
            test.Volume.Files.Write(inode, test.Stat("stream").Size, Pattern(18_800, write));
            test.Volume.Files.Sync(inode);
        }

        Assert.Equal((reads, flushes + 40), (test.Memory.Reads, test.Memory.Flushes));
    }

    [Theory]
    [MemberData(nameof(Format2))]
    public void An_update_reads_each_of_its_chunks_once(Setup setup)
    {
        using var test = setup.Create();
        long inode = test.MakeFile("index", Pattern(FileBytes + (2 * Blocks.Size), seed: 1));
        test.Remount();
        test.Volume.Files.Open(inode, writable: true);
        test.Volume.Files.Read(inode, 4 * Chunk, new byte[1]);
        long before = test.Memory.Reads;

        // Across two chunks, over the same bytes again, beside them, and in the last block.
        (int, int)[] updates =
            [(Chunk - 10_000, 30_000), (Chunk - 5000, 100), (100, 10_000), (FileBytes + (2 * Blocks.Size) - 500, 100)];
        foreach (var (offset, length) in updates)
        {
            test.Volume.Files.Write(inode, offset, Pattern(length, seed: offset));
        }

        test.ExtentsOf(inode);

        // On a disk, the second read brings its neighbours along.
        Assert.Equal(setup.Options().Seeks == true ? 2 : 3, test.Memory.Reads - before);
        AssertEveryByteHasATrueChecksum(test);
    }

    [Theory]
    [MemberData(nameof(Format2))]
    public void A_chunk_that_a_read_kept_never_outlives_a_change(Setup setup)
    {
        var random = new Random(2);
        using var test = setup.Create();
        var (files, inode) = (test.Volume.Files, test.Make("file"));
        files.Open(inode, writable: true);
        byte[] model = new byte[4 * Chunk];
        for (int step = 1, size = 0; step <= 6000; step++)
        {
            int unit = random.Next(2) == 0 ? Blocks.Size : 1;
            int offset = random.Next(2 * Chunk) / unit * unit;
            int length = unit + (random.Next(1 << random.Next(16)) / unit * unit);
            switch (random.Next(12))
            {
                case < 6:
                    files.Write(inode, offset, Pattern(length, step));
                    Pattern(length, step).CopyTo(model, offset);
                    size = Math.Max(size, offset + length);
                    break;
                case 6:
                    files.Truncate(inode, size = offset);
                    model.AsSpan(size).Clear();
                    break;
                case 7:
                    files.PunchHole(inode, offset, length);
                    model.AsSpan(offset, length).Clear();
                    break;
                case 8:
                    files.ZeroRange(inode, offset, length, keepSize: true);
                    model.AsSpan(offset, length).Clear();
                    break;
                default:
                    test.ExtentsOf(inode);
                    break;
            }

            // A read that starts inside a chunk keeps it.
            byte[] read = new byte[2 * Chunk];
            int start = random.Next(size + 1);
            var expected = model.AsSpan(start..Math.Min(size, start + read.Length));
            Assert.Equal(expected, read.AsSpan(0, files.Read(inode, start, read)));
        }

        AssertEveryByteHasATrueChecksum(test);
    }

    [Fact]
    public void Reads_that_end_inside_chunks_read_none_twice()
    {
        using var test = Setup.Extent.Create();
        long inode = test.MakeFile("film", Pattern(4 << 20, seed: 1));
        test.Remount();
        test.Volume.Files.Open(inode, writable: false);
        long before = test.Volume.GetCounters().DeviceReadBytes;
        for (long offset = 0; offset < 4 << 20; offset += 200_000)
        {
            test.Volume.Files.Read(inode, offset, new byte[200_000]);
        }

        Assert.InRange(test.Volume.GetCounters().DeviceReadBytes - before, 4 << 20, (4 << 20) + (2 * Blocks.Size));
    }

    [Fact]
    public void Checksums_add_nothing_to_a_mount_and_a_leaf_of_them_lasts_a_player_for_32_MiB()
    {
        // The last block of each 8 MiB makes as many checksums as all of it would.
        const long Stride = ChecksumItem.Chunks * Chunk;
        const int Strides = 3000;
        static (TestVolume Test, long MountBytes) Mounted(long stride)
        {
            var test = Setup.Extent.Create(256 << 20);
            long[] films = [test.Make("a"), test.Make("b")];
            for (long index = 1; index <= Strides; index++)
            {
                long offset = (index * stride) - Blocks.Size;
                Array.ForEach(films, film => test.Volume.Files.Write(film, offset, new byte[Blocks.Size]));
                if (index % 100 == 0)
                {
                    test.Volume.Checkpoint();
                }
            }

            // With a rule, it goes on to count the files.
            test.Volume.Rules.Editor.Set(Root, new RetentionRule { MaxBytes = 1 << 30 }, Credentials.Root);
            test.Remount();
            test.Volume.Rules.Enforcer.AwaitCount();
            return (test, test.Volume.GetCounters().DeviceReadBytes);
        }

        var (few, many) = (Mounted(2 * Blocks.Size), Mounted(Stride));
        using (few.Test)
        using (many.Test)
        {
            var nodes = new NodeReader(many.Test.Device, many.Test.Volume.Superblock, BlockType.IFile).Walk();
            int checksumLeaves = nodes.Count(read => read.Node.IsLeaf && ChecksumItem.Holds(read.Link.Range));
            Assert.InRange(checksumLeaves, 500, 2 * Strides * Stride / (48 << 20));
            Assert.InRange(many.MountBytes, 0, few.MountBytes * 1.2);
        }
    }

    [Theory]
    [InlineData(Setup.Format1Extent)]
    [InlineData(Setup.Format1LogOnDisk)]
    public void A_scrub_gives_checksums_to_data_from_format_1(Setup setup)
    {
        using var test = setup.Create();
        long inode = test.MakeFile("old", Pattern(FileBytes, seed: 1));
        var before = test.Scrub();
        Assert.Equal((0, FileBytes), (before.ChecksummedBytes, before.UncheckedBytes));
        test.Volume.Upgrade(_ => { }, CancellationToken.None);
        var after = test.Scrub();
        Assert.Equal((FileBytes, 0), (after.ChecksummedBytes, after.UncheckedBytes));
        test.Remount();

        test.Memory.FlipBit(test.PlaceOf(inode, FileBytes - 1));
        AssertFails(Errno.InputOutput, () => test.ReadAll(inode));
    }

    [Fact]
    public void No_chunk_of_one_byte_has_the_checksum_that_stands_for_none() =>
        Assert.DoesNotContain(
            uint.MaxValue, Enumerable.Range(0, 256).Select(value => default(BlockHasher).TermOf(0, [(byte)value])));

    private static void AssertEveryByteHasATrueChecksum(TestVolume test)
    {
        var scrub = test.Scrub();
        Assert.Equal((0, 0, 0), (scrub.LostBytes, scrub.ChecksummedBytes, scrub.UncheckedBytes));
    }

    private static TestVolume WithRot(Setup setup, out long inode, out byte[] content)
    {
        var test = setup.Create();
        test.Make("cameras", FileType.Directory);
        inode = test.MakeFile("cameras/door.ts", content = Pattern(FileBytes, seed: 1));
        test.Remount();
        test.Memory.FlipBit(test.PlaceOf(inode, Chunk + 7));
        return test;
    }
}

using LimeFs.Core.Buffers;
using LimeFs.Core.WriteBack;
using LimeFs.Format.Superblocks;
using LimeFs.Format.Volumes;
using LimeFs.Layout.Extents;
using LimeFs.Testing.Volumes;

namespace LimeFs.Core.Tests;

/// <summary>What a disk that seeks is asked to do for recorders.</summary>
public sealed class WritePathTests
{
    private const long VolumeBytes = 200L << 30;
    private const int Mebibyte = 1 << 20;

    [Theory]
    [ClassData(typeof(BothModes))]
    public void A_sync_of_many_files_is_one_write_and_one_flush(VolumeMode mode)
    {
        using var paths = mode.On(disk: true).Create(VolumeBytes);
        var recorders = new Recorders(paths, count: 16);
        recorders.Round(18_800, syncs: true);
        var before = paths.Volume.GetCounters();
        recorders.Round(18_800, syncs: true);
        var after = paths.Volume.GetCounters();
        Assert.Equal((1, 1), (after.DeviceWrites - before.DeviceWrites, after.DeviceFlushes - before.DeviceFlushes));

        // The blocks that the two rounds share are not journaled twice.
        Assert.InRange(after.DeviceWrittenBytes - before.DeviceWrittenBytes, 16 * 18_800, 16 * 18_800 * 1.04);
        paths.Crash();
        recorders.AssertWhole();
    }

    [Theory]
    [InlineData(Setup.Extent, 64 << 10)]
    [InlineData(Setup.Format1LogOnDisk, 64 << 10)]
    [InlineData(Setup.ExtentOnDisk, 2 * Mebibyte)]
    public void Nothing_is_written_twice_without_seeks_or_in_format_1_or_when_it_is_worth_a_seek(Setup setup, int bytes)
    {
        using var paths = setup.Create(VolumeBytes);
        var recorders = new Recorders(paths, count: 2);
        for (int round = 0; round < 10; round++)
        {
            recorders.Round(bytes, syncs: true);
            Assert.Equal(0, new VolumeReader(paths.Device).Journal.Data.BlockCount);
        }
    }

    [Theory]
    [ClassData(typeof(BothModes))]
    public void Journaled_recordings_are_written_back_in_large_extents_and_leave_nothing_behind(VolumeMode mode)
    {
        using var paths = mode.On(disk: true).Create(VolumeBytes);
        var recorders = new Recorders(paths, count: 4);
        for (int round = 0; round < 128; round++)
        {
            recorders.Round(256 << 10, syncs: true);
        }

        Assert.InRange(paths.Memory.WrittenBytes, 128 * Mebibyte, 2.05 * 128 * Mebibyte);
        paths.Remount();
        Assert.True(paths.Volume.Superblock.JournalState.IsClosed);
        int mostExtents = mode == VolumeMode.Log ? 8 : 1;
        Assert.All(recorders.Inodes, inode => Assert.InRange(paths.ExtentsOf(inode).Count, 1, mostExtents));
        recorders.AssertWhole();
    }

    [Fact]
    public void Recorders_keep_to_a_small_buffer()
    {
        var options = Setup.ExtentOnDisk.Options() with { BufferBytes = 4 * Mebibyte };
        using var paths = new TestVolume(Setup.ExtentOnDisk.Format(VolumeBytes), options);
        var recorders = new Recorders(paths, count: 8);
        for (int round = 0; round < 40; round++)
        {
            recorders.Round(64 << 10, syncs: round < 20);
            Assert.InRange(Blocks.ToBytes(paths.Volume.Engine.Open.Pages.RentedCount), 0, (4 * Mebibyte) + (64 << 10));
        }

        recorders.AssertWhole();
    }

    [Fact]
    public void A_bulk_copy_and_a_scattering_writer_wait_for_their_own_backlog_alone()
    {
        using var paths = Setup.ExtentOnDisk.Create(VolumeBytes);
        var (files, engine) = (paths.Volume.Files, paths.Volume.Engine);
        OpenFile Find(long inode) => engine.Catalog.VolumeLock.Run(() => engine.Open.Files.Find(inode)!);
        var recorder = new Recorders(paths, count: 1);
        recorder.Round(Mebibyte, syncs: true);
        var (copy, machine) = (paths.Make("copy"), paths.Make("machine"));
        files.Open(copy, writable: true);
        files.Open(machine, writable: true);
        files.Allocate(machine, 0, 1 << 30, keepSize: false);
        var (chunk, random) = (new byte[Mebibyte], new Random(1));
        for (int step = 0; step < 100; step++)
        {
            files.Write(copy, (long)step * Mebibyte, chunk);
            files.Write(machine, random.Next(1 << 18) * (long)Blocks.Size, chunk.AsSpan(0, Blocks.Size));
            Assert.InRange(Find(copy).Buffered.Count, 1, 17 * 256);
            Assert.InRange(Find(machine).Cost.Seeks, 1, 33);
        }

        Assert.Equal(256, Find(recorder.Inodes[0]).Buffered.Count);
    }

    [Fact]
    public void A_small_journal_limits_only_journaled_data_and_writes_closed_files_back_together()
    {
        using var paths = Setup.LogOnDisk.Create(128 * Mebibyte);
        var backlog = paths.Volume.Engine.Scheduler.Backlog;
        List<WriteBackRange> going = [];
        for (int number = 0; !backlog.IsStepDue; number++)
        {
            paths.MakeFile($"synced {number}", "data"u8);
            paths.Volume.Sync();
        }

        backlog.ChooseStep(going);
        Assert.Equal(49, going.Count);

        paths.Volume.Checkpoint();
        paths.MakeFile("unsynced", new byte[2 * Mebibyte]);
        Assert.False(backlog.IsStepDue);
    }

    [Fact]
    public void Asking_where_a_scattered_file_lies_writes_all_of_it_back()
    {
        using var paths = Setup.ExtentOnDisk.Create(VolumeBytes);
        long inode = paths.Make("machine");
        paths.Volume.Files.Open(inode, writable: true);
        paths.Volume.Sync();
        void Write(int block) => paths.Volume.Files.Write(inode, Blocks.ToBytes(block), new byte[Blocks.Size]);

        // The next step starts after this block, and finds one page there.
        Write(1000);
        paths.ExtentsOf(inode);
        Enumerable.Range(0, 28).Select(run => 2 * run).Append(2000).ToList().ForEach(Write);
        paths.Volume.Layout.GetExtents(inode, 0, new Extent[1]);
        Assert.Equal(0, paths.Volume.Engine.Open.Pages.RentedCount);
    }

    [Theory]
    [ClassData(typeof(BothModes))]
    public void Journaled_data_keeps_its_room_through_a_crash(VolumeMode mode)
    {
        using var paths = mode.On(disk: true).Create(256 * Mebibyte);
        var recorder = new Recorders(paths, count: 1);
        recorder.Round(200_000, syncs: true);
        Assert.Equal(49, new VolumeReader(paths.Device).Journal.Data.BlockCount);
        long availableBlocks = paths.Volume.GetSpace().AvailableBlocks;
        paths.Crash();
        Assert.Equal(availableBlocks, paths.Volume.GetSpace().AvailableBlocks);
        Assert.Equal(49, paths.Stat("0").AllocatedBlocks);
        paths.Volume.Files.Allocate(paths.Make("filler"), 0, Blocks.ToBytes(availableBlocks), keepSize: true);
        paths.Remount();
        recorder.AssertWhole();
    }

    [Fact]
    public void A_read_only_volume_reads_journaled_data_and_writes_nothing()
    {
        using var paths = Setup.ExtentOnDisk.Create(VolumeBytes);
        long inode = paths.MakeFile("clip", TestVolume.Pattern(50_000, seed: 1));
        paths.Volume.Sync();
        using var readOnly = new TestVolume(paths.Memory.Copy(), paths.Options with { ReadOnly = true });
        Assert.Equal(TestVolume.Pattern(50_000, seed: 1), readOnly.ReadAll(inode));
        Assert.Empty(readOnly.ExtentsOf(inode));
        readOnly.Volume.Close();
        Assert.Equal(0, readOnly.Memory.Writes);
    }

    /// <summary>Files that are open and grow in step.</summary>
    private sealed class Recorders
    {
        private static readonly byte[] Footage = TestVolume.Pattern(3 * Mebibyte, seed: 1);

        private readonly TestVolume _paths;
        private readonly List<int> _rounds = [];

        public Recorders(TestVolume paths, int count)
        {
            _paths = paths;
            Inodes = [.. Enumerable.Range(0, count).Select(number => paths.Make($"{number}"))];
            Array.ForEach(Inodes, inode => paths.Volume.Files.Open(inode, writable: true));
        }

        public long[] Inodes { get; }

        public void Round(int bytes, bool syncs)
        {
            var (files, offset) = (_paths.Volume.Files, _rounds.Sum());
            Array.ForEach(Inodes, inode => files.Write(inode, offset, Content(inode, _rounds.Count, bytes)));
            _rounds.Add(bytes);
            if (syncs)
            {
                _paths.Volume.Sync();
            }
        }

        public void AssertWhole() => Assert.All(Inodes, inode =>
        {
            var rest = _paths.ReadAll(inode).AsSpan();
            foreach (var (round, bytes) in _rounds.Index())
            {
                Assert.True(rest.StartsWith(Content(inode, round, bytes)), $"round {round} differs");
                rest = rest[bytes..];
            }

            Assert.Equal(0, rest.Length);
        });

        private static ReadOnlySpan<byte> Content(long inode, int round, int bytes) =>
            Footage.AsSpan(((int)inode * 1009) + (round * 7), bytes);
    }
}

using LimeFs.Core;
using LimeFs.Crash.Tests.Devices;
using LimeFs.Format.Health;
using LimeFs.Format.Items;
using LimeFs.Format.Spools;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;
using LimeFs.Testing.Devices;
using LimeFs.Testing.Volumes;
using LogFs.Cleaner;

namespace LimeFs.Crash.Tests.Spools;

/// <summary>Orders of events that the simulator does not reach.</summary>
public sealed class SpoolFaultTests : IDisposable
{
    private const int MiB = 1 << 20;

    private readonly MemoryDevice _flash = new(64 * MiB);

    public void Dispose() => _flash.Dispose();

    [Theory]
    [ClassData(typeof(BothModes))]
    public void A_spool_that_dies_during_a_cleaning_costs_none_of_the_archive(VolumeMode mode)
    {
        var disk = TestVolume.Format(mode, 64 * MiB);
        var flash = new InterceptedDevice(_flash);
        using var paths = new TestVolume(disk, Gathering(flash));
        UntidyFiles.Make(paths, share: 0.5);
        var files = UntidyFiles.Walk(paths.Volume, TestVolume.Root)
            .Where(inode => paths.Volume.Inodes.GetStatus(inode).Record.Type == FileType.Regular)
            .Distinct().ToDictionary(inode => inode, paths.ReadAll);
        AddSpool(paths, flash);

        VolumeCleaner.Clean(paths.Volume, new() { Online = true }, _ => { }, TestContext.Current.CancellationToken);
        flash.Before = (_, _) => throw new IOException("the SSD has died");
        paths.Volume.Spools.Detach(forgets: false);

        Assert.All(files, file => Assert.True(file.Value.SequenceEqual(paths.ReadAll(file.Key))));
    }

    [Theory]
    [ClassData(typeof(BothModes))]
    public void An_append_after_a_truncate_leaves_the_synced_bytes_until_it_is_committed(VolumeMode mode)
    {
        var disk = TestVolume.Format(mode, 64 * MiB);
        var flash = new InterceptedDevice(_flash);
        using var paths = new TestVolume(disk, Gathering(flash));
        AddSpool(paths, flash);
        byte[] synced = TestVolume.Pattern(3000, seed: 1), added = TestVolume.Pattern(3 * MiB, seed: 2);
        long inode = paths.MakeFile("file", synced);
        paths.Volume.Files.Open(inode, writable: true);
        paths.Volume.Sync();
        List<(MemoryDevice Disk, MemoryDevice Flash)> cuts = [];
        flash.Before = (_, _) => cuts.Add((disk.Copy(), _flash.Copy()));

        paths.Volume.Files.Truncate(inode, 1000);
        paths.Volume.Files.Write(inode, 1000, added);
        paths.Volume.Sync();

        flash.Before = null;
        byte[] later = [.. synced[..1000], .. added];
        foreach (var cut in cuts)
        {
            using var found = new TestVolume(cut.Disk, Gathering(cut.Flash));
            byte[] content = found.ReadAll("file");
            Assert.True(content.SequenceEqual(synced) || later.AsSpan().StartsWith(content), $"{content.Length} bytes");
        }
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void A_crash_in_the_second_overwrite_of_a_chunk_leaves_it_readable(bool drains)
    {
        var disk = TestVolume.Format(VolumeMode.Extent, 64 * MiB);
        var flash = new InterceptedDevice(_flash);
        using var paths = new TestVolume(disk, Gathering(flash));
        AddSpool(paths, flash);
        byte[] table = TestVolume.Pattern(40_960, seed: 1);
        long inode = paths.MakeFile("table", table);
        paths.Volume.Files.Open(inode, writable: true);
        paths.Volume.Sync();
        paths.Volume.Files.Write(inode, 0, TestVolume.Pattern(Blocks.Size, seed: 2));
        paths.Volume.Sync();
        List<(MemoryDevice Disk, MemoryDevice Flash)> cuts = [];
        flash.Before = (_, _) => cuts.Add((disk.Copy(), _flash.Copy()));

        // The film puts the overwrite and its commit into different records of the spool.
        paths.Volume.Files.Write(inode, 0, TestVolume.Pattern(Blocks.Size, seed: 3));
        paths.MakeFile("film", TestVolume.Pattern(5 * MiB, seed: 4));
        paths.Volume.Sync();

        flash.Before = null;
        Assert.All(cuts, cut =>
        {
            using var spooled = SpooledDisk.Over(cut.Disk, _ => cut.Flash);
            Assert.True(!drains || spooled.Drain(CancellationToken.None));
            using var found = new TestVolume(cut.Disk, Gathering(cut.Flash));
            Assert.True(table.AsSpan(Blocks.Size).SequenceEqual(found.ReadAll("table").AsSpan(Blocks.Size)));
        });
    }

    [Fact]
    public void Records_that_one_recovery_has_dropped_are_not_replayed_by_the_next()
    {
        var disk = TestVolume.Format(VolumeMode.Extent, 64 * MiB);
        long rotten;
        using (var first = new TestVolume(disk, Gathering(_flash)))
        {
            AddSpool(first, _flash);
            first.MakeFile("early", TestVolume.Pattern(100, seed: 1));
            first.Volume.Sync();
            var spool = first.Volume.Engine.Drive.Spooling.Spool!;
            rotten = SpoolHeader.RingStart + (spool.Head % spool.Ring.Length);
            for (int number = 0; number < 200; number++)
            {
                first.MakeFile($"late{number}", TestVolume.Pattern(100, seed: 2));
                first.Volume.Sync();
            }
        }

        _flash.FlipBit(Blocks.ToBytes(rotten));
        byte[] film = TestVolume.Pattern(MiB, seed: 3);
        using (var second = new TestVolume(disk, TestVolume.Deterministic with { OpenSpool = _ => _flash }))
        {
            // As the keeper does once nobody has synced for a while.
            var engine = second.Volume.Engine;
            Core.WriteBack.DiskSlot.Take(engine.Drive, engine.Scheduler, Core.Disk.IoPriority.WriteBack).Dispose();
            second.MakeFile("film", film);
            engine.Scheduler.Commit();
        }

        using var third = new TestVolume(disk, Gathering(_flash));
        Assert.True(film.SequenceEqual(third.ReadAll("film")));
    }

    [Fact]
    public void A_spool_that_a_copy_of_the_crashed_disk_has_emptied_is_refused()
    {
        var disk = TestVolume.Format(VolumeMode.Extent, 64 * MiB);
        using (var first = new TestVolume(disk, Gathering(_flash)))
        {
            AddSpool(first, _flash);
            first.MakeFile("film", TestVolume.Pattern(MiB, seed: 1));
            first.Volume.Sync();
        }

        Volume.Open(disk.Copy(), Gathering(_flash)).Close();

        Assert.Throws<SpoolMissingException>(() =>
        {
            using var original = new TestVolume(disk, Gathering(_flash));
            Assert.DoesNotContain(original.Volume.Health.Outages.Latest, one => one.Kind == OutageKind.SpoolLost);
            original.Find("film");
        });
    }

    [Fact]
    public void A_full_spool_with_many_segments_loses_none()
    {
        var disk = TestVolume.Format(VolumeMode.Extent, 256 * MiB);
        using var paths = new TestVolume(disk, Gathering(_flash));
        AddSpool(paths, _flash);
        for (int number = 0; number < 24; number++)
        {
            paths.MakeFile($"clip{number}", TestVolume.Pattern((number % 12 == 11 ? 30 : 4) * MiB, number));
            paths.Volume.Checkpoint();
        }

        paths.Remount();
        for (int number = 0; number < 24; number++)
        {
            byte[] content = paths.ReadAll($"clip{number}");
            Assert.True(content.SequenceEqual(TestVolume.Pattern(content.Length, number)));
        }
    }

    [Fact]
    public void What_an_offline_drain_could_not_read_is_not_served_as_a_deleted_files_bytes()
    {
        var disk = TestVolume.Format(VolumeMode.Extent, 64 * MiB);
        byte[] table = TestVolume.Pattern(40_960, seed: 1), stale = new byte[Blocks.Size];
        Array.Fill(stale, (byte)'S');
        using (var first = new TestVolume(disk, Gathering(_flash)))
        {
            AddSpool(first, _flash);
            long inode = first.MakeFile("table", table);
            first.Volume.Files.Open(inode, writable: true);
            first.Volume.Sync();
            var engine = first.Volume.Engine;
            var block = new BlockRange(first.PlaceOf(inode, 20_480) / Blocks.Size, 1);
            disk.Write(Blocks.ToBytes(block.Start), stale); // As a deleted file would have left it.
            long rotten = engine.Drive.Spooling.Spool!.Index.Find(block).Parts[0].Extent.PositionBytes + 100;

            // An overwrite that is written back, and not committed.
            first.Volume.Files.Write(inode, 0, TestVolume.Pattern(Blocks.Size, seed: 2));
            engine.Scheduler.WriteBack(engine.Catalog.VolumeLock.Run(() => engine.Open.Files.Find(inode)!));
            long ringBytes = Blocks.ToBytes(engine.Drive.Spooling.Spool.Ring.Length);
            _flash.FlipBit(Blocks.ToBytes(SpoolHeader.RingStart) + (rotten % ringBytes));
        }

        Assert.False(CrashedSpool.Drain(disk, _ => _flash, Check.VolumeChecker.LooksClean, CancellationToken.None));

        using var found = new TestVolume(disk);
        byte[] read = new byte[8];
        var error = Record.Exception(() => found.Volume.Files.Read(found.Find("table"), 20_480, read));
        Assert.True(error is FileSystemException, $"it reads as {System.Text.Encoding.Latin1.GetString(read)}");
    }

    [Fact]
    public void No_lost_block_reads_as_zeros_though_its_file_cannot_list_each()
    {
        const int Losses = LostRanges.MostRanges + 4;
        using var paths = new TestVolume(TestVolume.Format(VolumeMode.Extent, 64 * MiB));
        long inode = paths.MakeFile("table", TestVolume.Pattern(((2 * Losses) + 2) * Blocks.Size, seed: 1));
        paths.Volume.Checkpoint();
        var offsets = Enumerable.Range(1, Losses).Select(number => Blocks.ToBytes(2 * number)).ToList();
        var lost = new LostBlocks();
        offsets.ForEach(offset => lost.Add(new BlockRange(paths.PlaceOf(inode, offset) / Blocks.Size, 1)));

        paths.Volume.Spools.NoteLost(lost);

        byte[] read = new byte[Blocks.Size];
        Assert.All(offsets, offset =>
            TestVolume.AssertFails(Errno.InputOutput, () => paths.Volume.Files.Read(inode, offset, read)));
    }

    private static VolumeOptions Gathering(Format.Devices.IBlockDevice flash) =>
        TestVolume.Deterministic with { BurstBytes = 1024 * MiB, OpenSpool = _ => flash };

    private static void AddSpool(TestVolume paths, Format.Devices.IBlockDevice flash)
    {
        SpoolHeader.Format(flash, flash.SizeBytes, paths.Volume.Superblock.Seed);
        paths.Volume.Spools.Add(flash, "flash");
    }
}

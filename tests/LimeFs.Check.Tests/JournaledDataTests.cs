using LimeFs.Check.Extraction;
using LimeFs.Check.Inspection;
using LimeFs.Check.Tests.Support;
using LimeFs.Core;
using LimeFs.Core.Disk;
using LimeFs.Format;
using LimeFs.Format.Health;
using LimeFs.Format.Journal;
using LimeFs.Format.Superblocks;
using LimeFs.Format.Volumes;
using LimeFs.Layout.Extents;
using LimeFs.Testing.Devices;
using LimeFs.Testing.Processes;
using LimeFs.Testing.Volumes;

namespace LimeFs.Check.Tests;

/// <summary>A crash has left file data that only the journal holds, some of it from before the checkpoint.</summary>
public sealed class JournaledDataTests
{
    private static readonly string[] Files = ["appended", "overwritten", "reserved"];

    public static MatrixTheoryData<VolumeMode, int> ModesAndSeeds =>
        new(Enum.GetValues<VolumeMode>(), Enumerable.Range(1, 6));

    [Theory]
    [ClassData(typeof(BothModes))]
    public void Check_inspect_and_extract_see_it(VolumeMode mode)
    {
        var (image, contents) = Crashed(mode);
        var report = VolumeChecker.Check(image);
        Assert.True(report.IsClean);
        Assert.Contains(report.Notes, note => note.Contains("of file data", StringComparison.Ordinal));

        var inspector = new VolumeInspector(image, Watcher.None);
        var regions = inspector.RegionsOf(inspector.Find("appended"u8.ToArray()));
        Assert.Contains(regions, region => region is { Use: BlockUse.Journal, Logical: not null });

        using var folder = new TempFolder();
        var extracted = VolumeExtractor.Extract(image, folder["out"], [.. Files.Select(TestVolume.Name)], Watcher.None);
        Assert.True(extracted.IsComplete);
        Assert.Equal(contents, Files.Select(name => File.ReadAllBytes(folder[$"out/{name}"])));
    }

    [Theory]
    [ClassData(typeof(BothModes))]
    public void A_repair_of_a_full_volume_writes_it_back(VolumeMode mode)
    {
        var (image, contents) = Crashed(mode);
        image.Destroy(image.ReadSuperblock().MFileRoot.Address);
        image.RepairAndVerify();
        Assert.True(image.ReadSuperblock().JournalState.IsClosed);
        using var paths = new TestVolume(image);
        Assert.Equal(contents, Files.Select(paths.ReadAll));
    }

    [Theory]
    [ClassData(typeof(BothModes))]
    public void A_bad_record_from_before_the_checkpoint_is_reported_and_costs_only_its_own_bytes(VolumeMode mode)
    {
        var (image, contents) = Crashed(mode);
        var superblock = image.ReadSuperblock();
        image.Destroy(JournalBlock.AddressOf(superblock.JournalState.Tail, superblock));
        Assert.Throws<VolumeDamagedException>(() => new TestVolume(image));
        using (var readOnly = new TestVolume(image, TestVolume.Deterministic with { ReadOnly = true }))
        {
            AssertReads(readOnly, "appended", contents[0], new ByteRange(0, 10_000));
        }

        Assert.Equal(["journal-damaged", "journal-damaged /appended"], image.RepairAndVerify().Summaries());
        using var paths = new TestVolume(image);
        AssertReads(paths, "appended", contents[0], new ByteRange(0, 10_000));
        Assert.Equal("/appended"u8, Assert.Single(paths.Volume.Health.Files.Values).Path!);
        paths.Volume.Files.Write(paths.Find("appended"), 0, contents[0].AsSpan(0, 10_000));
        Assert.Equal(contents, Files.Select(paths.ReadAll));
    }

    [Theory]
    [ClassData(typeof(BothModes))]
    public void A_bad_record_costs_no_byte_that_was_written_back_before_it(VolumeMode mode)
    {
        using var paths = mode.On(disk: true).Create(256 << 20);
        byte[] content = TestVolume.Pattern(3000, seed: 1);
        long inode = paths.MakeFile("clip", content.AsSpan(0, 1000));
        paths.Volume.Checkpoint();
        foreach (int offset in new[] { 1000, 2000 })
        {
            paths.Volume.Files.Write(inode, offset, content.AsSpan(offset, 1000));
            paths.Volume.Sync();
        }

        var image = paths.Memory.Copy();
        image.Destroy(new VolumeReader(image).Journal.Records[0].Place.Start);
        content.AsSpan(1000, 1000).Clear();
        AssertRescued(image, "clip", content, lost: new ByteRange(1000, 2000));
    }

    [Theory]
    [MemberData(nameof(ModesAndSeeds))]
    public void Whichever_record_rots_no_byte_is_wrong_and_earlier_commits_keep_their_blocks(VolumeMode mode, int seed)
    {
        var random = new Random(seed);
        using var paths = mode.On(disk: true).Create(256 << 20);
        long[] inodes = [.. Enumerable.Range(0, 3).Select(index => paths.Make($"{index}"))];
        byte[] content = [.. TestVolume.Pattern(1 << 20, seed).Select(value => (byte)(value | 1))];
        int[] sizes = new int[inodes.Length];
        List<int[]> synced = [[.. sizes]];
        paths.Volume.Checkpoint();
        for (int commit = 0; commit < 10; commit++)
        {
            foreach (int file in Enumerable.Range(0, inodes.Length).Where(file => file == 0 || random.Next(3) > 0))
            {
                var more = content.AsSpan(sizes[file], random.Next(1, 9000));
                sizes[file] += paths.Volume.Files.Write(inodes[file], sizes[file], more);
                _ = random.Next(8) == 0 ? paths.ExtentsOf(inodes[file]) : null;
            }

            paths.Volume.Sync();
            synced.Add([.. sizes]);
        }

        // A double follows a record that frees blocks, and says that it was not yet flushed.
        var all = new VolumeReader(paths.Device).Journal.Records;
        var records = all.Where(record => record.FlushedSequence == record.Sequence - 1).ToList();
        Assert.Equal(10, records.Count);
        foreach (var (commit, record) in records.SkipLast(1).Index())
        {
            var image = paths.Memory.Copy();
            image.FlipBit(Blocks.ToBytes(record.Place.Start + random.NextInt64(record.Place.Length)) + 100);
            image.RepairAndVerify();
            using var repaired = new TestVolume(image);
            var named = repaired.Volume.Health.Files;
            foreach (var (file, inode) in inodes.Index())
            {
                var lost = named.GetValueOrDefault(inode)?.Ranges ?? [];
                int size = (int)repaired.Volume.Inodes.GetStatus(inode).Record.Size;
                Assert.InRange(size, synced[commit][file], sizes[file]);
                int keptBytes = synced[commit][file] / Blocks.Size * Blocks.Size;
                Assert.All(lost, range => Assert.InRange(range.Start, keptBytes, size));
                AssertReads(repaired, $"{file}", content[..size], [.. lost]);
            }
        }
    }

    [Theory]
    [InlineData(0)]
    [InlineData(1)]
    [InlineData(2)]
    public void A_bad_record_that_released_data_does_not_bring_it_back_over_newer_data(int checkpointAfterRecords)
    {
        using var paths = Setup.ExtentOnDisk.Create(256 << 20);
        var (volume, inode) = (paths.Volume, paths.MakeFile("clip", new byte[8192]));
        volume.Checkpoint();
        long other = paths.MakeFile("other", "holds the tail"u8);
        volume.Files.Write(inode, 0, TestVolume.Pattern(8192, seed: 2));
        volume.Sync();
        byte[] content = TestVolume.Pattern(8192, seed: 1);
        volume.Files.Write(inode, 0, content);
        paths.ExtentsOf(inode);
        for (int record = 1; record <= 3; record++)
        {
            volume.Files.Write(other, 100 * record, "more"u8);
            Action commit = record == checkpointAfterRecords
                ? () => volume.Engine.Scheduler.Checkpoint(IoPriority.WriteBack)
                : volume.Sync;
            commit();
        }

        // The first commit took three blocks.
        var image = paths.Memory.Copy();
        image.Destroy(image.ReadSuperblock().Journal.Start + 3);
        AssertRescued(image, "clip", content);
    }

    [Fact]
    public void Notes_that_ask_for_more_memory_than_any_mount_had_are_damage()
    {
        var image = TestVolume.Format(VolumeMode.Extent, 256 << 20);
        var superblock = image.OpenJournal();
        var payload = new byte[DataSection.HeaderBytes + (30_000 * (DataNote.SizeBytes + 1))];
        new DataSection(Tail: 0, IsOfCheckpoint: false).Write(payload);
        for (int note = 0; note < 30_000; note++)
        {
            int offset = DataSection.HeaderBytes + (note * (DataNote.SizeBytes + 1));
            new DataNote(Inode: 2, Blocks.ToBytes(note), LengthBytes: 1, NoteKind.Carry).Write(payload.AsSpan(offset));
        }

        var record = new byte[Blocks.ToBytes(JournalBlock.CountFor(payload.Length))];
        JournalBlock.WriteRecord(record, superblock.Journal.Start, superblock, sequence: 1, payload);
        image.Write(Blocks.ToBytes(superblock.Journal.Start), record);

        Assert.InRange(JournalContents.Read(image, superblock).Data.BlockCount, 1, 17_000);
        Assert.Equal(["journal-damaged"], image.RepairAndVerify().Summaries());
    }

    private static void AssertReads(TestVolume paths, string name, byte[] content, params ByteRange[] lost)
    {
        long inode = paths.Find(name), start = 0;
        foreach (var range in lost.Append(new ByteRange(content.Length, content.Length)))
        {
            byte[] read = new byte[range.Start - start];
            paths.Volume.Files.Read(inode, start, read);
            Assert.Equal(content[(int)start..(int)range.Start], read);
            foreach (long offset in range.IsEmpty ? [] : new[] { range.Start, range.End - 1 })
            {
                TestVolume.AssertFails(Errno.InputOutput, () => paths.Volume.Files.Read(inode, offset, new byte[1]));
            }

            start = range.End;
        }
    }

    private static void AssertRescued(MemoryDevice image, string name, byte[] content, params ByteRange[] lost)
    {
        using var folder = new TempFolder();
        var omissions = VolumeExtractor.Extract(image, folder["out"], [], Watcher.None).Omissions;
        byte[] path = TestVolume.Name($"/{name}");
        Assert.Equal(lost.Length, omissions.Count(omission => omission.Path.SequenceEqual(path)));
        Assert.Equal(content, File.ReadAllBytes(folder[$"out/{name}"]));
        Assert.Contains("journal-damaged", image.RepairAndVerify().Summaries());
        using var repaired = new TestVolume(image);
        AssertReads(repaired, name, content, lost);
    }

    private static (MemoryDevice Image, byte[][] Contents) Crashed(VolumeMode mode)
    {
        using var paths = mode.On(disk: true).Create(256 << 20);
        var (volume, inodes) = (paths.Volume, Files.Select(name => paths.Make(name)).ToArray());
        volume.Files.Write(inodes[1], 0, TestVolume.Pattern(30_000, seed: 1));
        volume.Files.Allocate(inodes[2], 0, 50_000, keepSize: false);
        long ballast = paths.Make("ballast");
        volume.Checkpoint();
        volume.Files.Allocate(ballast, 0, Blocks.ToBytes(volume.GetSpace().AvailableBlocks - 60), keepSize: true);
        volume.Checkpoint();
        volume.Files.Write(inodes[0], 0, TestVolume.Pattern(10_000, seed: 2));
        volume.Sync();
        volume.Engine.Scheduler.Checkpoint(IoPriority.WriteBack);
        volume.Files.Write(inodes[0], 10_000, TestVolume.Pattern(10_000, seed: 3));
        volume.Files.Write(inodes[1], 5000, TestVolume.Pattern(9000, seed: 4));
        volume.Files.Write(inodes[2], 20_000, TestVolume.Pattern(9000, seed: 5));
        volume.Sync();
        Assert.Equal(5 + 3 + 4, new VolumeReader(paths.Device).Journal.Data.BlockCount);
        return (paths.Memory.Copy(), [.. Files.Select(paths.ReadAll)]);
    }
}

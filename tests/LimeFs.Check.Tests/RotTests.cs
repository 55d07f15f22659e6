using System.Text;
using LimeFs.Check.Extraction;
using LimeFs.Check.Tests.Support;
using LimeFs.Core;
using LimeFs.Format.Bytes;
using LimeFs.Format.Checksums;
using LimeFs.Format.Devices;
using LimeFs.Format.Items;
using LimeFs.Format.Superblocks;
using LimeFs.Format.Volumes;
using LimeFs.Layout.Extents;
using LimeFs.Testing.Devices;
using LimeFs.Testing.Processes;
using LimeFs.Testing.Volumes;
using static LimeFs.Testing.Volumes.TestVolume;

namespace LimeFs.Check.Tests;

/// <summary>One fault at a time, anywhere on a volume.</summary>
public sealed class RotTests(ITestOutputHelper output)
{
    // scripts/soaks/damage asks for more.
    private static readonly int Flips =
        int.TryParse(Environment.GetEnvironmentVariable("LIMEFS_FLIPS"), out int flips) ? flips : 90;

    [Theory]
    [ClassData(typeof(BothModes))]
    public void A_flipped_bit_is_never_served_and_a_scrub_names_its_file_alone(VolumeMode mode)
    {
        using var sample = Full(mode);
        var contents = FilesOf(sample).ToDictionary(inode => inode, sample.ReadAll);
        var extents = contents.Keys
            .SelectMany(sample.ExtentsOf, (inode, extent) => (Inode: inode, Extent: extent))
            .Where(owned => !owned.Extent.Unwritten)
            .ToList();
        bool IsInUse(long block) => sample.Memory.ReadBlock(block).Any(value => value != 0);
        long[] metadata = [.. NonDataBlocks(sample.Memory).Where(IsInUse)];
        var random = new Random((int)mode);
        int hits = 0;
        for (int flip = 0; flip < Flips / 2; flip++)
        {
            // By size, nearly all would land in the few large files.
            var some = extents[random.Next(extents.Count)].Extent;
            long block = (flip % 3) switch
            {
                0 => metadata[random.Next(metadata.Length)],
                1 => random.NextInt64(some.Physical, some.PhysicalEnd),
                _ => random.NextInt64(sample.Volume.Superblock.TotalBlocks),
            };
            long place = Blocks.ToBytes(block) + random.Next(Blocks.Size);
            var (inode, extent) = extents.Find(owned => owned.Extent.PhysicalRange.Contains(block));
            long offset = place - Blocks.ToBytes(extent.Physical - extent.Logical);
            long[] hit = inode != 0 && offset < contents[inode].Length ? [inode] : [];
            var device = sample.Memory.Copy();
            device.FlipBit(place, random.Next(8));
            using var test = new TestVolume(device);

            var spared = contents.Where(file => !hit.Contains(file.Key));
            Assert.All(
                spared,
                file => Assert.True(test.ReadAll(file.Key).AsSpan().SequenceEqual(file.Value), $"byte {place}"));
            Array.ForEach(hit, file =>
                AssertFails(Errno.InputOutput, () => test.Volume.Files.Read(file, offset, new byte[1])));
            test.Volume.ClearHealth();
            Assert.Equal(hit.Length > 0, test.Scrub().HasLosses);
            Assert.Equal(hit, test.Volume.Health.Files.Keys);
            Assert.All(test.Volume.Health.Files.Values, file => Assert.True(
                file is { Ranges: [var range], Path: { } path }
                    && range.Start <= offset
                    && offset < range.End
                    && range.End - range.Start <= ChunkChecksum.ChunkBytes
                && test.Find(Encoding.Latin1.GetString(path)) == inode));
            test.Remount();
            hits += hit.Length;
        }

        Assert.InRange(hits, Flips / 8, Flips / 2);
        output.WriteLine($"{mode}: {Flips / 2} flips, {hits} of them in files");
    }

    [Theory]
    [InlineData(VolumeMode.Extent, false, false)]
    [InlineData(VolumeMode.Log, false, true)]
    [InlineData(VolumeMode.Extent, true, true)]
    [InlineData(VolumeMode.Log, true, false)]
    public void No_unreadable_block_stops_a_recorder(VolumeMode mode, bool afterCrash, bool staysBad)
    {
        var sample = SampleVolume.Create(mode, withJournal: afterCrash, clips: 15, onDisk: mode == VolumeMode.Extent);
        using var whole = new TestVolume(sample.Copy(), Deterministic with { ReadOnly = true });
        var contents = FilesOf(whole).ToDictionary(inode => inode, whole.ReadAll);
        var journal = sample.ReadSuperblock().Journal;
        foreach (long block in NonDataBlocks(sample))
        {
            var disk = new BadSectorDevice(sample.Copy(), staysBad) { Bad = { block } };
            var preen = new RepairOptions { SafeOnly = true, TrustCleanVolume = true };
            Assert.Empty(VolumeRepairer.Repair(disk, preen).Left);
            using var test = new TestVolume(disk, mode.On(disk: true).Options());
            if (afterCrash && journal.Contains(block) && test.Volume.Health.LostCommits > 0)
            {
                // What the record held is gone, and a file that lacks bytes says so.
                var named = test.Volume.Health.Files;
                Assert.All(named.Keys, inode => AssertFails(Errno.InputOutput, () => test.ReadAll(inode)));
                Assert.All(
                    FilesOf(test).Where(contents.ContainsKey).Except(named.Keys),
                    inode => Assert.True(contents[inode].AsSpan().StartsWith(test.ReadAll(inode))));
            }
            else
            {
                Assert.Equal(contents.Keys, FilesOf(test));
                Assert.All(contents, file => Assert.True(test.ReadAll(file.Key).AsSpan().SequenceEqual(file.Value)));
            }

            DeleteAll(test, Root);
            long recording = test.MakeFile("recording", Pattern(300_000, seed: 1));
            test.Volume.Files.Sync(recording);
            test.Volume.Close();
            using var again = new TestVolume(disk);
            Assert.True(again.ReadAll("recording").AsSpan().SequenceEqual(Pattern(300_000, seed: 1)));
        }
    }

    [Theory]
    [ClassData(typeof(EverySetup))]
    public void A_lost_last_record_brings_no_file_back_with_another_one_s_bytes(Setup setup)
    {
        using var test = setup.Create(16 << 20);
        byte[] old = Pattern(8 << 20, seed: 1);
        test.MakeFile("public", old);
        test.Volume.Checkpoint();
        test.Delete("public");
        test.MakeFile("beside", [1]);
        test.Volume.Sync();
        test.ExtentsOf(test.MakeFile("private", Pattern(10 << 20, seed: 2)));
        foreach (var record in new VolumeReader(test.Device).Journal.Records)
        {
            var device = test.Memory.Copy();
            device.Destroy(record.Place.Start);
            VolumeRepairer.Repair(device, new RepairOptions { SafeOnly = true, TrustCleanVolume = true });
            using var after = new TestVolume(device);
            if (after.Volume.Names.TryLookup(Root, Name("public"), out _))
            {
                Assert.True(setup.Journals(), "only a record that carries data has no double");
                AssertFails(Errno.InputOutput, () => after.ReadAll("public"));
            }
        }
    }

    [Fact]
    public void A_double_that_stands_in_for_its_record_takes_nothing_from_the_record_before()
    {
        using var test = Setup.ExtentOnDisk.Create();
        byte[] content = Pattern(6000, seed: 1);
        test.MakeFile("old", [1]);
        test.Volume.Checkpoint();
        long stream = test.MakeFile("stream", content.AsSpan(0, 5000));
        test.Volume.Sync();
        test.ExtentsOf(stream);
        test.Volume.Files.Write(stream, 5000, content.AsSpan(5000));
        test.Volume.Sync();
        test.Delete("old");
        test.Volume.Sync();
        var records = new VolumeReader(test.Device).Journal.Records;
        Assert.Equal(records[^2].FlushedSequence, records[^1].FlushedSequence);

        test.Device.Destroy(records[^2].Place.Start);
        test.Crash();

        Assert.Equal(content, test.ReadAll("stream"));
    }

    [Fact]
    public void Fsck_tells_of_damaged_data_and_extract_saves_it_and_lists_its_ranges()
    {
        using var test = Setup.Extent.Create();
        using var folder = new TempFolder();
        byte[] content = Pattern(200_000, seed: 1);
        long inode = test.MakeFile("clip", content);
        test.Volume.Close();
        test.Memory.FlipBit(test.PlaceOf(inode, 199_999));
        content[199_999] ^= 1;

        using (var scrubbed = new TestVolume(test.Device))
        {
            scrubbed.Scrub();
        }

        var notes = VolumeChecker.Check(test.Device).Notes;
        Assert.Contains(notes, note => note.StartsWith("damaged data was found in 1 file", StringComparison.Ordinal));
        var report = VolumeExtractor.Extract(test.Device, folder.Path, [], Watcher.None);

        Assert.Equal(
            "bytes 196608 to 199999 do not match their checksum, and are saved as they are",
            Assert.Single(report.Omissions).Reason);
        Assert.Equal(content, File.ReadAllBytes(Path.Combine(folder.Path, "clip")));
    }

    private static TestVolume Full(VolumeMode mode)
    {
        var test = new TestVolume(SampleVolume.Create(mode, withJournal: false, clips: 60));
        for (int index = 0; test.Volume.GetSpace().AvailableBlocks is > 0 and long blocks; index++)
        {
            test.MakeFile($"segment {index}", Pattern((int)Math.Min(Blocks.ToBytes(blocks), 1_500_000), index));
            test.Volume.Checkpoint();
        }

        test.Remount();
        return test;
    }

    // Of the first MiB, only the blocks that are ever read.
    private static IEnumerable<long> NonDataBlocks(MemoryDevice device)
    {
        var superblock = device.ReadSuperblock();
        var health = ReservedArea.Health.Select(copy => copy with { Length = 1 });
        BlockRange[] fixedPlaces = [ReservedArea.ChecksumInvalidations, .. health, superblock.Journal];
        return SuperblockSet.Addresses(superblock.TotalBlocks)
            .Concat(fixedPlaces.SelectMany(range => range.Split(1)).Select(block => block.Start))
            .Concat(device.NodesOf(BlockType.IFile).Concat(device.NodesOf(BlockType.MFile)).Addresses());
    }

    private static IEnumerable<long> FilesOf(TestVolume test, long directory = Root) => Entries(test, directory)
        .SelectMany(entry => entry.Type switch
        {
            FileType.Directory => FilesOf(test, entry.Inode),
            FileType.Regular => [entry.Inode],
            _ => [],
        })
        .Distinct();

    private static IReadOnlyList<DirectoryEntry> Entries(TestVolume test, long directory) =>
        test.Volume.Names.List(directory, DirectoryEntry.FirstPosition, int.MaxValue);

    private static void DeleteAll(TestVolume test, long directory)
    {
        foreach (var entry in Entries(test, directory))
        {
            if (entry.Type == FileType.Directory)
            {
                DeleteAll(test, entry.Inode);
                test.Volume.Names.RemoveDirectory(directory, entry.Name);
            }
            else
            {
                test.Volume.Names.Unlink(directory, entry.Name);
            }

            test.Volume.Inodes.Forget(entry.Inode);
        }
    }
}

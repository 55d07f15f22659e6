using LimeFs.Core.Retention;
using LimeFs.Format.Bytes;
using LimeFs.Format.Checksums;
using LimeFs.Format.Health;
using LimeFs.Format.Items;
using LimeFs.Format.Journal;
using LimeFs.Format.Superblocks;
using LimeFs.Format.Volumes;
using LimeFs.Layout.Extents;
using LimeFs.Testing.Volumes;

namespace LimeFs.Core.Tests.Golden;

/// <summary>What the images of format 2 hold besides their manifests.</summary>
public class GoldenFormat2Tests
{
    [Theory]
    [InlineData("2/extent-clean", 0)]
    [InlineData("2/log-clean", 0)]
    [InlineData("2/extent-journal", ChunkChecksum.ChunkBytes)]
    [InlineData("2/log-journal", 0)]
    [InlineData("2/extent-carried", 0)]
    [InlineData("2/log-carried", 0)]
    [InlineData("2/extent-upgraded", 1_170_241)]
    [InlineData("2/extent-featured", 0)]
    [InlineData("2/log-featured", 0)]
    public void Its_checksums_hold_and_only_invalidated_or_older_data_has_none(string name, long bytesWithoutChecksums)
    {
        using var paths = new TestVolume(new GoldenImage(name).Load());
        paths.Volume.ClearHealth();

        var scrub = paths.Scrub();

        Assert.Equal(
            (false, 0, bytesWithoutChecksums),
            (scrub.HasLosses, scrub.MendedBlocks, scrub.ChecksummedBytes + scrub.UncheckedBytes));
    }

    [Theory]
    [InlineData("2/extent-clean")]
    [InlineData("2/log-clean")]
    [InlineData("2/extent-upgraded")]
    public void It_is_whole_without_the_first_copy_of_any_tree_block(string name)
    {
        var image = new GoldenImage(name);
        using var device = image.Load();
        var reader = new VolumeReader(device);
        BlockType[] trees = [BlockType.IFile, BlockType.MFile];
        long[] blocks = [.. trees.SelectMany(reader.ReadNodes).Select(read => read.Link.Place.Address)];
        Array.ForEach(blocks, block => device.FlipBit(Blocks.ToBytes(block) + 100));

        using var paths = new TestVolume(device);

        Assert.Equal(image.ManifestLines, Manifest.Of(paths));
    }

    [Fact]
    public void The_health_record_reads_as_it_was_written()
    {
        using var device = new GoldenImage("2/extent-clean").Load();
        var (expected, found) = (GoldenHealth.Record, HealthStore.Read(device, SuperblockSet.Read(device).Newest));

        Assert.Equal(expected, found with { BadBlocks = expected.BadBlocks, Files = expected.Files });
        Assert.Equal(expected.BadBlocks, found.BadBlocks);
        Assert.Equivalent(expected.Files.Values.ToList(), found.Files.Values.ToList(), strict: true);
    }

    [Fact]
    public void The_notes_of_the_clock_read_as_they_were_written()
    {
        using var paths = new TestVolume(new GoldenImage("2/extent-clean").Load());
        var engine = paths.Volume.Engine;

        var notes = engine.Catalog.VolumeLock.Run(new RuleStore(engine.Catalog).ReadClock)!;

        // The maker's machine ran for a minute, and was then twice off for five hours and on for one.
        const long Minute = TimeSpan.MillisecondsPerMinute;
        long wall = new DateTimeOffset(2026, 1, 1, 12, 1, 0, TimeSpan.Zero).ToUnixTimeMilliseconds();
        Assert.Equal(new HostTime(new Guid(3, 0, 0, new byte[8]), 60 * Minute, wall, IsSynchronized: true), notes.Mark);
        Assert.Equal((121 * Minute, 61 * Minute), (notes.MarkUptime, notes.LostAtUptime));
        Assert.Equal([(61 * Minute, 300 * Minute)], notes.Gaps);
        Assert.Equal(121 * Minute, paths.Volume.Superblock.UptimeMilliseconds);
    }

    [Fact]
    public void The_images_use_every_structure()
    {
        var devices = GoldenImage.Names
            .Where(name => name.StartsWith("2/", StringComparison.Ordinal))
            .Select(name => new GoldenImage(name).Load())
            .ToList();
        var readers = devices.ConvertAll(device => new VolumeReader(device));
        var inodes = readers.SelectMany(reader => reader.ReadItems())
            .Where(item => item.Key.Kind == ItemKind.Inode)
            .Select(item => InodeRecord.Read(item.Value.Span))
            .ToList();
        var records = readers.SelectMany(reader => reader.Journal.Records).ToList();
        IEnumerable<Item> Leaves(BlockType tree) => readers.SelectMany(reader => reader.ReadNodes(tree))
            .Where(read => read.Node.IsLeaf)
            .SelectMany(read => Enumerable.Range(0, read.Node.Count).Select(read.Node.ItemAt));

        var inodeSizes = inodes.Select(inode => inode.StoredBytes).Distinct().Order();
        Assert.Equal([InodeRecord.SizeBytes, InodeRecord.LongSizeBytes, InodeRecord.DatedSizeBytes], inodeSizes);
        Assert.Equal(Enum.GetValues<InodeFlags>(), inodes.Select(inode => inode.Flags).Distinct().Order());
        Assert.Contains(Leaves(BlockType.IFile), item => item.Key >= ChecksumItem.FirstKey && item.Key.Offset > 0);
        Assert.Contains(Leaves(BlockType.MFile), item =>
            item.Key.Minor == 0 && OwnedRange.Read(item.Key, item.Value.Span).Physical.Length > 1);
        Assert.Contains(readers, reader => reader.Superblock.JournalState.IsClosed);
        Assert.Contains(readers, reader => reader.Superblock.JournalState is var state
            && state.Tail < state.Head && state.Head > reader.Superblock.Journal.Length);
        Assert.Contains(readers, reader => reader.Superblock.Journal.Start != Superblock.ReservedBlocks);
        Assert.Contains(readers, reader => reader.Superblock.RemappedBlocks.HasAnyIn(reader.Superblock.Journal));
        Assert.Contains(readers, reader =>
            reader.Journal.Records.Any(record => record.Place.End > reader.Superblock.Journal.End));
        var noteKinds = records.SelectMany(record => record.Notes).Select(note => note.Kind).Distinct().Order();
        Assert.Equal([NoteKind.Carry, NoteKind.Release], noteKinds);
        Assert.Contains(records, record => record.FlushedSequence == record.Sequence - 2);
    }
}

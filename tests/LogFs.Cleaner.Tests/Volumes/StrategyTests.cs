using LimeFs.Core.Relocation;
using LimeFs.Format.Items;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Allocation;
using LimeFs.Layout.Extents;
using LimeFs.Testing.Volumes;
using LogFs.Cleaner.Planning;
using LogFs.Cleaner.Reporting;
using LogFs.Cleaner.Running;

namespace LogFs.Cleaner.Tests.Volumes;

/// <summary>Each strategy on a real volume. Remounting runs fsck.</summary>
public sealed class StrategyTests
{
    public static MatrixTheoryData<VolumeMode, CleaningStrategy, double> Cases =>
        new(Enum.GetValues<VolumeMode>(), Enum.GetValues<CleaningStrategy>(), [0.5, 0.95]);

    public static TheoryData<VolumeMode> Modes => [.. Enum.GetValues<VolumeMode>()];

    [Theory]
    [MemberData(nameof(Cases))]
    public void A_run_changes_no_file_gathers_the_free_space_and_a_second_writes_nothing(
        VolumeMode mode, CleaningStrategy strategy, double share)
    {
        using var volume = Untidy(mode, share);
        var files = UntidyFiles.Describe(volume);

        var report = Clean(volume, new() { Strategy = strategy });
        volume.Crash();
        volume.Remount();
        long writes = volume.Memory.Writes;
        var second = Clean(volume, new() { Strategy = strategy });
        volume.Remount();

        Assert.Equal(files, UntidyFiles.Describe(volume));
        Assert.Equal(0, report.SkippedBytes);
        Assert.Equal(writes, volume.Memory.Writes);
        Assert.Equal(report.After, second.Before);
        long holeBlocks = volume.Volume.Layout.GetFreeExtents().SkipLast(1).Sum(run => run.Length);
        Assert.InRange(Blocks.ToBytes(holeBlocks), 0, 1 << 20);
    }

    [Theory]
    [MemberData(nameof(Cases))]
    public void Free_grows_the_final_run_and_puts_a_logs_head_at_its_start(
        VolumeMode mode, CleaningStrategy strategy, double share)
    {
        using var volume = Untidy(mode, share);
        var files = UntidyFiles.Describe(volume);
        long before = FinalRun(volume).Length;
        using var relocator = new Relocator(volume.Volume, bufferBlocks: 1);
        var layout = relocator.ReadLayout(TestContext.Current.CancellationToken);
        long mostBlocks = TailPlanner.MostBlocks(new LayoutSurvey(layout));
        long wanted = share < 0.9 ? mostBlocks / 10 : mostBlocks;

        var report = Clean(volume, new() { Strategy = strategy, FreeBytes = Blocks.ToBytes(wanted) });
        volume.Crash();

        Assert.Equal(files, UntidyFiles.Describe(volume));
        Assert.InRange(FinalRun(volume).Length - before, wanted, long.MaxValue);
        Assert.Equal(mode == VolumeMode.Log ? FinalRun(volume).Start : 0, volume.Volume.Superblock.LogHead);
        if (share < 0.9)
        {
            Assert.InRange(report.Cost.MovedBytes, 0, Blocks.ToBytes(2 * wanted));
        }
    }

    [Theory]
    [InlineData(VolumeMode.Extent, 0.95)]
    [InlineData(VolumeMode.Log, 0.95)]
    [InlineData(VolumeMode.Extent, 1)]
    [InlineData(VolumeMode.Log, 1)]
    public void Defragment_leaves_one_run_of_data_in_read_order_and_then_the_metadata(VolumeMode mode, double share)
    {
        using var volume = Untidy(mode, share);

        Clean(volume, new() { Strategy = CleaningStrategy.Defragment });
        volume.Remount();

        var extents = UntidyFiles.Walk(volume.Volume, TestVolume.Root).Distinct().SelectMany(volume.ExtentsOf).ToList();
        var fileArea = volume.Volume.Superblock.FileArea;
        var metadata = volume.Volume.Layout.GetMetadataBlocks().Where(fileArea.Contains).ToList();
        Assert.All(extents.Zip(extents.Skip(1)), pair => Assert.Equal(pair.First.PhysicalEnd, pair.Second.Physical));
        var packed = new BlockRange(extents[^1].PhysicalEnd, metadata.Sum(run => run.Length));

        // A full volume has no room for the trees to step aside, so some holes may stay among them.
        long slack = share < 1 ? 0 : TreeArea.SlackBlocks(volume.Volume.Superblock.FileArea, packed.Length);
        Assert.Equal(packed.Start, metadata[0].Start);
        Assert.InRange(metadata[^1].End, packed.End, packed.End + slack);
    }

    [Theory]
    [MemberData(nameof(Modes))]
    public void Defragment_joins_files_that_are_far_larger_than_the_free_space(VolumeMode mode)
    {
        // The default allocator would put the extents in order.
        var options = TestVolume.Deterministic with { Allocator = AllocatorKind.Fat };
        using var volume = TestVolume.Create(mode, options: options);
        long[] inodes = [volume.Make("a"), volume.Make("b")];
        const int ExtentBytes = 128 << 10;
        long extents = Blocks.ToBytes(volume.Volume.GetSpace().AvailableBlocks) / ExtentBytes / 2 - 1;
        for (long extent = extents - 1; extent >= 0; extent--)
        {
            foreach (long inode in inodes)
            {
                byte[] content = TestVolume.Pattern(ExtentBytes, (int)(extent + (inode << 16)));
                volume.Volume.Files.Write(inode, extent * ExtentBytes, content);
            }

            volume.Volume.Sync();
        }

        var files = UntidyFiles.Describe(volume);

        var report = Clean(volume, new() { Strategy = CleaningStrategy.Defragment });
        volume.Remount();

        Assert.InRange(report.Before.Fragments, extents, long.MaxValue);
        Assert.InRange(report.Before.FreeBytes, 0, extents * ExtentBytes / 2);
        Assert.All(inodes, inode => Assert.Single(volume.ExtentsOf(inode)));
        Assert.Equal(files, UntidyFiles.Describe(volume));
    }

    [Fact]
    public void A_log_that_is_85_percent_full_takes_five_times_its_size_in_overwrites_and_defragments()
    {
        const int VolumeBytes = 256 << 20;
        using var volume = TestVolume.Create(VolumeMode.Log, VolumeBytes);
        var random = new Random(1);
        byte[] noise = TestVolume.Pattern(16 << 20, seed: 1);
        List<(long Inode, byte[] Content)> files = [];
        long leftBytes = Blocks.ToBytes(volume.Volume.GetSpace().TotalBlocks) * 85 / 100;
        for (; leftBytes > 0; leftBytes -= Blocks.ToBytes(Blocks.Covering(files[^1].Content.Length)))
        {
            int wanted = files.Count % 20 == 0 ? random.Next(1 << 20, 8 << 20) : random.Next(1, 64 << 10);
            int length = (int)Math.Min(leftBytes, wanted);
            byte[] content = noise.AsSpan(random.Next(8 << 20), length).ToArray();
            files.Add((volume.MakeFile($"f{files.Count}", content), content));
        }

        for (long writtenBytes = 0; writtenBytes < 5L * VolumeBytes;)
        {
            int index = random.Next(2) == 0 ? random.Next(files.Count) : random.Next(files.Count) / 20 * 20;
            var (inode, content) = files[index];
            int offset = random.Next(content.Length);
            var data = noise.AsSpan(random.Next(8 << 20), Math.Min(content.Length - offset, random.Next(1, 256 << 10)));
            data.CopyTo(content.AsSpan(offset));
            Assert.Equal(data.Length, volume.Volume.Files.Write(inode, offset, data));
            writtenBytes += data.Length;
        }

        volume.Remount();
        Assert.All(files, file => Assert.True(file.Content.AsSpan().SequenceEqual(volume.ReadAll(file.Inode))));

        var report = Clean(volume, new() { Strategy = CleaningStrategy.Defragment });
        volume.Remount();

        TestContext.Current.TestOutputHelper!.WriteLine(report.ToString());
        Assert.InRange(report.Before.Fragments, 2 * files.Count, long.MaxValue);
        Assert.All(files, file => Assert.Single(volume.ExtentsOf(file.Inode)));
        Assert.All(files, file => Assert.True(file.Content.AsSpan().SequenceEqual(volume.ReadAll(file.Inode))));
    }

    [Theory]
    [MemberData(nameof(Modes))]
    public void A_dry_run_writes_nothing_and_foretells_the_real_one(VolumeMode mode)
    {
        using var volume = Untidy(mode, share: 0.7);
        long writes = volume.Memory.Writes;

        var foretold = Clean(volume, new() { Strategy = CleaningStrategy.Defragment, DryRun = true });
        Assert.Equal(writes, volume.Memory.Writes);
        var report = Clean(volume, new() { Strategy = CleaningStrategy.Defragment });

        Assert.Equal((report.PlannedBytes, report.After.Fragments), (foretold.PlannedBytes, foretold.After.Fragments));
        Assert.InRange(foretold.Cost.MovedBytes, report.Cost.MovedBytes * 0.8, report.Cost.MovedBytes * 1.2);
    }

    [Fact]
    public void A_folder_of_folders_is_read_without_recursion()
    {
        using var volume = TestVolume.Create(VolumeMode.Extent);
        long folder = TestVolume.Root;
        for (int depth = 0; depth < 20_000; depth++)
        {
            var kind = InodeRecord.ModeOf(FileType.Directory, 0);
            folder = volume.Volume.Names.Create(folder, [(byte)'d'], new(kind)).Inode;
        }

        long deep = volume.Volume.Names.Create(folder, [(byte)'f'], new(InodeRecord.ModeOf(FileType.Regular, 0))).Inode;

        long last = volume.Make("last");
        var order = ReadOrder.Of(volume.Volume, InodeRecord.RootNumber, TestContext.Current.CancellationToken);
        Assert.Equal([deep, last], order.ToList());
    }

    internal static TestVolume Untidy(VolumeMode mode, double share)
    {
        var volume = TestVolume.Create(mode);
        UntidyFiles.Make(volume, share);
        return volume;
    }

    internal static CleaningReport Clean(TestVolume volume, CleaningOptions options) =>
        VolumeCleaner.Clean(volume.Volume, options, onProgress: null, TestContext.Current.CancellationToken);

    private static BlockRange FinalRun(TestVolume volume) =>
        volume.Volume.Layout.GetFreeExtents()[^1] is var last && last.End == volume.Volume.Superblock.FileArea.End
            ? last
            : default;
}

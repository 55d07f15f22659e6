using LimeFs.Check;
using LimeFs.Core;
using LimeFs.Crash.Tests.Devices;
using LimeFs.Crash.Tests.Simulator;
using LimeFs.Format;
using LimeFs.Format.Bytes;
using LimeFs.Format.Superblocks;
using LimeFs.Format.Volumes;
using LimeFs.Layout.Extents;
using LimeFs.Testing.Devices;
using LimeFs.Testing.Volumes;

namespace LimeFs.Crash.Tests.Faults;

/// <summary>A leaf of either tree goes bad, and stays so.</summary>
public sealed class BadTreeBlockTests
{
    [Theory]
    [ClassData(typeof(BothModes))]
    public void A_volume_that_cannot_commit_stops_accepting_writes(VolumeMode mode)
    {
        var image = ManyFiles(mode);
        long[] leaves = Leaves(image, BlockType.MFile);
        var disk = new FaultyDisk(image);
        var options = disk.Options with { BackgroundWork = true, CommitInterval = TimeSpan.FromMilliseconds(10) };
        using var volume = new TestVolume(disk.Device, options);
        disk.Fails = (request, blocks) => request == Request.Read && leaves.Any(blocks.Contains);

        volume.MakeFile("/first", [1]);
        Patience.WaitUntil(() => disk.Faults >= 20 || volume.Volume.IsReadOnly);

        TestVolume.AssertFails(Errno.ReadOnly, () => volume.Make("/footage"));
    }

    [Theory]
    [InlineData(BlockType.MFile, 0)]
    [InlineData(BlockType.IFile, 10)]
    public void A_volume_looks_clean_exactly_if_it_mounts(BlockType tree, int leastUnneededLeaves)
    {
        using var crashed = new TestVolume(ManyFiles(VolumeMode.Extent));
        crashed.Volume.SetLabel("started");
        crashed.Volume.Files.Truncate(crashed.Find("/150"), 0);
        crashed.Volume.Sync();
        var outcomes = new List<bool>();
        foreach (long leaf in Leaves(crashed.Memory, tree))
        {
            var image = crashed.Memory.Copy();
            image.Write(Blocks.ToBytes(leaf), new byte[Blocks.Size]);
            var readOnly = TestVolume.Deterministic with { ReadOnly = true };
            var refusal = Record.Exception(() => Volume.Open(image, readOnly).Dispose());
            Assert.True(refusal is null or VolumeDamagedException);
            Assert.Equal(refusal is null, VolumeChecker.LooksClean(image));
            outcomes.Add(refusal is null);
        }

        Assert.InRange(outcomes.Count(mounts => mounts), leastUnneededLeaves, outcomes.Count - 2);
    }

    [Fact]
    public void An_inode_block_that_could_not_be_read_has_the_next_fsck_check_everything()
    {
        var image = ManyFiles(VolumeMode.Extent);
        long leaf = Leaves(image, BlockType.IFile)[^1];
        var disk = new FaultyDisk(image);
        using var volume = new TestVolume(disk.Device, disk.Options);
        disk.Fails = (request, blocks) => request == Request.Read && blocks.Contains(leaf);

        TestVolume.AssertFails(Errno.InputOutput, () => volume.Stat("/299"));
        volume.Volume.Close();

        Assert.False(VolumeChecker.LooksClean(disk.Recorder.CutNow().Durable));
    }

    [Fact]
    public void A_volume_that_was_turned_read_only_does_not_write_to_note_damage()
    {
        var image = ManyFiles(VolumeMode.Extent);
        using var volume = new TestVolume(image);
        volume.Volume.SetReadOnly(true);
        image.Write(Blocks.ToBytes(Leaves(image, BlockType.IFile)[^1]), new byte[Blocks.Size]);
        long writes = image.Writes;

        TestVolume.AssertFails(Errno.InputOutput, () => volume.Stat("/299"));
        volume.Volume.Close();

        Assert.Equal(writes, image.Writes);
    }

    // Of format 1, which has no second copy to fall back on.
    private static MemoryDevice ManyFiles(VolumeMode mode) => Images.Prepared(
        TestVolume.Format(mode, 64 << 20, version: 1),
        volume => Assert.All(Enumerable.Range(0, 300), number => volume.MakeFile($"/{number}", [1])));

    private static long[] Leaves(MemoryDevice image, BlockType tree) =>
        [.. new VolumeReader(image).ReadNodes(tree)
            .Where(read => read.Node.IsLeaf)
            .Select(read => read.Link.Place.Address)];
}

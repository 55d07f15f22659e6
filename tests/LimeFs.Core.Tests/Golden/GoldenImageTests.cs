using LimeFs.Format;
using LimeFs.Format.Bytes;
using LimeFs.Format.Items;
using LimeFs.Format.Superblocks;
using LimeFs.Format.Volumes;
using LimeFs.Testing.Volumes;

namespace LimeFs.Core.Tests.Golden;

/// <summary>A volume that a release wrote opens whole in every later one.</summary>
public class GoldenImageTests
{
    public static TheoryData<string> Images => [.. GoldenImage.Names];

    [Theory]
    [MemberData(nameof(Images))]
    public void It_passes_fsck_matches_its_manifest_and_takes_writes(string name)
    {
        var image = new GoldenImage(name);
        using var device = image.Load();
        TestVolume.AssertClean(device);
        using var paths = new TestVolume(device);
        Assert.Equal(image.ManifestLines, Manifest.Of(paths));

        byte[] content = TestVolume.Pattern(2 << 20, seed: 1);
        paths.MakeFile("new", content);
        paths.Remount();
        Assert.True(content.AsSpan().SequenceEqual(paths.ReadAll("new")));

        // All but the volume's line, the root's and the new file's.
        Assert.Equal(image.ManifestLines[2..], Manifest.Of(paths)[2..^1]);
        Assert.StartsWith($"{paths.Volume.Superblock.Version}/", name, StringComparison.Ordinal);
    }

    [Theory]
    [MemberData(nameof(Images))]
    public void It_matches_its_manifest_after_an_upgrade(string name)
    {
        var image = new GoldenImage(name);
        using var paths = new TestVolume(image.Load());
        paths.Volume.Upgrade(_ => { }, CancellationToken.None);
        paths.Remount();
        Assert.Equal(Superblock.CurrentVersion, paths.Volume.Superblock.Version);
        Assert.Equal(image.ManifestLines[1..], Manifest.Of(paths)[1..]);
    }

    [Fact]
    public void The_images_of_format_1_use_every_structure()
    {
        var readers = GoldenImage.Names.Where(name => name.StartsWith("1/", StringComparison.Ordinal))
            .Select(name => new VolumeReader(new GoldenImage(name).Load())).ToList();
        var items = readers.SelectMany(reader => reader.ReadItems()).ToList();
        var records = readers.SelectMany(reader => reader.Journal.Records).ToList();
        IEnumerable<Item> Of(ItemKind kind) => items.Where(item => item.Key.Kind == kind);

        var states = readers.Select(reader => (reader.Superblock.Mode, reader.Journal.Records.Count > 0));
        Assert.Equal(4, states.Distinct().Count());
        Assert.Equal(Enum.GetValues<ItemKind>(), items.Select(item => item.Key.Kind).Distinct().Order());
        var types = Of(ItemKind.Inode).Select(item => InodeRecord.Read(item.Value.Span).Type);
        Assert.Equal(Enum.GetValues<FileType>(), types.Distinct().Order());
        Assert.Contains(Of(ItemKind.Extent), item => ExtentItem.Read(item.Key, item.Value.Span).Unwritten);
        Assert.All(readers, reader => Assert.All(
            [BlockType.IFile, BlockType.MFile], tree => Assert.False(reader.ReadNodes(tree).First().Node.IsLeaf)));
        Assert.Contains(readers, reader => reader.Superblock.Journal.Start != Superblock.ReservedBlocks);
        Assert.Contains(records, record => record.Place.Length > 1);
        Assert.Contains(records, record => record.Changes.Any(change => change.IsDeletion));
    }

    [Fact]
    public void An_unknown_feature_is_kept_or_allows_only_reading_or_refuses_the_volume()
    {
        var image = new GoldenImage("1/extent-journal");
        using var device = image.Load();
        var superblock = SuperblockSet.Read(device).Newest;

        SuperblockSet.Write(device, superblock with { IncompatibleFeatures = 1 });
        var refusal = Assert.Throws<LimeFsException>(() => new TestVolume(device));
        Assert.Contains("newer limefs", refusal.Message, StringComparison.Ordinal);

        SuperblockSet.Write(device, superblock with { ReadOnlyFeatures = 1 });
        long writes = device.Writes;
        using (var readOnly = new TestVolume(device))
        {
            Assert.Equal(image.ManifestLines, Manifest.Of(readOnly));
            TestVolume.AssertFails(Errno.ReadOnly, () => readOnly.Make("new"));
            TestVolume.AssertFails(Errno.ReadOnly, () => readOnly.Volume.SetReadOnly(false));
            readOnly.Volume.Close();
            Assert.Equal(writes, device.Writes);
        }

        SuperblockSet.Write(device, superblock with { CompatibleFeatures = 1 });
        using var writable = new TestVolume(device);
        writable.Make("new");
        writable.Remount();
        Assert.Equal(1ul, writable.Volume.Superblock.CompatibleFeatures);
    }
}

using LimeFs.Format;
using LimeFs.Format.Items;
using LimeFs.Format.Volumes;
using LimeFs.Testing.Devices;
using LimeFs.Testing.Volumes;

namespace LimeFs.Core.Tests.Golden;

/// <summary>What a later release may put on a volume that this one can still read.</summary>
public class LaterFeatureTests
{
    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void A_new_kind_of_item_or_inode_field_is_damage_unless_a_read_only_feature_is_set(bool isNewKind)
    {
        var image = new GoldenImage("1/log-clean");
        using var device = WithAdditions(image, isNewKind, readOnlyFeatures: 1);
        using var paths = new TestVolume(device);

        Assert.Equal(image.ManifestLines, Manifest.Of(paths));
        TestVolume.AssertClean(device);
        Assert.Throws<VolumeDamagedException>(() =>
            new TestVolume(WithAdditions(image, isNewKind, readOnlyFeatures: 0)));
    }

    private static MemoryDevice WithAdditions(GoldenImage image, bool isNewKind, ulong readOnlyFeatures)
    {
        var device = image.Load();
        var reader = new VolumeReader(device);
        var items = reader.ReadItems().SelectMany<Item, Item>(item =>
            item.Key.Kind != ItemKind.Inode ? [item]
            : isNewKind ? [item, new(new ItemKey(item.Key.Inode, ItemKind.Orphan + 1), new byte[8])]
            : [item with { Value = (byte[])[.. item.Value.Span, .. "a field"u8] }]);
        long next = reader.Superblock.DataArea.End;
        var superblock = reader.Superblock with { ReadOnlyFeatures = readOnlyFeatures };
        VolumeWriter.WriteCheckpoint(device, superblock, [.. items.OrderBy(item => item.Key)], () => --next);
        return device;
    }
}

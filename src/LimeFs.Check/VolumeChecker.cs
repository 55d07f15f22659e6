using LimeFs.Check.Passes;
using LimeFs.Check.Salvage;
using LimeFs.Format.Bytes;
using LimeFs.Format.Devices;
using LimeFs.Format.Items;
using LimeFs.Format.Trees;

namespace LimeFs.Check;

/// <summary>Checks every structure of a volume against every other, with the journal replayed in memory. It writes nothing.</summary>
public static class VolumeChecker
{
    /// <exception cref="Format.LimeFsException">The device holds no volume that this version can read.</exception>
    public static CheckReport Check(IBlockDevice device) => Check(device, Watcher.None);

    /// <inheritdoc cref="Check(IBlockDevice)"/>
    public static CheckReport Check(IBlockDevice device, Watcher watcher) => Survey.Take(new SalvagedVolume(device, watcher)).ToReport();

    /// <summary>
    /// Whether no mount has met damage, and all that a mount reads to start is whole: one that is refused cannot mark the volume.
    /// </summary>
    public static bool LooksClean(IBlockDevice device)
    {
        var volume = new SalvagedVolume(device, Watcher.None);
        NodeReader ReaderOf(BlockType tree) => new(device, volume.Superblock, tree);

        return volume is { Findings: [], Superblock.DamageSeen: false }
            && ReaderOf(BlockType.MFile).Walk().All(read => read.Damage is null)
            && volume.Outline.IndexIsWhole
            && ReaderOf(BlockType.IFile).Read(LeavesForMounting(volume)).All(read => read.Damage is null);
    }

    /// <summary>The inode blocks of the root's record, of the list of deleted files, and of what the journal changes.</summary>
    private static NodeLink[] LeavesForMounting(SalvagedVolume volume) =>
    [
        .. volume.RecordsToReplay
            .SelectMany(record => record.Changes)
            .Select(change => new KeyRange(change.Key, change.Key))
            .Concat([KeyRange.Of(InodeRecord.RootNumber, ItemKind.Inode), KeyRange.Of(0, ItemKind.Orphan)])
            .SelectMany(volume.Outline.LeavesOf)
            .Distinct()
            .Select(leaf => leaf.Link),
    ];
}

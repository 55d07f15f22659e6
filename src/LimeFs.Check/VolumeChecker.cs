using LimeFs.Check.Passes;
using LimeFs.Check.Salvage;
using LimeFs.Format.Bytes;
using LimeFs.Format.Checksums;
using LimeFs.Format.Devices;
using LimeFs.Format.Items;
using LimeFs.Format.Journal;
using LimeFs.Format.Superblocks;
using LimeFs.Format.Trees;

namespace LimeFs.Check;

/// <summary>
/// Checks every structure of a volume against every other, with the journal replayed in memory. It writes nothing.
/// </summary>
public static class VolumeChecker
{
    /// <exception cref="Format.LimeFsException">The device holds no volume that this version can read.</exception>
    public static CheckReport Check(IBlockDevice device) => Check(device, Watcher.None);

    /// <inheritdoc cref="Check(IBlockDevice)"/>
    public static CheckReport Check(IBlockDevice device, Watcher watcher) =>
        Survey.TakeWithReplicas(new SalvagedVolume(device, watcher)).ToReport();

    /// <summary>Whether all that a mount must read is whole, and no mount has met damage. Reads no more.</summary>
    public static bool LooksClean(IBlockDevice device)
    {
        var volume = new SalvagedVolume(device, Watcher.None);
        ItemKey[] replayed = [.. JournalRecord.NetChanges(volume.Journal.Records).Select(change => change.Key)];
        bool IsReplayed(KeyRange keys)
        {
            int index = Array.BinarySearch(replayed, keys.First);
            return index >= 0 || (~index < replayed.Length && replayed[~index] <= keys.Last);
        }

        bool IsReadAtMount(NodeLink link) =>
            (link.Level > 0 && !ChecksumItem.Holds(link.Range))
            || link.Range.First <= new ItemKey(InodeRecord.RootNumber, ItemKind.Inode)
            || IsReplayed(link.Range);

        return volume is { Findings: [], Superblock.DamageSeen: false }
            && new NodeReader(device, volume.Superblock, BlockType.MFile).Walk()
                .Concat(new NodeReader(device, volume.Superblock, BlockType.IFile).Walk(IsReadAtMount))
                .All(read => read.Damage is null);
    }
}

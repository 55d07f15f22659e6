using LimeFs.Core.Disk;
using LimeFs.Core.Metadata;
using LimeFs.Core.Operations;
using LimeFs.Core.Trees;
using LimeFs.Core.WriteBack;
using LimeFs.Format;
using LimeFs.Format.Bytes;
using LimeFs.Format.Devices;
using LimeFs.Format.Trees;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Health;

/// <summary>What looking at both copies of a tree block came to.</summary>
internal enum Mending
{
    /// <summary>Both are whole, or the tree has replaced the node meanwhile.</summary>
    NotNeeded,
    Mended,

    /// <summary>One is bad, and the volume may not be written.</summary>
    Left,
    Lost,
}

/// <summary>
/// Writes a bad copy of a tree block again from its replica. It is the one case in which live metadata is overwritten.
/// </summary>
internal sealed class CopyMender(Drive drive, Catalog catalog, WriteBackScheduler scheduler, ChangeRunner changes)
{
    private VolumeHealth Health => drive.Health;

    public Tree TreeOf(BlockType type) => type == BlockType.IFile ? catalog.Store.Tree : catalog.Owners.Tree;

    /// <param name="tree">The node's tree.</param>
    /// <param name="link">The node.</param>
    /// <param name="failed">A read of either copy that went wrong. It counts even if the next goes well.</param>
    public Mending Mend(Tree tree, NodeLink link, NodeRead failed)
    {
        // In an I/O slot no checkpoint frees the blocks, or is half way through writing them.
        using var ioSlot = DiskSlot.Take(drive, scheduler, IoPriority.Cleaner);
        if (link.Place.Commit > scheduler.Superblock.Commit || catalog.VolumeLock.Run(() => IsGone(tree, link)))
        {
            return Mending.NotNeeded;
        }

        var reader = tree.Nodes.Reader;
        var copies = link.Place.Copies
            .Select(address => (Address: address, Read: reader.ReadCopy(link, address, new byte[Blocks.Size])))
            .ToList();
        if (copies.Find(copy => copy.Read.Damage is null) is not { Address: > 0 } good)
        {
            Health.ReportDamage(failed.Error ?? (Exception)new VolumeDamagedException(copies[0].Read.Damage!));
            return Mending.Lost;
        }

        Health.Ledger.CountBadRead(isUnreadable: failed.Error is not null, isMended: true);
        Health.Log($"{failed.Damage}; nothing is lost, as its other copy is whole");
        if (!Health.IsWritable)
        {
            return Mending.Left;
        }

        foreach (var (address, _) in copies.Where(copy => copy.Read.Damage is not null))
        {
            if (!Rewrite(address, good.Read.Node.Block))
            {
                Health.Ledger.NoteBadBlock(address);
                Move(tree, link, Entitlement.Release);
            }
        }

        return Mending.Mended;
    }

    /// <summary>
    /// In a <see cref="DiskSlot"/>: writes a block durably, and says whether it then reads back. A drive replaces a
    /// bad sector when it is written.
    /// </summary>
    public bool Rewrite(long address, byte[] content)
    {
        Health.RequireWritable();
        try
        {
            drive.Write(Blocks.ToBytes(address), content);
            drive.Flush();
        }
        catch (IOException error)
        {
            throw Health.Fail(error);
        }

        byte[] read = new byte[Blocks.Size];
        return drive.TryRead(address, read) && read.AsSpan().SequenceEqual(content);
    }

    /// <summary>Has the next checkpoint write a node elsewhere, with a replica.</summary>
    public void Move(Tree tree, NodeLink link, Entitlement entitlement) => changes.Change(() =>
    {
        catalog.Budget.Require(entitlement);
        tree.Editor.Touch(link.Range.First, LevelOf(link));
    });

    private static int LevelOf(NodeLink link) => link.Level == NodeLink.AnyLevel ? int.MaxValue : link.Level;

    // A node that has changed since the last checkpoint still has its blocks, and a crash would need them.
    private bool IsGone(Tree tree, NodeLink link) =>
        tree.Search.LinkFor(link.Range.First, LevelOf(link)).Place != link.Place
        && !catalog.Replaced.Contains(link.Place);
}

using LimeFs.Core.Buffers;
using LimeFs.Core.Metadata;
using LimeFs.Core.Trees;
using LimeFs.Format;
using LimeFs.Format.Items;

namespace LimeFs.Core.Operations;

/// <summary>rename, in its three modes. It runs as one change under the volume lock.</summary>
internal sealed class Renamer(
    InodeTable inodes, DirectoryIndex directories, NameRules rules, SpaceBudget budget, InodeMaker maker)
{
    public void Rename(
        long fromInode, byte[] fromName, long toInode, byte[] toName, RenameMode mode, NewInode? whiteout)
    {
        VolumeLock.AssertHeld();
        long now = inodes.NowNanoseconds;
        var from = rules.OpenDirectory(fromInode, now);
        var other = rules.OpenDirectory(toInode, now);
        ref var to = ref fromInode == toInode ? ref from : ref other;
        var fromSlot = directories.Find(fromInode, fromName);
        var toSlot = directories.Find(toInode, toName);
        var source = rules.Follow(fromSlot);
        InodeStatus? target = toSlot.Entry is not null || mode == RenameMode.Exchange ? rules.Follow(toSlot) : null;
        if (target is not null && mode == RenameMode.NoReplace)
        {
            throw new FileSystemException(Errno.Exists);
        }

        if (target?.Inode == source.Inode)
        {
            return;
        }

        NameRules.RequireUnflagged(from);
        NameRules.RequireUnflagged(source.Record);
        CheckMove(source, toInode, to);
        switch (target)
        {
            case null:
                directories.PrepareToAdd(toSlot, to);
                break;
            case { } exchanged when mode == RenameMode.Exchange:
                NameRules.RequireUnflagged(to);
                NameRules.RequireUnflagged(exchanged.Record);
                CheckMove(exchanged, fromInode, from);
                break;
            case { } replaced:
                rules.PrepareToDrop(replaced, to, expectDirectory: source.Record.Type == FileType.Directory);
                break;
        }

        if (whiteout is not null)
        {
            maker.Prepare();
        }

        var entitlement = target is null ? Entitlement.Renaming : Entitlement.Release;
        budget.Require(whiteout is not null ? Entitlement.Growth : entitlement);
        Move(source, toSlot, ref from, ref to, now);
        if (target is { } swapped && mode == RenameMode.Exchange)
        {
            Move(swapped, fromSlot, ref to, ref from, now);
        }
        else
        {
            if (whiteout is { } wanted && maker.Make(wanted, fromInode, from, now) is var made)
            {
                rules.SetName(fromSlot, ref from, made.Inode, made.Record);
            }
            else
            {
                rules.RemoveName(fromSlot);
            }

            if (target is { } replaced)
            {
                rules.DropLink(replaced, toInode, ref to, now);
            }
        }

        inodes.Put(fromInode, from);
        if (toInode != fromInode)
        {
            inodes.Put(toInode, to);
        }
    }

    private void Move(InodeStatus moved, NameSlot slot, ref InodeRecord from, ref InodeRecord to, long now)
    {
        rules.SetName(slot, ref to, moved.Inode, moved.Record);
        inodes.Put(moved.Inode, moved.Record with { Parent = slot.Directory, ChangedNanoseconds = now });
        if (moved.Record.Type == FileType.Directory)
        {
            from.Links--;
            to.Links++;
        }
    }

    /// <summary>A directory cannot move below itself.</summary>
    private void CheckMove(InodeStatus moved, long destination, in InodeRecord destinationRecord)
    {
        inodes.RequireNoVictim(moved.Inode, moved.Record);
        if (moved.Record.Type != FileType.Directory || moved.Record.Parent == destination)
        {
            return;
        }

        NameRules.RequireRoomForLink(destinationRecord);
        var seen = new HashSet<long>();
        for (long above = destination; above != InodeRecord.RootNumber;)
        {
            if (above == moved.Inode)
            {
                throw new FileSystemException(Errno.Invalid);
            }

            above = seen.Add(above) && inodes.TryGet(above, out var record)
                ? record.Parent
                : throw new VolumeDamagedException($"directory {destination} does not lead up to the root");
        }
    }
}

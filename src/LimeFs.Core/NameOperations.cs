using LimeFs.Core.Buffers;
using LimeFs.Core.Metadata;
using LimeFs.Core.Operations;
using LimeFs.Core.Retention;
using LimeFs.Format;
using LimeFs.Format.Items;

namespace LimeFs.Core;

/// <summary>The directory tree. Each change is atomic, in a crash too. Permissions are the caller's to check.</summary>
public sealed class NameOperations
{
    private readonly Catalog _catalog;
    private readonly WorkingSet _open;
    private readonly RoomMaker _room;
    private readonly NameRules _rules;
    private readonly Renamer _renamer;
    private readonly InodeMaker _maker;

    internal NameOperations(Catalog catalog, WorkingSet open, RoomMaker room)
    {
        (_catalog, _open, _room) = (catalog, open, room);
        _rules = new NameRules(_open.Inodes, _catalog.Directories, _open.Orphans);
        _maker = new InodeMaker(_catalog.Store, _open.Inodes);
        _renamer = new Renamer(_open.Inodes, _catalog.Directories, _rules, _catalog.Budget, _maker);
    }

    private InodeTable Inodes => _open.Inodes;

    private DirectoryIndex Directories => _catalog.Directories;

    /// <summary>"." finds an inode of any type by its number, as NFS needs, and ".." a directory's parent.</summary>
    public bool TryLookup(long directory, byte[] name, out InodeStatus status)
    {
        var found = _catalog.VolumeLock.Run(() => Lookup(directory, name));
        status = found ?? default;
        return found is not null;
    }

    /// <summary>
    /// Up to <paramref name="maxEntries"/> from a position on, "." and ".." first. Go on from the last one's position
    /// plus 1.
    /// </summary>
    public IReadOnlyList<DirectoryEntry> List(long directory, long position, int maxEntries) =>
        _catalog.VolumeLock.Run(() => EntriesFrom(directory, position).Take(maxEntries).ToList());

    public InodeStatus Create(long directory, byte[] name, NewInode wanted)
    {
        var type = InodeRecord.TypeOf(wanted.Mode);
        CheckWanted(wanted, type);
        return _room.Change(() =>
        {
            long now = Inodes.NowNanoseconds;
            var parent = _rules.OpenDirectory(directory, now);
            var slot = FindFree(directory, name, parent);
            _maker.Prepare();
            if (type == FileType.Directory)
            {
                NameRules.RequireRoomForLink(parent);
                parent.Links++;
            }

            RequireRoomFor(wanted);
            var made = _maker.Make(wanted, directory, parent, now);
            _rules.SetName(slot, ref parent, made.Inode, made.Record);
            Inodes.Put(directory, parent);
            return made;
        });
    }

    /// <summary>
    /// O_TMPFILE: a regular file with no name. It is freed as a deleted one is, unless <see cref="Link"/> names it
    /// first.
    /// </summary>
    internal InodeStatus CreateUnnamed(long directory, NewInode wanted) => _room.Change(() =>
    {
        long now = Inodes.NowNanoseconds;
        var parent = _rules.OpenDirectory(directory, now);
        _maker.Prepare();
        _open.Orphans.Preload(_catalog.Store.NextInode);
        RequireRoomFor(wanted);
        var regular = wanted with { Mode = InodeRecord.ModeOf(FileType.Regular, wanted.Mode) };
        var made = _maker.Make(regular, directory, parent, now, isNamed: false);
        _open.Orphans.Add(made.Inode, made.Record, mayBeNamed: true);
        return made;
    });

    public InodeStatus Link(long inode, long directory, byte[] name) => _room.Change(() =>
    {
        long now = Inodes.NowNanoseconds;
        var record = Inodes.GetForChange(inode);
        var parent = _rules.OpenDirectory(directory, now);
        var slot = FindFree(directory, name, parent);
        if (record.Type == FileType.Directory || (record.Links == 0 && !_open.Orphans.MayBeNamed(inode)))
        {
            throw new FileSystemException(record.Links == 0 ? Errno.NotFound : Errno.NotPermitted);
        }

        NameRules.RequireUnflagged(record);
        NameRules.RequireRoomForLink(record);
        Inodes.RequireNoVictim(inode, record);
        _catalog.Budget.Require(Entitlement.Growth);
        if (record.Links == 0)
        {
            _open.Orphans.Remove(inode);
        }

        long parentHint = record.Links == 0 ? directory : record.Parent;
        record = record with { Links = record.Links + 1, Parent = parentHint, ChangedNanoseconds = now };
        Inodes.Put(inode, record);
        _rules.SetName(slot, ref parent, inode, record);
        if (record.Links > 1)
        {
            _rules.NoteLinked(inode, directory);
        }

        Inodes.Put(directory, parent);
        return Inodes.StatusOf(inode, record);
    });

    /// <summary>
    /// An inode that loses its last name lives on until it is closed and <see cref="InodeOperations.Forget"/> is
    /// called.
    /// </summary>
    public void Unlink(long directory, byte[] name) => Remove(directory, name, isDirectory: false);

    public void RemoveDirectory(long directory, byte[] name) => Remove(directory, name, isDirectory: true);

    public void Rename(
        long directory, byte[] name, long newDirectory, byte[] newName, RenameMode mode = RenameMode.Replace) =>
        Rename(directory, name, newDirectory, newName, mode, whiteout: null);

    /// <summary>With <paramref name="whiteout"/>, the old name leads to that new inode from the same instant.</summary>
    internal void Rename(
        long directory, byte[] name, long newDirectory, byte[] newName, RenameMode mode, NewInode? whiteout)
    {
        NameRules.CheckName(name);
        NameRules.CheckName(newName);
        if (!Enum.IsDefined(mode) || (mode == RenameMode.Exchange && whiteout is not null))
        {
            throw new FileSystemException(Errno.Invalid);
        }

        _room.Change(() => _renamer.Rename(directory, name, newDirectory, newName, mode, whiteout));
    }

    private static void CheckWanted(NewInode wanted, FileType type)
    {
        if (wanted.Mode > ushort.MaxValue || !Enum.IsDefined(type) || wanted.LinkTarget.AsSpan().Contains((byte)0))
        {
            throw new FileSystemException(Errno.Invalid);
        }

        if (type == FileType.SymbolicLink && wanted.LinkTarget is not { Length: > 0 and <= Limits.MaxLinkTargetBytes })
        {
            throw new FileSystemException(wanted.LinkTarget is { Length: > 0 } ? Errno.NameTooLong : Errno.NotFound);
        }
    }

    private IEnumerable<DirectoryEntry> EntriesFrom(long directory, long position)
    {
        var record = NameRules.RequireDirectory(Inodes.Get(directory));
        DirectoryEntry[] dots =
        [
            new(0, directory, 0, FileType.Directory, [.. "."u8]),
            new(1, record.Parent, 0, FileType.Directory, [.. ".."u8]),
        ];
        return dots.Where(dot => dot.Position >= position).Concat(Directories.List(directory, position));
    }

    private InodeStatus? Lookup(long directory, byte[] name)
    {
        if (name is [(byte)'.'] or [(byte)'.', (byte)'.'])
        {
            long inode = name.Length == 1 ? directory : NameRules.RequireDirectory(Inodes.Get(directory)).Parent;
            return Inodes.TryGet(inode, out var record) && record.Links > 0 ? Inodes.StatusOf(inode, record) : null;
        }

        NameRules.CheckName(name);
        NameRules.RequireDirectory(Inodes.Get(directory));
        var slot = Directories.Find(directory, name);
        return slot.Entry is { } entry ? Inodes.StatusOf(entry.Inode, _rules.Follow(slot).Record) : null;
    }

    private NameSlot FindFree(long directory, byte[] name, in InodeRecord parent)
    {
        NameRules.CheckName(name);
        var slot = Directories.Find(directory, name);
        if (slot.Entry is not null)
        {
            throw new FileSystemException(Errno.Exists);
        }

        Directories.PrepareToAdd(slot, parent);
        return slot;
    }

    // At worst a leaf holds two chunks, and a checkpoint is allowed twice its nodes.
    private void RequireRoomFor(NewInode wanted)
    {
        int attributeChunks = (wanted.Attributes?.Length ?? 0) / Chunks.SizeBytes;
        _catalog.Budget.Require(Entitlement.Growth, new Claim(ReplacingBlocks: attributeChunks));
    }

    private void Remove(long directory, byte[] name, bool isDirectory) => _room.Change(() =>
    {
        NameRules.CheckName(name);
        var slot = Directories.Find(directory, name);
        _rules.Remove(slot, isDirectory, () => _catalog.Budget.Require(Entitlement.Release));
    });
}

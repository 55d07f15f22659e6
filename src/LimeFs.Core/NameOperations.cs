using LimeFs.Core.Buffers;
using LimeFs.Core.Metadata;
using LimeFs.Core.Operations;
using LimeFs.Format;
using LimeFs.Format.Items;

namespace LimeFs.Core;

/// <summary>The directory tree. Each change is atomic, in a crash too. Permissions are the caller's to check.</summary>
public sealed class NameOperations
{
    private const uint SetGroupId = 0b010_000_000_000;

    private readonly Engine _engine;
    private readonly NameRules _rules;
    private readonly Renamer _renamer;

    // A crash can give a number out twice, but not in one mount.
    private readonly uint _generation = (uint)Random.Shared.NextInt64(1, uint.MaxValue);

    internal NameOperations(Engine engine)
    {
        _engine = engine;
        _rules = new NameRules(engine.Open.Inodes, engine.Catalog.Directories, engine.Open.Orphans);
        _renamer = new Renamer(engine.Open.Inodes, engine.Catalog.Directories, _rules, engine.Catalog.Budget);
    }

    private InodeTable Inodes => _engine.Open.Inodes;

    private DirectoryIndex Directories => _engine.Catalog.Directories;

    /// <summary>"." finds an inode of any type by its number, as NFS needs, and ".." a directory's parent.</summary>
    public bool TryLookup(long directory, byte[] name, out InodeStatus status)
    {
        var found = _engine.Gate.Run(() => Lookup(directory, name));
        status = found ?? default;
        return found is not null;
    }

    /// <summary>Up to <paramref name="maxEntries"/> from a position on, "." and ".." first. Go on from the last one's position plus 1.</summary>
    public IReadOnlyList<DirectoryEntry> List(long directory, long position, int maxEntries) => _engine.Gate.Run(() =>
    {
        var record = NameRules.RequireDirectory(Inodes.Get(directory));
        DirectoryEntry[] dots = [new(0, directory, 0, FileType.Directory, [.. "."u8]), new(1, record.Parent, 0, FileType.Directory, [.. ".."u8])];
        return dots.Where(dot => dot.Position >= position).Concat(Directories.List(directory, position)).Take(maxEntries).ToList();
    });

    public InodeStatus Create(long directory, byte[] name, NewInode wanted)
    {
        var type = InodeRecord.TypeOf(wanted.Mode);
        CheckWanted(wanted, type);
        return _engine.Changes.Change(() =>
        {
            long now = Inodes.NowNanoseconds;
            var parent = _rules.OpenDirectory(directory, now);
            var slot = FindFree(directory, name, parent);
            long inode = _engine.Catalog.Store.NextInode;
            if (inode >= InodeRecord.MaxNumber)
            {
                throw new FileSystemException(Errno.NoSpace, "the volume has used up its inode numbers; copy its files to a new one");
            }

            if (_engine.Catalog.Store.Search.TryFirst(KeyRange.Of(inode), out _))
            {
                throw new VolumeDamagedException($"the next inode number, {inode}, is not free");
            }

            if (type == FileType.Directory)
            {
                NameRules.RequireRoomForLink(parent);
                parent.Links++;
            }

            _engine.Catalog.Budget.Require(Entitlement.Growth);
            var record = NewRecord(wanted, directory, parent, now);
            Inodes.Put(inode, record);
            if (type == FileType.SymbolicLink)
            {
                _engine.Catalog.Store.WriteChunks(inode, ItemKind.LinkTarget, wanted.LinkTarget!);
            }

            Directories.Set(slot, ref parent, inode, record);
            Inodes.Put(directory, parent);
            return new InodeStatus(inode, record);
        });
    }

    public InodeStatus Link(long inode, long directory, byte[] name) => _engine.Changes.Change(() =>
    {
        long now = Inodes.NowNanoseconds;
        var record = Inodes.GetForChange(inode);
        var parent = _rules.OpenDirectory(directory, now);
        var slot = FindFree(directory, name, parent);
        if (record.Type == FileType.Directory || record.Links == 0)
        {
            throw new FileSystemException(record.Links == 0 ? Errno.NotFound : Errno.NotPermitted);
        }

        NameRules.RequireRoomForLink(record);
        _engine.Catalog.Budget.Require(Entitlement.Growth);
        record = record with { Links = record.Links + 1, ChangedNanoseconds = now };
        Inodes.Put(inode, record);
        Directories.Set(slot, ref parent, inode, record);
        Inodes.Put(directory, parent);
        return Inodes.StatusOf(inode, record);
    });

    /// <summary>An inode that loses its last name lives on until it is closed and <see cref="InodeOperations.Forget"/> is called.</summary>
    public void Unlink(long directory, byte[] name) => Remove(directory, name, isDirectory: false);

    public void RemoveDirectory(long directory, byte[] name) => Remove(directory, name, isDirectory: true);

    public void Rename(long directory, byte[] name, long newDirectory, byte[] newName, RenameMode mode = RenameMode.Replace)
    {
        NameRules.CheckName(name);
        NameRules.CheckName(newName);
        if (!Enum.IsDefined(mode))
        {
            throw new FileSystemException(Errno.Invalid);
        }

        _engine.Changes.Change(() => _renamer.Rename(directory, name, newDirectory, newName, mode));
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

    private InodeRecord NewRecord(NewInode wanted, long directory, in InodeRecord parent, long now)
    {
        var type = InodeRecord.TypeOf(wanted.Mode);
        bool inheritsGroup = (parent.Mode & SetGroupId) != 0;
        return new InodeRecord
        {
            Generation = _generation,
            Mode = wanted.Mode | (inheritsGroup && type == FileType.Directory ? SetGroupId : 0),
            Uid = wanted.Uid,
            Gid = inheritsGroup ? parent.Gid : wanted.Gid,
            Links = type == FileType.Directory ? 2u : 1,
            Device = type is FileType.BlockDevice or FileType.CharacterDevice ? wanted.Device : 0,
            Size = type == FileType.SymbolicLink ? wanted.LinkTarget!.Length : 0,
            AccessedNanoseconds = now,
            ModifiedNanoseconds = now,
            ChangedNanoseconds = now,
            Parent = directory,
            NextPosition = type == FileType.Directory ? DirectoryEntry.FirstPosition : 0,
        };
    }

    private void Remove(long directory, byte[] name, bool isDirectory) => _engine.Changes.Change(() =>
    {
        NameRules.CheckName(name);
        long now = Inodes.NowNanoseconds;
        var parent = _rules.OpenDirectory(directory, now);
        var slot = Directories.Find(directory, name);
        var target = _rules.Follow(slot);
        _rules.PrepareToDrop(target, isDirectory);
        _engine.Catalog.Budget.Require(Entitlement.Release);
        Directories.Remove(slot);
        _rules.DropLink(target, ref parent, now);
        Inodes.Put(directory, parent);
    });
}

using LimeFs.Core.Buffers;
using LimeFs.Core.Metadata;
using LimeFs.Format;
using LimeFs.Format.Items;

namespace LimeFs.Core.Operations;

/// <summary>Makes inodes, in two halves: an operation looks and reserves before it changes anything.</summary>
internal sealed class InodeMaker(ItemStore store, InodeTable inodes)
{
    private const uint SetGroupId = 0b010_000_000_000;

    // A crash can give a number out twice, but not in one mount.
    private readonly uint _generation = (uint)Random.Shared.NextInt64(1, uint.MaxValue);

    /// <summary>Checks that the next number can be used, and loads its place.</summary>
    public void Prepare()
    {
        if (store.NextInode >= InodeRecord.MaxNumber)
        {
            throw new FileSystemException(
                Errno.NoSpace, "the volume has used up its inode numbers; copy its files to a new one");
        }

        if (store.Search.TryFirst(KeyRange.Of(store.NextInode), out _))
        {
            throw new VolumeDamagedException($"the next inode number, {store.NextInode}, is not free");
        }
    }

    /// <param name="wanted">What to make.</param>
    /// <param name="directory">Where.</param>
    /// <param name="parent">That directory's record.</param>
    /// <param name="now">The time.</param>
    /// <param name="isNamed">Whether it is about to get a name.</param>
    public InodeStatus Make(NewInode wanted, long directory, in InodeRecord parent, long now, bool isNamed = true)
    {
        var type = InodeRecord.TypeOf(wanted.Mode);
        bool inheritsGroup = (parent.Mode & SetGroupId) != 0;
        var made = new InodeStatus(store.NextInode, new InodeRecord
        {
            Generation = _generation,
            Mode = wanted.Mode | (inheritsGroup && type == FileType.Directory ? SetGroupId : 0),
            Uid = wanted.Uid,
            Gid = inheritsGroup ? parent.Gid : wanted.Gid,
            Links = !isNamed ? 0 : type == FileType.Directory ? 2u : 1,
            Device = type is FileType.BlockDevice or FileType.CharacterDevice ? wanted.Device : 0,
            Size = type == FileType.SymbolicLink ? wanted.LinkTarget!.Length : 0,
            AccessedNanoseconds = now,
            ModifiedNanoseconds = now,
            ChangedNanoseconds = now,
            BornNanoseconds = inodes.IsFormat2 ? now : 0,
            WrittenUptimeMilliseconds = inodes.UptimeMilliseconds,
            Parent = directory,
            NextPosition = type == FileType.Directory ? DirectoryEntry.FirstPosition : 0,
        });
        inodes.Put(made.Inode, made.Record);
        if (type == FileType.SymbolicLink)
        {
            store.WriteChunks(made.Inode, ItemKind.LinkTarget, wanted.LinkTarget!);
        }

        if (wanted.Attributes is { } attributes)
        {
            store.WriteChunks(made.Inode, ItemKind.Attributes, attributes);
        }

        return made;
    }
}

using LimeFs.Format;
using LimeFs.Format.Checksums;
using LimeFs.Format.Devices;
using LimeFs.Format.Items;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;
using Tmds.Linux;

namespace LimeFs.Mkfs.Content;

/// <summary>
/// The inodes of a new volume: its root, and a copy of all that a folder holds. Numbers and blocks
/// are given out depth first, so a recursive read of the volume never seeks.
/// </summary>
internal sealed class SourceTree
{
    private const uint RootPermissions = 0b111_101_101;
    private const uint FirstGeneration = 1;

    private readonly List<SourceInode> _inodes = [];
    private readonly Dictionary<(uint, uint, ulong), SourceInode> _hardLinked = [];
    private readonly (uint, uint, ulong)? _image;
    private readonly Action _onEntry;
    private readonly Action<byte[], string>? _onUnreadable;
    private readonly long _nowNanoseconds;

    public SourceTree(
        Superblock volume, string? folder, string? imagePath, Action onEntry, Action<byte[], string>? onUnreadable)
    {
        (_onEntry, _onUnreadable) = (onEntry, onUnreadable);
        _nowNanoseconds = volume.CreatedNanoseconds;
        _image = imagePath is null ? null : SourcePath.IdentityOf(imagePath);
        Data = new BlockRange(volume.DataArea.Start, 0);
        _inodes.Add(new SourceInode(InodeRecord.RootNumber, RootRecord(), source: null));
        if (folder is not null)
        {
            AddContents(_inodes[0], Directory.Exists(folder)
                ? SourcePath.OfFolder(folder)
                : throw new LimeFsException($"'{folder}' is not a folder. Give -d the folder to copy."));
        }
    }

    /// <summary>In order of their numbers, which is the order of their data too.</summary>
    public IReadOnlyList<SourceInode> Inodes => _inodes;

    /// <summary>Where all the files' data goes.</summary>
    public BlockRange Data { get; private set; }

    /// <summary>Throws it, unless someone is to be told and the copy is to go on.</summary>
    public void NoteUnreadable(UnreadableSourceException failure) =>
        (_onUnreadable ?? throw failure)(failure.Path, failure.Reason);

    // The kernel's new_encode_dev().
    private static uint EncodeDevice(uint major, uint minor) =>
        (minor & 0xff) | (major << 8) | ((minor & ~0xffu) << 12);

    // A mount would list any other attribute, and then refuse to read or remove it.
    private static bool IsServed(NamedValue attribute)
    {
        ReadOnlySpan<byte> name = attribute.Name;
        return name.StartsWith("user."u8) || name.StartsWith("security."u8) || name.StartsWith("trusted."u8)
            || PosixAcl.IsAclName(name);
    }

    private InodeRecord RootRecord() => new()
    {
        Generation = FirstGeneration,
        Mode = InodeRecord.ModeOf(FileType.Directory, RootPermissions),
        Uid = Interop.GetUserId(),
        Gid = Interop.GetGroupId(),
        AccessedNanoseconds = _nowNanoseconds,
        ModifiedNanoseconds = _nowNanoseconds,
        ChangedNanoseconds = _nowNanoseconds,
        BornNanoseconds = _nowNanoseconds,
        Parent = InodeRecord.RootNumber,
    };

    // Linux's limit on the length of a path bounds the depth.
    private void AddContents(SourceInode directory, SourcePath folder)
    {
        foreach (byte[] name in folder.Names())
        {
            _onEntry();
            try
            {
                AddEntry(directory, folder.Child(name), name);
            }
            catch (UnreadableSourceException failure) when (_onUnreadable is not null)
            {
                NoteUnreadable(failure);
            }
        }
    }

    // A folder that cannot be listed stays, empty. Anything else that fails has added nothing.
    private void AddEntry(SourceInode directory, SourcePath path, byte[] name)
    {
        statx status = path.Status();
        if (SourcePath.IdentityOf(status) == _image)
        {
            return;
        }

        SourceInode child = DirectoryEntry.IsValidName(name)
            ? AddOrLink(path, status, directory)
            : throw path.Refusal($"its name is longer than {Limits.MaxNameBytes} bytes");
        long position = DirectoryEntry.FirstPosition + directory.Entries.Count;
        directory.Entries.Add(new(position, child.Number, FirstGeneration, child.Record.Type, name));
        if (child.Record.Type == FileType.Directory)
        {
            directory.Links++;
            AddContents(child, path);
        }
    }

    private SourceInode AddOrLink(SourcePath path, in statx status, SourceInode parent)
    {
        if (status.stx_nlink < 2 || InodeRecord.TypeOf(status.stx_mode) == FileType.Directory)
        {
            return Add(path, status, parent);
        }

        if (_hardLinked.TryGetValue(SourcePath.IdentityOf(status), out SourceInode? known))
        {
            known.Links++;
            return known;
        }

        return _hardLinked[SourcePath.IdentityOf(status)] = Add(path, status, parent);
    }

    private SourceInode Add(SourcePath path, in statx status, SourceInode parent)
    {
        var record = new InodeRecord
        {
            Generation = FirstGeneration,
            Mode = status.stx_mode,
            Uid = status.stx_uid,
            Gid = status.stx_gid,
            Device = EncodeDevice(status.stx_rdev_major, status.stx_rdev_minor),
            Size = (long)status.stx_size,
            AccessedNanoseconds = Timestamps.From(status.stx_atime.tv_sec, status.stx_atime.tv_nsec),
            ModifiedNanoseconds = Timestamps.From(status.stx_mtime.tv_sec, status.stx_mtime.tv_nsec),
            ChangedNanoseconds = _nowNanoseconds,
            BornNanoseconds = _nowNanoseconds,
            Parent = parent.Number,
        };
        var inode = new SourceInode(InodeRecord.RootNumber + _inodes.Count, record, path)
        {
            LinkTarget = record.Type == FileType.SymbolicLink ? path.LinkTarget() : [],
            Attributes = AttributeSet.Encode(path.Attributes().FindAll(IsServed)),
        };
        if (inode.Attributes.Length > Limits.MaxAttributeSetBytes || record.Size > Limits.MaxFileBytes)
        {
            throw path.Refusal("it or its extended attributes are larger than a volume holds");
        }

        foreach (BlockRange blocks in record.Type == FileType.Regular ? path.DataBlocks(record.Size) : [])
        {
            inode.Extents.Add(new Extent(blocks.Start, Data.End, blocks.Length));
            Data = Data with { Length = Data.Length + blocks.Length };
            var chunks = ChunkChecksum.ChunksOver(blocks).Split(1).Select(range => range.Start);
            foreach (long chunk in chunks.Where(chunk => inode.Checksums is not [.., var last] || last.Chunk < chunk))
            {
                long bytesLeft = record.Size - (chunk * ChunkChecksum.ChunkBytes);
                inode.Checksums.Add((chunk, new ChunkChecksum(0, (int)Math.Min(ChunkChecksum.ChunkBytes, bytesLeft))));
            }
        }

        _inodes.Add(inode);
        return inode;
    }
}

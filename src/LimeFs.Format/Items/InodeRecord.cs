using LimeFs.Format.Bytes;

namespace LimeFs.Format.Items;

/// <summary>An inode's fixed fields. Its extents and other parts follow it as items of their own.</summary>
public record struct InodeRecord
{
    public const int SizeBytes = (6 * sizeof(uint)) + (7 * sizeof(long));
    public const long RootNumber = 1;
    public const long MaxNumber = ItemKey.MaxOffset;

    /// <summary>The permission, set-id and sticky bits of a mode.</summary>
    public const uint PermissionBits = (1 << TypeShift) - 1;

    /// <summary>With the fields that format 2 adds, which are left out while all are zero.</summary>
    internal const int LongSizeBytes = SizeBytes + (2 * sizeof(long)) + sizeof(uint);

    /// <summary>With <see cref="WrittenNanoseconds"/> too, which is left out while it is zero.</summary>
    internal const int DatedSizeBytes = LongSizeBytes + sizeof(long);

    private const int TypeShift = 12;

    // It shares its field with the flags, among which chattr(1) has no use for it.
    private const uint LostBytesBit = 1u << 31;

    /// <summary>Tells this inode from one that had its number but was lost in a crash.</summary>
    public uint Generation { get; set; }

    /// <summary>As in st_mode.</summary>
    public uint Mode { get; set; }

    public uint Uid { get; set; }

    public uint Gid { get; set; }

    /// <summary>As in st_nlink: for a directory, 2 plus its subdirectories. An orphan has none.</summary>
    public uint Links { get; set; }

    /// <summary>A special file's device number, in the kernel's 32-bit encoding.</summary>
    public uint Device { get; set; }

    /// <summary>The length of a file or of a link's target; 0 for the rest.</summary>
    public long Size { get; set; }

    /// <summary>The sum of the extents' lengths.</summary>
    public long AllocatedBlocks { get; set; }

    public long AccessedNanoseconds { get; set; }

    public long ModifiedNanoseconds { get; set; }

    public long ChangedNanoseconds { get; set; }

    /// <summary>A directory's parent (the root is its own). For the rest a hint: where they were last put.</summary>
    public long Parent { get; set; }

    /// <summary>The position that a directory's next entry gets; 0 for the rest.</summary>
    public long NextPosition { get; set; }

    public readonly FileType Type => TypeOf(Mode);

    /// <summary>When it was made; 0 if that is not known.</summary>
    internal long BornNanoseconds { get; set; }

    /// <summary>The volume's uptime when it was made or its content last changed.</summary>
    internal long WrittenUptimeMilliseconds { get; set; }

    internal InodeFlags Flags
    {
        readonly get => (InodeFlags)(StoredFlags & ~LostBytesBit);
        set => StoredFlags = (StoredFlags & LostBytesBit) | ((uint)value & ~LostBytesBit);
    }

    /// <summary>Whether it has <see cref="LostRanges"/>.</summary>
    internal bool HasLostBytes
    {
        readonly get => (StoredFlags & LostBytesBit) != 0;
        set => StoredFlags = (uint)Flags | (value ? LostBytesBit : 0);
    }

    /// <summary>
    /// The time of day of the last write, once a program has set the modification time to another; otherwise 0.
    /// </summary>
    internal long WrittenNanoseconds { get; set; }

    internal readonly int StoredBytes => WrittenNanoseconds != 0 ? DatedSizeBytes
        : (BornNanoseconds, WrittenUptimeMilliseconds, StoredFlags) != default ? LongSizeBytes
        : SizeBytes;

    private uint StoredFlags { get; set; }

    public static FileType TypeOf(uint mode) => (FileType)(mode >> TypeShift);

    public static uint ModeOf(FileType type, uint permissions) =>
        ((uint)type << TypeShift) | (permissions & PermissionBits);

    public static InodeRecord Read(ReadOnlySpan<byte> value)
    {
        var reader = new FieldReader(value);
        var record = new InodeRecord
        {
            Generation = reader.UInt32(),
            Mode = reader.UInt32(),
            Uid = reader.UInt32(),
            Gid = reader.UInt32(),
            Links = reader.UInt32(),
            Device = reader.UInt32(),
            Size = reader.Int64(),
            AllocatedBlocks = reader.Int64(),
            AccessedNanoseconds = reader.Int64(),
            ModifiedNanoseconds = reader.Int64(),
            ChangedNanoseconds = reader.Int64(),
            Parent = reader.Int64(),
            NextPosition = reader.Int64(),
        };
        return value.Length < LongSizeBytes ? record : record with
        {
            BornNanoseconds = reader.Int64(),
            WrittenUptimeMilliseconds = reader.Int64(),
            StoredFlags = reader.UInt32(),
            WrittenNanoseconds = value.Length >= DatedSizeBytes ? reader.Int64() : 0,
        };
    }

    public readonly void Write(Span<byte> value)
    {
        var writer = new FieldWriter(value);
        writer.UInt32(Generation);
        writer.UInt32(Mode);
        writer.UInt32(Uid);
        writer.UInt32(Gid);
        writer.UInt32(Links);
        writer.UInt32(Device);
        writer.Int64(Size);
        writer.Int64(AllocatedBlocks);
        writer.Int64(AccessedNanoseconds);
        writer.Int64(ModifiedNanoseconds);
        writer.Int64(ChangedNanoseconds);
        writer.Int64(Parent);
        writer.Int64(NextPosition);
        if (value.Length >= LongSizeBytes)
        {
            writer.Int64(BornNanoseconds);
            writer.Int64(WrittenUptimeMilliseconds);
            writer.UInt32(StoredFlags);
        }

        if (value.Length >= DatedSizeBytes)
        {
            writer.Int64(WrittenNanoseconds);
        }
    }

    public readonly Item ToItem(long inode)
    {
        var value = new byte[StoredBytes];
        Write(value);
        return new Item(new ItemKey(inode, ItemKind.Inode), value);
    }
}

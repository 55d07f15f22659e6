using System.IO.Hashing;
using System.Text;
using LimeFs.Format.Bytes;
using LimeFs.Format.Items;
using LimeFs.Format.Spools;
using LimeFs.Layout.Extents;

namespace LimeFs.Format.Superblocks;

/// <summary>The volume's identity and geometry, and the roots of its last checkpoint.</summary>
public sealed record Superblock
{
    public const uint CurrentVersion = 2;

    /// <summary>The first MiB holds only superblock copies: stray writes and partitioning tools land there.</summary>
    public const long ReservedBlocks = (1 << 20) / Blocks.Size;

    /// <summary>
    /// The largest journal of format 1, and the most that changes to .ifile take in any. It bounds their replay.
    /// </summary>
    public const long MaxJournalBlocks = 8192;

    /// <summary>Recovery may read all of it, which takes a slow disk under four seconds.</summary>
    internal const long MaxDataJournalBlocks = 131_072;

    /// <summary>Thousands of years, and few enough to make a <see cref="TimeSpan"/> of any sum of two.</summary>
    internal const long MaxUptimeMilliseconds = 1L << 48;

    private const long MinJournalBlocks = 64;
    private const int UuidBytes = 16;

    // Checksums and inodes of recordings take half of this. A small volume's share is larger, as its files are smaller.
    private const long ReplicaAreaDivisor = 4096;
    private const long SmallReplicaAreaDivisor = 64;
    private const long SmallReplicaAreaBlocks = 1024;

    /// <summary>Random for each mkfs. It seeds every checksum and the hash of names.</summary>
    public required long Seed { get; init; }

    public uint Version { get; init; } = CurrentVersion;

    public VolumeMode Mode { get; init; }

    public ulong CompatibleFeatures { get; init; }

    public ulong ReadOnlyFeatures { get; init; }

    public ulong IncompatibleFeatures { get; init; }

    public Guid Uuid { get; init; }

    public string Label { get; init; } = "";

    public long CreatedNanoseconds { get; init; }

    public required long TotalBlocks { get; init; }

    public required BlockRange Journal { get; init; }

    /// <summary>Random for each checkpoint that starts the journal over. Only records with it are replayed.</summary>
    public long JournalId { get; init; }

    /// <summary>Always the default in format 1.</summary>
    internal JournalState JournalState { get; init; }

    internal RemappedBlocks RemappedBlocks { get; init; } = RemappedBlocks.None;

    internal SpoolLink? Spool { get; private init; }

    /// <summary>Whether its spool may hold commits which the disk lacks.</summary>
    internal bool IsSpoolInUse => Spool is not null && (IncompatibleFeatures & FeatureBits.SpoolInUse) != 0;

    /// <summary>
    /// Format 2 or later. Its journal carries file data, its inodes have a birth time, flags and a stamp of the uptime,
    /// and it keeps checksums, replicas and a health record.
    /// </summary>
    internal bool IsFormat2 => Version >= 2;

    /// <summary>
    /// How long it had been mounted in all, or less. Setting the clock changes nothing. 0 in format 1.
    /// </summary>
    internal long UptimeMilliseconds { get; init; }

    /// <summary>The checkpoint's number.</summary>
    public long Commit { get; init; }

    public BlockPointer IFileRoot { get; init; }

    public BlockPointer MFileRoot { get; init; }

    /// <summary>Inode numbers only count up, so a number never names a second file.</summary>
    public long NextInode { get; init; } = InodeRecord.RootNumber + 1;

    public long InodeCount { get; init; }

    /// <summary>For reports that read nothing else. A mount counts for itself.</summary>
    public long FreeBlocks { get; init; }

    public long LogHead { get; init; }

    /// <summary>A mount met damage, so fsck must make a full check.</summary>
    public bool DamageSeen { get; init; }

    /// <summary>Whether a feature that this version does not know forbids writing.</summary>
    public bool HasUnknownReadOnlyFeatures => (ReadOnlyFeatures & ~FeatureBits.KnownReadOnly) != 0;

    /// <summary>Whether the volume has moved on from this disk, which can only be read.</summary>
    internal bool IsRetired => (ReadOnlyFeatures & FeatureBits.Retired) != 0;

    /// <summary>Whether the volume is still on its way to this disk.</summary>
    internal bool IsIncoming => (IncompatibleFeatures & FeatureBits.Incoming) != 0;

    /// <summary>What follows "the volume" in a refusal for <see cref="HasUnknownReadOnlyFeatures"/>.</summary>
    internal string WhyReadOnly => IsRetired
        ? "has been moved to another disk by 'limefs replace', and this one can only be read"
        : "has features that this limefs can only read; install a newer limefs";

    /// <summary>Whether an inode may have <see cref="InodeRecord.WrittenNanoseconds"/>.</summary>
    internal bool HasRecordedOrder => IsFormat2 && (ReadOnlyFeatures & FeatureBits.RecordedOrder) != 0;

    internal bool HasSeededChecksums => IsFormat2 && (IncompatibleFeatures & FeatureBits.SeededChecksums) != 0;

    /// <summary>Whether an upgrade would change nothing.</summary>
    internal bool IsCurrent => this == AsCurrent();

    /// <summary>Where data and tree blocks lie: between the first MiB and the last copy, bar the journal.</summary>
    public BlockRange DataArea => Journal.Start == ReservedBlocks
        ? BlockRange.Between(Journal.End, TotalBlocks - 1)
        : BlockRange.Between(ReservedBlocks, Journal.Start);

    /// <summary>The end of the data area, whose free blocks are kept for the replicas of tree blocks.</summary>
    internal BlockRange ReplicaArea => BlockRange.Between(FileArea.End, DataArea.End);

    /// <summary>The rest of the data area.</summary>
    internal BlockRange FileArea => !IsFormat2 || TotalBlocks > BlockPointer.ReplicaLimit
        ? DataArea
        : DataArea with { Length = DataArea.Length - ReplicaAreaBlocks };

    private bool IsJournalAtAnEnd => Journal.Start == ReservedBlocks || Journal.End == TotalBlocks - 1;

    private long ReplicaAreaBlocks => Math.Max(
        TotalBlocks / ReplicaAreaDivisor, Math.Min(TotalBlocks / SmallReplicaAreaDivisor, SmallReplicaAreaBlocks));

    /// <summary>The superblock of a volume that is yet to be written, with a fresh seed and UUID.</summary>
    public static Superblock ForNewVolume(long totalBlocks, VolumeMode mode) =>
        ForNewVolume(totalBlocks, mode, CurrentVersion);

    internal static Superblock ForNewVolume(long totalBlocks, VolumeMode mode, uint version) => new()
    {
        Version = version,
        ReadOnlyFeatures = version >= 2 ? FeatureBits.KnownReadOnly : 0,
        IncompatibleFeatures = version >= 2 ? FeatureBits.KnownIncompatible : 0,
        Seed = NewRandomId(),
        Mode = mode,
        Uuid = Guid.NewGuid(),
        CreatedNanoseconds = Timestamps.From(DateTimeOffset.UtcNow),
        TotalBlocks = totalBlocks,
        Journal = new BlockRange(ReservedBlocks, JournalBlocksFor(totalBlocks, version)),
    };

    public static long JournalBlocksFor(long totalBlocks) => JournalBlocksFor(totalBlocks, CurrentVersion);

    internal static long JournalBlocksFor(long totalBlocks, uint version) =>
        Math.Clamp(totalBlocks / 256, MinJournalBlocks, LargestJournalBlocks(version));

    // A new GUID holds 122 secure random bits. RandomNumberGenerator would abort where there is no OpenSSL.
    public static long NewRandomId() => (long)XxHash3.HashToUInt64(Guid.NewGuid().ToByteArray());

    /// <summary>Refuses a label that would not come back as it was given.</summary>
    public static void CheckLabel(string label)
    {
        if (Encoding.UTF8.GetByteCount(label) > Limits.MaxLabelBytes || label.Any(char.IsControl))
        {
            throw new LimeFsException(
                $"a label takes at most {Limits.MaxLabelBytes} bytes and no control characters; choose another");
        }
    }

    /// <summary>The copy in a block, or null if it is not a whole superblock made for that address.</summary>
    public static Superblock? Read(ReadOnlySpan<byte> block, long address)
    {
        var header = BlockHeader.Read(block);
        var reader = new FieldReader(block[BlockHeader.SizeBytes..]);
        long seed = reader.Int64();
        bool isInPlace = header.Type == BlockType.Superblock && header.Place.Address == address;
        if (!isInPlace || !BlockHeader.IsSealed(block, seed))
        {
            return null;
        }

        var superblock = new Superblock
        {
            Commit = header.Place.Commit,
            Seed = seed,
            Version = reader.UInt32(),
            Mode = (VolumeMode)reader.UInt32(),
            CompatibleFeatures = reader.UInt64(),
            ReadOnlyFeatures = reader.UInt64(),
            IncompatibleFeatures = reader.UInt64(),
            Uuid = new Guid(reader.Bytes(UuidBytes), bigEndian: true),
            Label = DecodeLabel(reader.Bytes(Limits.MaxLabelBytes)),
            CreatedNanoseconds = reader.Int64(),
            TotalBlocks = reader.Int64(),
            Journal = new BlockRange(reader.Int64(), reader.Int64()),
            JournalId = reader.Int64(),
            IFileRoot = BlockPointer.Read(reader.Bytes(BlockPointer.SizeBytes)),
            MFileRoot = BlockPointer.Read(reader.Bytes(BlockPointer.SizeBytes)),
            NextInode = reader.Int64(),
            InodeCount = reader.Int64(),
            FreeBlocks = reader.Int64(),
            LogHead = reader.Int64(),
            DamageSeen = reader.UInt8() != 0,
        };
        return !superblock.IsFormat2 ? superblock : superblock with
        {
            JournalState = JournalState.Read(ref reader),
            UptimeMilliseconds = reader.Int64(),
            RemappedBlocks = RemappedBlocks.Read(ref reader),
            Spool = (superblock.CompatibleFeatures & FeatureBits.Spool) != 0 ? SpoolLink.Read(ref reader) : null,
        };
    }

    public void Write(Span<byte> block, long address)
    {
        block[..Blocks.Size].Clear();
        var writer = new FieldWriter(block[BlockHeader.SizeBytes..]);
        writer.Int64(Seed);
        writer.UInt32(Version);
        writer.UInt32((uint)Mode);
        writer.UInt64(CompatibleFeatures);
        writer.UInt64(ReadOnlyFeatures);
        writer.UInt64(IncompatibleFeatures);
        writer.Bytes(Uuid.ToByteArray(bigEndian: true));
        Encoding.UTF8.GetBytes(Label, writer.Next(Limits.MaxLabelBytes));
        writer.Int64(CreatedNanoseconds);
        writer.Int64(TotalBlocks);
        writer.Int64(Journal.Start);
        writer.Int64(Journal.Length);
        writer.Int64(JournalId);
        IFileRoot.Write(writer.Next(BlockPointer.SizeBytes));
        MFileRoot.Write(writer.Next(BlockPointer.SizeBytes));
        writer.Int64(NextInode);
        writer.Int64(InodeCount);
        writer.Int64(FreeBlocks);
        writer.Int64(LogHead);
        writer.UInt8(DamageSeen ? (byte)1 : (byte)0);
        (IsFormat2 ? JournalState : default).Write(ref writer);
        writer.Int64(UptimeMilliseconds);
        (IsFormat2 ? RemappedBlocks : RemappedBlocks.None).Write(ref writer);
        Spool?.Write(ref writer);
        new BlockHeader(BlockType.Superblock, new BlockPointer(address, Commit)).Seal(block, Seed);
    }

    /// <summary>Why no volume of this version can have these values, or null.</summary>
    public string? FindDamage() => this switch
    {
        { Mode: not (VolumeMode.Extent or VolumeMode.Log) } => "its mode is unknown",
        { TotalBlocks: < Limits.MinVolumeBytes / Blocks.Size or > Limits.MaxVolumeBytes / Blocks.Size } =>
            "its size is out of range",
        { Commit: < 1 or > BlockPointer.MaxCommit } => "its commit number is out of range",
        { NextInode: <= InodeRecord.RootNumber or > InodeRecord.MaxNumber } => "its next inode number is out of range",
        { UptimeMilliseconds: < 0 or > MaxUptimeMilliseconds } => "its uptime is out of range",
        _ when Journal.Length < MinJournalBlocks || Journal.Length > LargestJournalBlocks(Version) =>
            "its journal's size is out of range",
        _ when !JournalState.Fits(Journal.Length) => "its journal's head is out of range",
        _ when Journal.Length > TotalBlocks / 2 || !IsJournalAtAnEnd => "its journal is out of place",
        _ => null,
    };

    /// <summary>The same volume with a journal that starts over, and needs nothing from the records so far.</summary>
    internal Superblock WithNewJournal(bool isClosed) =>
        this with { JournalId = NewRandomId(), JournalState = new JournalState(isClosed && IsFormat2) };

    internal Superblock WithSpool(SpoolLink link, bool isInUse) => this with
    {
        Spool = link,
        CompatibleFeatures = CompatibleFeatures | FeatureBits.Spool,
        IncompatibleFeatures = WithoutSpool().IncompatibleFeatures | (isInUse ? FeatureBits.SpoolInUse : 0),
    };

    internal Superblock WithoutSpool() => this with
    {
        Spool = null,
        CompatibleFeatures = CompatibleFeatures & ~FeatureBits.Spool,
        IncompatibleFeatures = IncompatibleFeatures & ~FeatureBits.SpoolInUse,
    };

    /// <summary>The same volume, which can be mounted without its spool.</summary>
    internal Superblock WithIdleSpool() => Spool is null ? this : WithSpool(Spool, isInUse: false);

    /// <summary>The same volume with the current version and every feature.</summary>
    internal Superblock AsCurrent() => this with
    {
        Version = CurrentVersion,
        ReadOnlyFeatures = ReadOnlyFeatures | FeatureBits.KnownReadOnly,
        IncompatibleFeatures = IncompatibleFeatures | FeatureBits.KnownIncompatible,
    };

    private static long LargestJournalBlocks(uint version) => version == 1 ? MaxJournalBlocks : MaxDataJournalBlocks;

    private static string DecodeLabel(ReadOnlySpan<byte> field)
    {
        var label = field.TrimEnd((byte)0);
        return System.Text.Unicode.Utf8.IsValid(label) ? Encoding.UTF8.GetString(label) : "";
    }
}

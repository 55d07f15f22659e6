using LimeFs.Core.Metadata;
using LimeFs.Format.Items;

namespace LimeFs.Core.Buffers;

/// <summary>A regular file that is open or has buffered data. The volume lock guards it, except where noted.</summary>
internal sealed class OpenFile(long inode, InodeRecord record, SpaceBudget.Reservation room)
{
    public const long NoBlock = ItemKey.MaxOffset;

    public InodeRecord Record = record;
    public FileGrowth Growth;
    public ReadPace Pace;

    public long Inode { get; } = inode;

    /// <summary>Held by whatever changes the file's content or size, so both hold still for it outside the volume lock.</summary>
    public Lock WriteLock { get; } = new();

    public int Opens { get; set; }

    public int Writers { get; set; }

    /// <summary>The allocation policy may be keeping room after it.</summary>
    public bool IsKnownToPolicy { get; set; }

    /// <summary>Pages that are not home, whether the journal has them or not.</summary>
    public PageSet Buffered { get; } = new();

    /// <summary>How many of them are fresh. None lies before <see cref="FirstFreshBlock"/>.</summary>
    public int FreshPages { get; set; }

    public long FirstFreshBlock { get; set; } = NoBlock;

    /// <summary>No page needs a record before this position.</summary>
    public long JournalPosition { get; set; } = Page.NotJournaled;

    /// <summary>Where the next step home starts, if one cannot take all pages.</summary>
    public long NextWriteBackBlock { get; set; }

    public WriteBackCost Cost { get; set; }

    /// <summary>Whether <see cref="WriteBackCost"/> is counted among that of the files with no writer.</summary>
    public bool CountsAsClosed { get; set; }

    /// <summary>Pages that the current sweep owns and is writing. A buffered page is newer.</summary>
    public PageSet InFlight { get; } = new();

    /// <summary>What the buffered pages will take.</summary>
    public SpaceBudget.Reservation Room { get; } = room;

    public long ClaimedBlocks => Room.Claim.NewBlocks;

    /// <summary>Counts the changes to its content.</summary>
    public long Version { get; set; }

    /// <summary>Counts the changes to what its blocks hold on disk. A write makes none until its pages leave.</summary>
    public long DiskVersion { get; set; }

    /// <summary>The epoch that fsync has to wait for.</summary>
    public long ChangedInEpoch { get; set; }

    /// <summary>
    /// The epoch that cut live data off blocks that the file keeps. Until it is durable no page may be staged:
    /// written in place, it would show a crash the zeros without the cut that made them.
    /// </summary>
    public long TruncateEpoch { get; set; }

    /// <summary>Under <see cref="WriteLock"/>: the pages of the write being prepared.</summary>
    public List<Page> Staged { get; } = [];

    /// <summary>Under <see cref="WriteLock"/>: the block that the last write ended in, so that the next need not read it.</summary>
    public byte[]? PartialContent { get; set; }

    /// <summary>Which block <see cref="PartialContent"/> is; -1 for none.</summary>
    public long PartialBlock { get; set; } = -1;

    public Page? FindPage(long block) => Buffered.Find(block) ?? InFlight.Find(block);

    /// <summary>The first block from <paramref name="block"/> on that has a page.</summary>
    public long NextPageBlock(long block) =>
        Math.Min(Buffered.FirstFrom(block)?.Block ?? long.MaxValue, InFlight.FirstFrom(block)?.Block ?? long.MaxValue);
}

/// <summary>What it takes to send some buffered pages home.</summary>
/// <param name="Pages">How many they are.</param>
/// <param name="Seeks">How many places the arm must visit for them alone. New blocks that are packed with other files' count for none.</param>
internal readonly record struct WriteBackCost(long Pages, long Seeks)
{
    // A short seek, as between the pieces of one file in a sorted sweep, takes as long as 512 KiB.
    public const long SeekPages = 128;

    /// <summary>The disk's time, in pages.</summary>
    public long InPages => Pages + (Seeks * SeekPages);
}

/// <summary>Tells a player from a copy: it keeps to a video's rate, bar a burst when it starts or skips.</summary>
internal struct ReadPace
{
    // 64 Mbit/s. A smaller read counts as this large, for its seek.
    private const long BytesPerSecond = 8 << 20;
    private const long LeastReadBytes = 256 << 10;
    private const int BurstSeconds = 2;

    // When a reader at that rate would have read as much.
    private long _dueTimestamp;

    /// <summary>Counts a read from the device, and says whether the reader is a paced one.</summary>
    public bool Count(long bytes, bool seeks, TimeProvider clock)
    {
        var (now, second) = (clock.GetTimestamp(), clock.TimestampFrequency);
        long due = Math.Max(_dueTimestamp, now) + (Math.Max(bytes, seeks ? LeastReadBytes : 0) * second / BytesPerSecond);
        _dueTimestamp = Math.Min(due, now + (2 * BurstSeconds * second));
        return due <= now + (BurstSeconds * second);
    }
}

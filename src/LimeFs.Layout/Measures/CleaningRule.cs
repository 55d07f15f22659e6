using LimeFs.Layout.Disk;
using LimeFs.Layout.Extents;

namespace LimeFs.Layout.Measures;

/// <summary>What is most worth moving.</summary>
internal enum Remedy
{
    None,

    /// <summary>Join the slow files, and leave the rest.</summary>
    SlowFiles,

    /// <summary>Defragment the volume, for the gaps within its files.</summary>
    AllFiles,

    /// <summary>Defragment the volume, for the gaps between its files.</summary>
    FileOrder,

    /// <summary>Close the small holes.</summary>
    FreeSpace,
}

/// <summary>Weighs what cleaning gains against what it copies, for both <c>analyze</c> and <c>clean</c>.</summary>
internal sealed class CleaningRule
{
    /// <summary>Below this speed, a copy is repaid within twenty reads.</summary>
    public const double SlowSpeed = 0.9;

    /// <summary>A small file is slow by ratio after one seek, which nobody notices.</summary>
    public const int NoticeableFragments = 4;

    /// <summary>A timer cleans every few hours, and must not copy a nearly full disk for its last few holes.</summary>
    public const int MostCopiedPerGained = 8;

    private const int NoticeableSeeks = 100;

    // A file in fragments of 4 MiB reads at about the slow speed, so a hole of that size is enough to write in.
    private const long LargeHoleBlocks = 1024;

    // The allocator leaves room after the small files and after each stream, and on a small volume that is small too.
    // So a few holes do not count while they are little of the free space.
    private const int HarmlessHoles = 4;
    private const double HarmlessShare = 1.0 / 3;

    // Only backups and searches read all files in a row. They are worth about a minute's copying unasked.
    private const long MostReorderedBlocks = (1 << 30) / Blocks.Size;

    private readonly DiskProfile _disk;
    private readonly MeasureTotals _totals;

    // How much the largest free run holds, the largest two, and so on.
    private readonly long[] _roomBlocks;
    private double _regainedBlocks;

    /// <param name="dataArea">Where files may lie.</param>
    /// <param name="free">Its free runs.</param>
    /// <param name="disk">The drive on which reading is modelled.</param>
    public CleaningRule(BlockRange dataArea, IReadOnlyList<BlockRange> free, DiskProfile disk)
    {
        long totalBlocks = 0;
        _disk = disk;
        _totals = new MeasureTotals(disk);
        var largestFirst = free.Select(run => run.Length).Where(blocks => blocks > 0).OrderDescending();
        _roomBlocks = [.. largestFirst.Select(blocks => totalBlocks += blocks)];
        var smallHoles = free.Where(run => run.Length < LargeHoleBlocks && run.End != dataArea.End);
        long[] holeBlocks = [.. smallHoles.Select(run => run.Length).OrderDescending()];
        ScatteredBlocks = holeBlocks.Sum();
        bool isMostlyLarge = ScatteredBlocks < HarmlessShare * free.Sum(run => run.Length);
        IsFreeSpaceScattered = holeBlocks.Skip(isMostlyLarge ? HarmlessHoles : 0).Sum() > AllowanceBlocks(dataArea);
    }

    /// <summary>The speed of all the files that were added.</summary>
    public double RelativeSpeed => _totals.RelativeSpeed;

    public long FileBlocks => _totals.Blocks;

    public long SlowFiles { get; private set; }

    /// <summary>The slow files for which the free space has a better place.</summary>
    public long JoinableFiles { get; private set; }

    public long JoinableBlocks { get; private set; }

    /// <summary>The free space that lies in small holes.</summary>
    public long ScatteredBlocks { get; }

    public bool IsFreeSpaceScattered { get; }

    /// <summary>The holes that a cleaned volume may have: 1% of it, or 1 MiB.</summary>
    public static long AllowanceBlocks(BlockRange dataArea) => Math.Max((1 << 20) / Blocks.Size, dataArea.Length / 100);

    public static bool IsSlow(in FileMeasures file) =>
        file is { Fragments: >= NoticeableFragments, RelativeSpeed: < SlowSpeed };

    /// <summary>Whether a file would lose at most half as much time in that many fragments, a seek apart.</summary>
    public static bool GainsFrom(long fragments, in FileMeasures file, DiskProfile disk) =>
        fragments < file.Fragments && 2 * (fragments - 1) * disk.AccessSeconds <= LostSeconds(file, disk);

    /// <summary>Whether a read of <paramref name="bytes"/> with so many seeks is mostly seeking.</summary>
    public static bool IsMostlySeeking(long seeks, double bytes, DiskProfile disk) =>
        seeks >= NoticeableSeeks && seeks * disk.AccessSeconds > bytes / disk.TransferBytesPerSecond;

    public bool IsJoinable(in FileMeasures file) =>
        IsSlow(file) && FragmentsFor(file.Blocks) is { } fragments && GainsFrom(fragments, file, _disk);

    public bool IsWorthClosingHoles(long copiedBlocks) =>
        IsFreeSpaceScattered && copiedBlocks <= MostCopiedPerGained * ScatteredBlocks;

    public void Add(in FileMeasures file)
    {
        _totals.Add(file);
        SlowFiles += IsSlow(file) ? 1 : 0;
        if (IsJoinable(file))
        {
            JoinableFiles++;
            JoinableBlocks += file.Blocks;
            _regainedBlocks += LostBlocks(file.Blocks, file.RelativeSpeed);
        }
    }

    /// <param name="dataBlocks">
    /// All the volume's file data, added or not. Cleaning the whole volume may copy it.
    /// </param>
    /// <param name="countTreeSeeks">The seeks of reading the files in a row. Called only if they could matter.</param>
    public Remedy Judge(long dataBlocks, Func<long> countTreeSeeks)
    {
        double lostBlocks = LostBlocks(FileBlocks, RelativeSpeed), bearableBlocks = LostBlocks(dataBlocks, SlowSpeed);
        long gaps = _totals.Fragments - _totals.FilesWithBlocks;
        bool isAllSlow = lostBlocks > bearableBlocks && gaps >= NoticeableFragments - 1;
        bool isMostlyJoinable = JoinableFiles >= NoticeableFragments && 2 * JoinableBlocks > dataBlocks;
        bool Seeks(long seeks) => IsMostlySeeking(seeks, Blocks.ToBytes(dataBlocks), _disk);
        bool IsWorthReordering() =>
            dataBlocks <= MostReorderedBlocks && Seeks(_totals.Fragments) && Seeks(countTreeSeeks());

        return isAllSlow && (isMostlyJoinable || lostBlocks - _regainedBlocks > bearableBlocks) ? Remedy.AllFiles
            : JoinableFiles > 0 ? Remedy.SlowFiles
            : IsWorthReordering() ? Remedy.FileOrder
            : IsWorthClosingHoles(dataBlocks) ? Remedy.FreeSpace
            : Remedy.None;
    }

    private static double LostSeconds(in FileMeasures file, DiskProfile disk) =>
        (file.Seeks * disk.AccessSeconds) + (file.SkippedBytes / disk.TransferBytesPerSecond);

    // What the drive could have read in the time that the gaps cost.
    private static double LostBlocks(long blocks, double speed) => blocks * ((1 / speed) - 1);

    private int? FragmentsFor(long blocks)
    {
        int index = Array.BinarySearch(_roomBlocks, blocks);
        index = index < 0 ? ~index : index;
        return index < _roomBlocks.Length ? index + 1 : null;
    }
}

using LimeFs.Core.Buffers;
using LimeFs.Core.Disk;
using LimeFs.Core.Metadata;
using LimeFs.Core.Resources;
using LimeFs.Core.Trees;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.WriteBack;

/// <summary>Some of a file's buffered pages, chosen to be written back.</summary>
internal readonly record struct WriteBackRange(OpenFile File, BlockRange Blocks);

/// <summary>
/// The rules for buffered data: what is written back next, what a commit journals instead, and which writer must wait.
/// Amounts are in pages. It only chooses, under the volume lock.
/// </summary>
internal sealed class Backlog(
    SeekMeter meter, SpoolingDevice spooling, SpaceBudget budget, WorkingSet open, JournalWriter journal,
    MemoryBudget memory, VolumeOptions options)
{
    // Writing 1.5 MiB takes a disk as long as a seek does.
    private const long WorthASeekPages = 384;

    // A batch is what a file gathers before it is written back. 8 MiB take longer than the seeks there and back,
    // and hold a sync up for a tenth of a second. While nobody syncs, the arm can stay longer.
    private const long SyncedBatchPages = 2048;
    private const long UnsyncedBatchPages = 8192;

    // Without seeks: enough for large requests and for small files to be closed first, yet within a processor's cache.
    private const long SweepPages = 2048;
    private const long SweepLagPages = 4 * SweepPages;

    public static readonly TimeSpan UsualInterval = TimeSpan.FromSeconds(5);
    private static readonly Comparison<OpenFile> MostWorthFirst = static (left, right) =>
        (WorthOf(right), left.Inode).CompareTo((WorthOf(left), right.Inode));

    private readonly List<OpenFile> _candidates = [];

    public TimeSpan CommitInterval { get; set; } = options.CommitInterval;

    /// <summary>Somebody has synced since the last timed commit.</summary>
    public bool IsSynced { get; set; }

    /// <summary>Whether a commit that somebody waits for may leave data in the journal.</summary>
    public bool Journals => IsSynced && meter.Seeks && journal.TakesData && !spooling.HasSpool;

    /// <summary>A burst starts while there is still room for what arrives as the disk spins up.</summary>
    public bool IsBurstDue => IsBurst && Pages >= Math.Max(1, MemoryPages * 7 / 8);

    /// <summary>Takes no time, and errs toward yes: a step may find nothing.</summary>
    public bool IsStepDue => !IsBurst && (meter.Seeks
        ? IsBatch(Files.LatestCost) || IsBatch(Files.ClosedCost) || ExcessPages > 0 || (Pages > 0 && IsTailAging)
        : Pages >= Math.Min(SweepPages, MemoryPages / 2));

    /// <summary>No writer may buffer more.</summary>
    public bool IsFull => RoomBytes <= 0;

    /// <summary>Not even one whose caller has had a signal.</summary>
    public bool IsOverfull => RoomBytes <= -Blocks.ToBytes(MemoryPages / 8);

    public long RoomBytes => Blocks.ToBytes(MemoryPages - open.Pages.RentedCount);

    /// <summary>About how many steps would write everything back; none where it all goes at once.</summary>
    public long StepsBehind =>
        meter.Seeks && !IsBurst ? new WriteBackCost(Pages, budget.Claimed.Runs).InPages / BatchPages : 0;

    private OpenFileTable Files => open.Files;

    private long Pages => budget.Claimed.Pages;

    private long MemoryPages => Blocks.Covering(memory.BufferBytes);

    private bool IsBurst => options.BurstBytes > 0 && !spooling.HasSpool;

    private bool IsTailAging => journal.Tail < journal.AgingBefore;

    private long BatchPages => IsSynced ? SyncedBatchPages : UnsyncedBatchPages;

    // Streams that are written back one after another hold half a batch each. Keeping to that total staggers them.
    private long StaggeredPages => (Files.StreamCount + 1) * BatchPages / 2;

    private long AllowedPages => (IsBurst, Journals) switch
    {
        (true, _) => MemoryPages,
        (_, true) => Math.Min(MemoryPages / 2, StaggeredPages + Math.Min(Files.ClosedCost.Pages, BatchPages)),
        _ => MemoryPages / 2,
    };

    // Fresh pages take no room in the journal, and may never need any.
    private long ExcessPages => Math.Max(Pages - AllowedPages, Pages - Files.FreshPages - journal.MostDataPages);

    /// <summary>Whether a write must wait for a batch to go. Outside the volume lock the answer may be stale.</summary>
    public bool HoldsBack(OpenFile file, bool isDiskBehind = false)
    {
        // Closed files have no writer to hold back, so the one who starts another answers for them.
        // After a stall that one is only slowed, and so answers with each write.
        bool isNew = file.Growth.IsNew || isDiskBehind;
        return IsFull || (!IsBurst && (meter.MaySeek
            ? WeightOf(file.Cost) >= 2 * BatchPages || (isNew && WeightOf(Files.ClosedCost) >= 2 * BatchPages)
            : open.Pages.RentedCount >= SweepLagPages && (isNew || HoldsHalfASweep(file))));
    }

    /// <summary>What is due is a writer's own haste or scatter, not journaled data that has to make way.</summary>
    public bool IsStepBulk => !Journals || (IsBatch(Files.LatestCost) && ExcessPages <= 0 && !IsTailAging);

    public void ChooseAll(List<WriteBackRange> ranges)
    {
        VolumeLock.AssertHeld();
        foreach (var file in Files.Dirty)
        {
            ranges.Add(new WriteBackRange(file, file.Buffered.Span));
        }
    }

    /// <summary>For a commit that journals no data: all files but those that it leaves out.</summary>
    public void ChooseCommitted(List<WriteBackRange> ranges)
    {
        ChooseAll(ranges);
        if (Files.LeftOut.Count > 0)
        {
            ranges.RemoveAll(range => Files.LeftOut.Contains(range.File) && !range.File.IsJournaled);
        }
    }

    /// <summary>What lets a writer go on that <see cref="HoldsBack"/> stopped, if it still does.</summary>
    public void ChooseForWriter(OpenFile file, List<WriteBackRange> ranges)
    {
        if (!HoldsBack(file))
        {
            return;
        }

        if (IsBatch(file.Cost))
        {
            ChooseStepOf(file, ranges);
        }
        else
        {
            ChooseStep(ranges);
        }
    }

    /// <summary>A step of one file, or all that is left of it.</summary>
    public void ChooseStepOf(OpenFile file, List<WriteBackRange> ranges, bool isLast = false)
    {
        VolumeLock.AssertHeld();
        if (!meter.Seeks || IsBurst)
        {
            ChooseAll(ranges);
        }
        else if (file.Buffered.Count > 0)
        {
            ranges.Add(PartOf(file, isLast ? long.MaxValue : BatchPages * 3 / 2));
        }
    }

    /// <summary>About a batch of what is due: the journal's oldest data, then closed files, then the largest.</summary>
    public void ChooseStep(List<WriteBackRange> ranges) => ChooseStep(ranges, ExcessPages);

    /// <summary>The same, whether it is due or not.</summary>
    public void ChooseLargest(List<WriteBackRange> ranges) => ChooseStep(ranges, excessPages: Pages);

    private void ChooseStep(List<WriteBackRange> ranges, long excessPages)
    {
        if (!meter.Seeks || IsBurst)
        {
            ChooseAll(ranges);
            return;
        }

        long leftPages = BatchPages * 3 / 2;
        bool IsAging(OpenFile file) => file.JournalPosition < journal.AgingBefore;

        // Closed files lie side by side, so where one has to go, all do.
        bool areClosedMost = excessPages > 0 && Files.ClosedCost.Pages >= Pages / 2;
        bool areClosedDue = IsBatch(Files.ClosedCost) || areClosedMost
            || Files.Dirty.Any(file => file.Writers == 0 && IsAging(file));
        bool IsClosedAndDue(OpenFile file) => areClosedDue && file.Writers == 0;
        var inOrder = Files.Dirty.OrderBy(file => IsAging(file) ? (0, file.JournalPosition)
            : IsClosedAndDue(file) ? (1, file.Inode)
            : (2, -file.Cost.InPages));
        foreach (var file in inOrder)
        {
            bool isDue = IsAging(file) || IsClosedAndDue(file) || IsBatch(file.Cost) || excessPages > 0;
            if (!isDue || (ranges.Count > 0 && file.Cost.InPages > leftPages))
            {
                break;
            }

            ranges.Add(PartOf(file, leftPages));
            (excessPages, leftPages) = (excessPages - file.Buffered.Count, leftPages - file.Cost.InPages);
        }
    }

    /// <summary>The files that be written back in a commit that journals the fresh bytes of the others.</summary>
    public void ChooseForCommit(List<WriteBackRange> ranges, int changeBytes)
    {
        VolumeLock.AssertHeld();
        long packedPages = 0;
        foreach (var file in Files.Dirty)
        {
            packedPages += IsPacked(file) ? file.FreshPages : 0;
        }

        // Steps between commits keep to the allowance. Where they fall behind, the commits make up for it.
        long excessPages = Pages - Math.Min(AllowedPages, journal.MostDataPages) - BatchPages;
        long recordPages = Files.FreshPages;
        void Send(OpenFile file)
        {
            ranges.Add(new WriteBackRange(file, file.Buffered.Span));
            (excessPages, recordPages) = (excessPages - file.Buffered.Count, recordPages - file.FreshPages);
        }

        _candidates.Clear();
        foreach (var file in Files.Dirty)
        {
            long freshPages = IsPacked(file) ? packedPages : file.FreshPages;
            bool isWorthSeeks = freshPages >= Math.Max(1, file.Cost.Seeks) * WorthASeekPages;
            bool isOverdue = file.JournalPosition < journal.OverdueBefore;
            if (Files.LeftOut.Contains(file) && !isOverdue)
            {
                recordPages -= file.FreshPages;
            }
            else if (isWorthSeeks || isOverdue)
            {
                Send(file);
            }
            else
            {
                _candidates.Add(file);
            }
        }

        long roomPages = journal.RoomForPages(changeBytes);
        if (excessPages > 0 || recordPages > roomPages)
        {
            _candidates.Sort(MostWorthFirst);
            foreach (var file in _candidates)
            {
                if (excessPages > 0 || (recordPages > roomPages && file.FreshPages > 0))
                {
                    Send(file);
                }
            }
        }
    }

    private bool IsBatch(WriteBackCost cost) => WeightOf(cost) >= BatchPages;

    private static bool HoldsHalfASweep(OpenFile file) => file.Buffered.Count + file.InFlight.Count >= SweepPages / 2;

    // A sync journals scattered pages, so their seeks need only fit in the timed commit. The more, the shorter each.
    private long WeightOf(WriteBackCost cost) => !journal.TakesData || CommitInterval <= UsualInterval
        ? cost.InPages
        : cost.Pages + (long)(cost.Seeks * WriteBackCost.SeekPages * (UsualInterval / CommitInterval));

    private static bool IsPacked(OpenFile file) => file is { Writers: 0, Cost.Seeks: 0 };

    private static long WorthOf(OpenFile file) => file.Buffered.Count / Math.Max(1, file.Cost.Seeks);

    // Each step goes on where the last ended, as a lift does.
    private static WriteBackRange PartOf(OpenFile file, long mostPages)
    {
        if (file.Cost.InPages <= mostPages)
        {
            return new WriteBackRange(file, file.Buffered.Span);
        }

        long from = file.Buffered.FirstFrom(file.NextWriteBackBlock) is null ? 0 : file.NextWriteBackBlock;
        var pages = file.Buffered.Within(ExtentIndex.From(from));
        int count = 1;
        for (; count < pages.Length && mostPages > 1; count++)
        {
            bool needsSeek = pages[count].Block != pages[count - 1].Block + 1 && file.Cost.Seeks != 0;
            mostPages -= 1 + (needsSeek ? WriteBackCost.SeekPages : 0);
        }

        return new WriteBackRange(file, BlockRange.Between(pages[0].Block, pages[count - 1].Block + 1));
    }
}

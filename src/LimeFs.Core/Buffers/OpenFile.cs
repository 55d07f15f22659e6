using LimeFs.Core.Metadata;
using LimeFs.Core.Threading;
using LimeFs.Core.Trees;
using LimeFs.Format.Items;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Allocation;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Buffers;

/// <summary>
/// A regular file that is open or has buffered data. The volume lock guards it. Its content, size and growth change
/// only under <see cref="WriteLock"/> as well, so they hold still for whoever has that. Only
/// <see cref="OpenFileTable"/>, which keeps the totals, calls the methods that change it.
/// </summary>
internal sealed class OpenFile(long inode, InodeRecord record, SpaceBudget.Reservation room, ILock writeLock)
{
    public const long NoBlock = ItemKey.MaxOffset;

    public InodeRecord Record = record;
    public FileGrowth Growth;
    public ReadPace Pace;

    public long Inode => inode;

    public ILock WriteLock => writeLock;

    public FileStaging Staging { get; } = new(writeLock);

    /// <summary>What it has written during a stall, and not yet waited for. The writers' throttle guards it.</summary>
    public long OwedBytes { get; set; }

    public int Opens { get; private set; }

    public int Writers { get; private set; }

    /// <summary>The allocation policy may be keeping room after it.</summary>
    public bool IsKnownToPolicy { get; set; }

    /// <summary>The epoch that fsync has to wait for.</summary>
    public long ChangedInEpoch { get; set; }

    /// <summary>
    /// Whether its fresh pages may wait for a later commit: they were only appended, the tree's record knows nothing of
    /// them, and nobody has synced them.
    /// </summary>
    public bool MayBeLeftOut { get; set; }

    /// <summary>
    /// The epoch that took live data off blocks that the file keeps. Until it is durable no page may be staged:
    /// written in place, it would show a crash the zeros without the truncate that made them.
    /// </summary>
    public long TruncateEpoch { get; private set; }

    /// <summary>Pages that have not been written back, whether the journal has them or not.</summary>
    public PageSet Buffered { get; } = new();

    /// <summary>Pages that the current sweep owns and is writing. A buffered page is newer.</summary>
    public PageSet InFlight { get; } = new();

    /// <summary>How many buffered pages the journal lacks. None lies before <see cref="FirstFreshBlock"/>.</summary>
    public int FreshPages { get; private set; }

    public long FirstFreshBlock { get; private set; } = NoBlock;

    /// <summary>No page needs a record before this position.</summary>
    public long JournalPosition { get; private set; } = Page.NotJournaled;

    public bool IsJournaled => JournalPosition != Page.NotJournaled;

    /// <summary>Where the next batch starts, if one cannot take all pages.</summary>
    public long NextWriteBackBlock { get; private set; }

    public WriteBackCost Cost { get; private set; }

    /// <summary>What the buffered pages will take.</summary>
    public SpaceBudget.Reservation Room => room;

    public long ClaimedBlocks => Room.Claim.NewBlocks;

    /// <summary>Counts the changes to its content.</summary>
    public long Version { get; private set; }

    /// <summary>Counts the changes to what its blocks hold on disk. A write makes none until its pages leave.</summary>
    public long DiskVersion { get; private set; }

    public Page? FindPage(long block) => Buffered.Find(block) ?? InFlight.Find(block);

    /// <summary>The first block from <paramref name="block"/> on that has a page.</summary>
    public long NextPageBlock(long block) =>
        Math.Min(Buffered.FirstFrom(block)?.Block ?? long.MaxValue, InFlight.FirstFrom(block)?.Block ?? long.MaxValue);

    public void CountOpen(bool writable, int sign)
    {
        (Opens, Writers) = (Opens + sign, Writers + (writable ? sign : 0));
        Invariant.Assert(Writers >= 0 && Opens >= 0);
        if (Writers == 0)
        {
            // A closed file lives until its sweep, by when this would be old garbage.
            Staging.Release();
        }
    }

    public void NoteTruncated(long epoch) => TruncateEpoch = epoch;

    /// <summary>Lists the staged pages, and adds those that they take the place of to a list.</summary>
    public void BufferStaged(List<Page> replacedPages)
    {
        foreach (var page in Staging.Pages)
        {
            if (Buffered.Put(page) is { } replaced)
            {
                page.TakeOver(replaced);
                FreshPages -= replaced.IsFresh ? 1 : 0;
                replacedPages.Add(replaced);
            }

            FreshPages += page.IsFresh ? 1 : 0;
            FirstFreshBlock = Math.Min(FirstFreshBlock, page.Block);
            JournalPosition = Math.Min(JournalPosition, page.JournalPosition);
        }

        Staging.Pages.Clear();
        Version++;
        Invariant.Assert(Room.Claim.Pages == Buffered.Count);
    }

    /// <summary>Lists some buffered pages as in flight too.</summary>
    public void StartWriteBack(BlockRange blocks)
    {
        Invariant.Assert(InFlight.Count == 0);
        InFlight.Append(Buffered.Within(blocks));
        (IsKnownToPolicy, NextWriteBackBlock) = (true, blocks.End);
    }

    /// <summary>Takes a range out of the buffered pages, and returns the span of them if the journal had any.</summary>
    public BlockRange? Unbuffer(BlockRange blocks)
    {
        DiskVersion++;
        var leaving = Buffered.Within(blocks);
        if (leaving.IsEmpty)
        {
            return null;
        }

        var span = BlockRange.Between(leaving[0].Block, leaving[^1].Block + 1);
        bool wasJournaled = false;
        foreach (var page in leaving)
        {
            FreshPages -= page.IsFresh ? 1 : 0;
            wasJournaled |= page.JournalPosition != Page.NotJournaled;
        }

        Buffered.Remove(blocks);
        (var claim, JournalPosition) = Tally();
        Room.Set(claim);
        FirstFreshBlock = FreshPages > 0 ? FirstFreshBlock : NoBlock;
        return wasJournaled ? span : null;
    }

    /// <summary>A record at <paramref name="position"/> takes the fresh pages.</summary>
    public void MarkJournaled(long position)
    {
        foreach (var page in Buffered.Within(ExtentIndex.From(FirstFreshBlock)))
        {
            FreshPages -= page.IsFresh ? 1 : 0;
            (page.FreshFrom, page.JournalPosition) = (Blocks.Size, Math.Min(page.JournalPosition, position));
        }

        (FirstFreshBlock, JournalPosition) = (NoBlock, Math.Min(JournalPosition, position));
        Invariant.Assert(FreshPages == 0);
    }

    public void UpdateCost(VolumeMode mode)
    {
        var claim = Room.Claim;
        bool isSmallAndClosed = Writers == 0 && Record.Size < StreamRule.ThresholdBytes;
        bool isAllNew = claim.Blocks == claim.Pages && !Growth.FillsHoles;
        bool isPacked = isAllNew && (mode == VolumeMode.Log || isSmallAndClosed);

        // One of the runs is the inode's.
        Cost = new WriteBackCost(claim.Pages, Seeks: isPacked ? 0 : Math.Max(0, claim.Runs - 1));
    }

    /// <summary>Counts everything again from the pages, which is costly.</summary>
    public void AssertTotals()
    {
        VolumeLock.AssertHeld();
        var pages = Buffered.Within(ExtentIndex.From(0)).ToArray();
        var (claim, position) = Tally();
        Invariant.Assert(pages.Count(page => page.IsFresh && page.Block >= FirstFreshBlock) == FreshPages);
        Invariant.Assert(pages.All(page => page.Block < Blocks.Covering(Record.Size)));
        Invariant.Assert(JournalPosition <= position && Cost.Pages == claim.Pages);

        // A write that fills the gap between two runs does not take one off.
        Invariant.Assert(Room.Claim with { Runs = claim.Runs } == claim && Room.Claim.Runs >= claim.Runs);
    }

    private (Claim Claim, long JournalPosition) Tally()
    {
        var (claim, position) = (new Claim(Runs: Buffered.Count > 0 ? 1 : 0), Page.NotJournaled);
        for (int index = 0; index < Buffered.Count; index++)
        {
            var page = Buffered[index];
            bool continuesRun = index > 0 && Buffered[index - 1].Block == page.Block - 1;
            claim += page.Claim with { Runs = continuesRun ? 0 : 1 };
            position = Math.Min(position, page.JournalPosition);
        }

        return (claim, position);
    }
}

using LimeFs.Core.Disk;
using LimeFs.Core.Metadata;
using LimeFs.Format.Items;
using LimeFs.Format.Journal;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Allocation;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Buffers;

/// <summary>The files that are open or have buffered data, and how much of it waits for what. All under the volume lock.</summary>
internal sealed class OpenFileTable(Catalog catalog, PagePool pages, VolumeMode mode)
{
    private readonly Dictionary<long, OpenFile> _files = [];
    private readonly HashSet<OpenFile> _truncated = [];
    private readonly List<Page> _retired = [];
    private bool _isRecording;

    /// <summary>The files with buffered pages.</summary>
    public HashSet<OpenFile> Dirty { get; } = [];

    /// <summary>The buffered pages that the journal does not have as they are.</summary>
    public long FreshPages { get; private set; }

    /// <summary>That of the dirty files that have no writer.</summary>
    public WriteBackCost ClosedCost { get; private set; }

    /// <summary>The dirty files that have a writer.</summary>
    public int StreamCount { get; private set; }

    /// <summary>That of the file that was written last.</summary>
    public WriteBackCost LatestCost { get; private set; }

    /// <summary>The inodes that are open for writing.</summary>
    public IEnumerable<long> Writers => _files.Values.Where(file => file.Writers > 0).Select(file => file.Inode);

    public int WriterCount => Writers.Count();

    public static Claim ClaimOf(PageNeed need) =>
        new(NewBlocks: need == PageNeed.NewBlock ? 1 : 0, ReplacingBlocks: need == PageNeed.ReplacingBlock ? 1 : 0, Pages: 1);

    public bool HasWriter(long inode) => Find(inode)?.Writers > 0;

    public OpenFile? Find(long inode) => _files.GetValueOrDefault(inode);

    public OpenFile Open(long inode, in InodeRecord record, bool writable, long latestEpoch)
    {
        if (Find(inode) is not { } file)
        {
            _files.Add(inode, file = new OpenFile(inode, record, new SpaceBudget.Reservation(catalog.Budget)) { ChangedInEpoch = latestEpoch });
        }

        file.Opens++;
        file.Writers += writable ? 1 : 0;
        Recount(file);
        return file;
    }

    public void Close(OpenFile file, bool writable)
    {
        file.Opens--;
        file.Writers -= writable ? 1 : 0;
        if (file.Writers == 0)
        {
            // A closed file lives until its sweep, by when this would be old garbage. Only a writer holds the write lock.
            (file.PartialContent, file.PartialBlock) = (null, -1);
        }

        Recount(file);
        EndWriterIfDone(file);
        RemoveIfDone(file);
    }

    /// <summary>Lists the file's staged pages, which its reservation has been extended for.</summary>
    public void BufferStaged(OpenFile file)
    {
        foreach (var page in file.Staged)
        {
            if (file.Buffered.Put(page) is { } replaced)
            {
                (page.FreshFrom, page.JournalPosition) = (Math.Min(page.FreshFrom, replaced.FreshFrom), replaced.JournalPosition);
                (page.ChangedFrom, page.StoredTerm) = (Math.Min(page.ChangedFrom, replaced.ChangedFrom), replaced.StoredTerm);
                Retire(file, replaced);
            }

            CountFresh(file, page, +1);
            file.FirstFreshBlock = Math.Min(file.FirstFreshBlock, page.Block);
            file.JournalPosition = Math.Min(file.JournalPosition, page.JournalPosition);
        }

        file.Staged.Clear();
        file.Version++;
        file.ChangedInEpoch = catalog.Log.OpenEpoch;
        Recount(file);
        LatestCost = file.Cost;
        Invariant.Assert(file.Room.Claim.Pages == file.Buffered.Count);
    }

    /// <summary>Forgets the pages of a range whose data the file is losing.</summary>
    public void Drop(OpenFile file, BlockRange blocks)
    {
        file.DiskVersion++;
        file.InFlight.Remove(blocks);
        foreach (var page in file.Buffered.Within(blocks))
        {
            _retired.Add(page);
        }

        Unbuffer(file, blocks);
        ReturnRetired();
    }

    /// <summary>Forgets a closed file that is being freed.</summary>
    public void Discard(long inode)
    {
        if (Find(inode) is { } file)
        {
            Drop(file, ExtentIndex.From(0));
            EndWriterIfDone(file);
            _files.Remove(inode);
        }
    }

    /// <summary>Hands some of a file's buffered pages to the sweep.</summary>
    public PageSet StartWriting(OpenFile file, BlockRange blocks)
    {
        Invariant.Assert(file.InFlight.Count == 0);
        file.InFlight.Append(file.Buffered.Within(blocks));
        (file.IsKnownToPolicy, file.NextWriteBackBlock, LatestCost) = (true, blocks.End, default);
        file.DiskVersion++;
        Unbuffer(file, blocks);
        return file.InFlight;
    }

    public void FinishWriting(OpenFile file)
    {
        file.InFlight.Clear();
        RemoveIfDone(file);
    }

    /// <summary>A record at <paramref name="position"/> takes a file's fresh pages. Their memory lasts until <see cref="FinishRecording"/>.</summary>
    public void StartRecording(OpenFile file, long position)
    {
        foreach (var page in file.Buffered.Within(ExtentIndex.From(file.FirstFreshBlock)))
        {
            CountFresh(file, page, -1);
            (page.FreshFrom, page.JournalPosition) = (Blocks.Size, Math.Min(page.JournalPosition, position));
        }

        (file.FirstFreshBlock, file.JournalPosition, _isRecording) = (OpenFile.NoBlock, Math.Min(file.JournalPosition, position), true);
        Invariant.Assert(file.FreshPages == 0);
    }

    public void FinishRecording()
    {
        _isRecording = false;
        ReturnRetired();
    }

    public void EndWriterIfDone(OpenFile file)
    {
        if (file is { IsKnownToPolicy: true, Writers: 0, Buffered.Count: 0 })
        {
            file.IsKnownToPolicy = false;
            catalog.Pool.Policy.EndWriter(file.Inode);
            catalog.Pool.Plans.Drop(file.Inode);
        }
    }

    /// <summary>Sets <see cref="OpenFile.TruncateEpoch"/>, and keeps the file until that epoch is durable.</summary>
    public void NoteTruncated(OpenFile file)
    {
        file.TruncateEpoch = catalog.Log.OpenEpoch;
        _truncated.Add(file);
    }

    public void ForgetDurableTruncates()
    {
        foreach (var file in _truncated)
        {
            if (file.TruncateEpoch <= catalog.Log.DurableEpoch)
            {
                _truncated.Remove(file);
                RemoveIfDone(file);
            }
        }
    }

    // The journal learns that it no longer answers for them in the same commit as whatever took their place.
    private void Unbuffer(OpenFile file, BlockRange blocks)
    {
        var leaving = file.Buffered.Within(blocks);
        if (leaving.IsEmpty)
        {
            return;
        }

        bool wasJournaled = false;
        foreach (var page in leaving)
        {
            CountFresh(file, page, -1);
            wasJournaled |= page.JournalPosition != Page.NotJournaled;
        }

        if (wasJournaled)
        {
            catalog.Log.Releases.Add(DataNote.Releasing(file.Inode, BlockRange.Between(leaving[0].Block, leaving[^1].Block + 1)));
        }

        file.Buffered.Remove(blocks);
        var (claim, position) = (new Claim(Runs: file.Buffered.Count > 0 ? 1 : 0), Page.NotJournaled);
        for (int index = 0; index < file.Buffered.Count; index++)
        {
            var page = file.Buffered[index];
            claim += ClaimOf(page.Need) with { Runs = index > 0 && file.Buffered[index - 1].Block == page.Block - 1 ? 0 : 1 };
            position = Math.Min(position, page.JournalPosition);
        }

        file.Room.Set(claim);
        (file.JournalPosition, file.FirstFreshBlock) = (position, file.FreshPages > 0 ? file.FirstFreshBlock : OpenFile.NoBlock);
        Recount(file);
    }

    private void CountFresh(OpenFile file, Page page, int sign)
    {
        file.FreshPages += page.IsFresh ? sign : 0;
        FreshPages += page.IsFresh ? sign : 0;
    }

    private void Retire(OpenFile file, Page page)
    {
        CountFresh(file, page, -1);
        _retired.Add(page);
        ReturnRetired();
    }

    private void ReturnRetired()
    {
        if (!_isRecording)
        {
            foreach (var page in _retired)
            {
                pages.Return(page);
            }

            _retired.Clear();
        }
    }

    private void Recount(OpenFile file)
    {
        void Count(int sign)
        {
            ClosedCost = file.CountsAsClosed ? new WriteBackCost(ClosedCost.Pages + (sign * file.Cost.Pages), ClosedCost.Seeks + (sign * file.Cost.Seeks)) : ClosedCost;
            StreamCount += !file.CountsAsClosed && file.Cost.Pages > 0 ? sign : 0;
        }

        var (claim, wasDirty) = (file.Room.Claim, file.Cost.Pages > 0);
        bool isPacked = claim.Blocks == claim.Pages && !file.Growth.FillsHoles && (mode == VolumeMode.Log || (file.Writers == 0 && file.Record.Size < StreamRule.ThresholdBytes));
        Count(-1);

        // One of the runs is the inode's.
        (file.Cost, file.CountsAsClosed) = (new WriteBackCost(claim.Pages, Seeks: isPacked ? 0 : Math.Max(0, claim.Runs - 1)), file.Writers == 0);
        Count(+1);
        if (wasDirty != file.Cost.Pages > 0)
        {
            _ = wasDirty ? Dirty.Remove(file) : Dirty.Add(file);
        }
    }

    private void RemoveIfDone(OpenFile file)
    {
        if (file is { Opens: 0, Buffered.Count: 0, InFlight.Count: 0 } && file.TruncateEpoch <= catalog.Log.DurableEpoch && Find(file.Inode) == file)
        {
            _files.Remove(file.Inode);
        }
    }
}

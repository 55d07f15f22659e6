using LimeFs.Core.Metadata;
using LimeFs.Core.Threading;
using LimeFs.Core.Trees;
using LimeFs.Format.Items;
using LimeFs.Format.Journal;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Buffers;

/// <summary>The files that are open or have buffered data, and their totals. The volume lock guards it.</summary>
internal sealed class OpenFileTable(
    ChangeLog log, SpaceBudget budget, BlockPool pool, PagePool pages, VolumeMode mode, IPlatform platform)
{
    private readonly Dictionary<long, OpenFile> _files = [];
    private readonly HashSet<OpenFile> _truncated = [];
    private readonly List<Page> _retired = [];
    private bool _isJournaling;

    /// <summary>The files with buffered pages.</summary>
    public HashSet<OpenFile> Dirty { get; } = [];

    /// <summary>Those whose fresh pages the commit under way, or else the last, does not take.</summary>
    public HashSet<OpenFile> LeftOut { get; } = [];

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

    public bool HasWriter(long inode) => Find(inode)?.Writers > 0;

    public OpenFile? Find(long inode)
    {
        VolumeLock.AssertHeld();
        return _files.GetValueOrDefault(inode);
    }

    public OpenFile Open(long inode, in InodeRecord record, bool writable, long latestEpoch)
    {
        if (Find(inode) is not { } file)
        {
            var room = new SpaceBudget.Reservation(budget);
            _files.Add(inode, file = new OpenFile(inode, record, room, platform.NewLock()));
            file.ChangedInEpoch = latestEpoch;
        }

        using (Recount(file))
        {
            file.CountOpen(writable, +1);
        }

        return file;
    }

    public void Close(OpenFile file, bool writable)
    {
        using (Recount(file))
        {
            file.CountOpen(writable, -1);
        }

        EndWriterIfDone(file);
        RemoveIfDone(file);
    }

    /// <summary>Lists the file's staged pages, which its reservation has been extended for.</summary>
    public void BufferStaged(OpenFile file, bool isAppend = false)
    {
        file.MayBeLeftOut = isAppend && (file.FreshPages == 0 || file.MayBeLeftOut);
        foreach (var page in file.Staging.Pages)
        {
            page.IsAppend = isAppend;
        }

        using (Recount(file))
        {
            file.BufferStaged(_retired);
        }

        (file.ChangedInEpoch, LatestCost) = (log.OpenEpoch, file.Cost);
        ReturnRetired();
    }

    /// <summary>Decides what the next commit leaves out.</summary>
    public void ChooseLeftOut(bool mayLeaveOut)
    {
        VolumeLock.AssertHeld();
        LeftOut.Clear();
        if (mayLeaveOut)
        {
            LeftOut.UnionWith(Dirty.Where(file => file is { MayBeLeftOut: true, Writers: > 0, FreshPages: > 0 }));
        }
    }

    /// <summary>Forgets the pages of a range whose data the file is losing.</summary>
    public void Drop(OpenFile file, BlockRange blocks)
    {
        file.InFlight.Remove(blocks);
        _retired.AddRange(file.Buffered.Within(blocks));
        Unbuffer(file, blocks);
        ReturnRetired();
    }

    /// <summary>Forgets a closed file that is being freed.</summary>
    public void Discard(long inode)
    {
        if (Find(inode) is { } file)
        {
            Invariant.Assert(file.Opens == 0);
            Drop(file, ExtentIndex.From(0));
            EndWriterIfDone(file);
            _files.Remove(inode);
        }
    }

    /// <summary>Hands some of a file's buffered pages to the sweep.</summary>
    public PageSet StartWriting(OpenFile file, BlockRange blocks)
    {
        file.StartWriteBack(blocks);
        LatestCost = default;
        Unbuffer(file, blocks);
        return file.InFlight;
    }

    public void FinishWriting(OpenFile file)
    {
        VolumeLock.AssertHeld();
        file.InFlight.Clear();
        RemoveIfDone(file);
    }

    /// <summary>A record takes a file's fresh pages. Their memory lasts until <see cref="FinishJournaling"/>.</summary>
    public void StartJournaling(OpenFile file, long position)
    {
        VolumeLock.AssertHeld();
        FreshPages -= file.FreshPages;
        file.MarkJournaled(position);
        _isJournaling = true;
    }

    public void FinishJournaling()
    {
        VolumeLock.AssertHeld();
        _isJournaling = false;
        ReturnRetired();
    }

    public void EndWriterIfDone(OpenFile file)
    {
        if (file is { IsKnownToPolicy: true, Writers: 0, Buffered.Count: 0 })
        {
            file.IsKnownToPolicy = false;
            pool.Policy.EndWriter(file.Inode);
            pool.Plans.Drop(file.Inode);
        }
    }

    /// <summary>Sets <see cref="OpenFile.TruncateEpoch"/>, and keeps the file until that epoch is durable.</summary>
    public void NoteTruncated(OpenFile file)
    {
        VolumeLock.AssertHeld();
        file.NoteTruncated(log.OpenEpoch);
        _truncated.Add(file);
    }

    public void ForgetDurableTruncates()
    {
        foreach (var file in _truncated)
        {
            if (file.TruncateEpoch <= log.DiskEpoch)
            {
                _truncated.Remove(file);
                RemoveIfDone(file);
            }
        }
    }

    /// <summary>Counts everything again from the pages, which is costly.</summary>
    public void AssertTotals()
    {
        var all = _files.Values.ToList();
        all.ForEach(file => file.AssertTotals());
        Invariant.Assert(Dirty.SetEquals(all.Where(file => file.Buffered.Count > 0)));
        Invariant.Assert(FreshPages == all.Sum(file => file.FreshPages));
        Invariant.Assert(StreamCount == Dirty.Count(file => file.Writers > 0));
        Invariant.Assert(ClosedCost.InPages == Dirty.Where(file => file.Writers == 0).Sum(file => file.Cost.InPages));
        Invariant.Assert(budget.Claimed == all.Aggregate(default(Claim), (sum, file) => sum + file.Room.Claim));
        Invariant.Assert(budget.EarmarkedBlocks == all.Sum(file => file.Room.EarmarkedBlocks));
    }

    // The journal learns that it no longer answers for them in the same commit as whatever took their place.
    private void Unbuffer(OpenFile file, BlockRange blocks)
    {
        using (Recount(file))
        {
            if (file.Unbuffer(blocks) is { } journaled)
            {
                log.Releases.Add(DataNote.Releasing(file.Inode, journaled));
            }
        }
    }

    private void ReturnRetired()
    {
        if (!_isJournaling)
        {
            foreach (var page in _retired)
            {
                pages.Return(page);
            }

            _retired.Clear();
        }
    }

    /// <summary>Brings the totals up to date with whatever happens to a file in the scope.</summary>
    private Counted Recount(OpenFile file)
    {
        VolumeLock.AssertHeld();
        return new Counted(this, file, Share.Of(file));
    }

    private void Recount(OpenFile file, Share before)
    {
        file.UpdateCost(mode);
        var after = Share.Of(file);
        FreshPages += after.FreshPages - before.FreshPages;
        StreamCount += after.Streams - before.Streams;
        ClosedCost = ClosedCost.Plus(after.ClosedCost, +1).Plus(before.ClosedCost, -1);
        Invariant.Assert(FreshPages >= 0 && StreamCount >= 0 && ClosedCost.Pages >= 0);
        if (after.IsDirty != before.IsDirty)
        {
            _ = after.IsDirty ? Dirty.Add(file) : Dirty.Remove(file);
        }
    }

    private void RemoveIfDone(OpenFile file)
    {
        bool isIdle = file is { Opens: 0, Buffered.Count: 0, InFlight.Count: 0 };
        if (isIdle && file.TruncateEpoch <= log.DiskEpoch && Find(file.Inode) == file)
        {
            _files.Remove(file.Inode);
        }
    }

    /// <summary>What one file adds to the totals.</summary>
    private readonly record struct Share(int FreshPages, int Streams, WriteBackCost ClosedCost)
    {
        public bool IsDirty => Streams > 0 || ClosedCost.Pages > 0;

        public static Share Of(OpenFile file) => file.Writers > 0
            ? new Share(file.FreshPages, Streams: file.Cost.Pages > 0 ? 1 : 0, ClosedCost: default)
            : new Share(file.FreshPages, Streams: 0, file.Cost);
    }

    private readonly ref struct Counted(OpenFileTable table, OpenFile file, Share before)
    {
        public void Dispose() => table.Recount(file, before);
    }
}

using LimeFs.Core.Metadata;
using LimeFs.Format.Items;
using LimeFs.Layout.Allocation;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Buffers;

/// <summary>The files that are open or have buffered data, and what that data claims. All under the gate.</summary>
internal sealed class OpenFileTable(PagePool pages, SpaceBudget budget, IAllocationPolicy policy, ChangeLog log)
{
    private readonly Dictionary<long, OpenFile> _files = [];
    private readonly HashSet<OpenFile> _cut = [];

    /// <summary>The files with buffered pages.</summary>
    public HashSet<OpenFile> Dirty { get; } = [];

    /// <summary>The inodes that are open for writing.</summary>
    public IEnumerable<long> Writers => _files.Values.Where(file => file.Writers > 0).Select(file => file.Inode);

    public int WriterCount => Writers.Count();

    public bool HasWriter(long inode) => Find(inode)?.Writers > 0;

    public OpenFile? Find(long inode) => _files.GetValueOrDefault(inode);

    public OpenFile Open(long inode, in InodeRecord record, bool writable, long latestEpoch)
    {
        if (Find(inode) is not { } file)
        {
            _files.Add(inode, file = new OpenFile(inode, record) { ChangedInEpoch = latestEpoch });
        }

        file.Opens++;
        file.Writers += writable ? 1 : 0;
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

        EndWriterIfDone(file);
        RemoveIfDone(file);
    }

    /// <summary>Lists pages whose needs have been admitted as <paramref name="claim"/>.</summary>
    public void Buffer(OpenFile file, List<Page> added, Claim claim)
    {
        foreach (var page in added)
        {
            if (file.Buffered.Put(page) is { } replaced)
            {
                pages.Return(replaced);
            }
        }

        if (added.Count > 0)
        {
            Dirty.Add(file);
        }

        added.Clear();
        SetClaim(file, file.Claim + claim);
        file.ChangedInEpoch = log.OpenEpoch;
    }

    /// <summary>Forgets the pages of a range.</summary>
    public void Drop(OpenFile file, BlockRange blocks)
    {
        var claim = file.Claim;
        foreach (var page in file.Buffered.Within(blocks))
        {
            claim -= ClaimOf(page.Need);
            pages.Return(page);
        }

        file.Buffered.Remove(blocks);
        file.InFlight.Remove(blocks);
        if (file.Buffered.Count == 0)
        {
            Dirty.Remove(file);
        }

        // A run may have been cut in two.
        SetClaim(file, file.Buffered.Count == 0 ? default : claim + new Claim(Runs: 1));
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

    public static Claim ClaimOf(PageNeed need) =>
        new(NewBlocks: need == PageNeed.NewBlock ? 1 : 0, ReplacingBlocks: need == PageNeed.ReplacingBlock ? 1 : 0, Pages: 1);

    public void TakeDirty(List<OpenFile> taken)
    {
        foreach (var file in Dirty)
        {
            taken.Add(file);
        }

        Dirty.Clear();
    }

    /// <summary>Hands a file's buffered pages to the sweep.</summary>
    public PageSet StartWriting(OpenFile file)
    {
        (file.InFlight, file.Buffered) = (file.Buffered, file.InFlight);
        file.IsKnownToPolicy = true;
        SetClaim(file, default);
        return file.InFlight;
    }

    public void FinishWriting(OpenFile file)
    {
        file.InFlight.Clear();
        RemoveIfDone(file);
    }

    public void EndWriterIfDone(OpenFile file)
    {
        if (file is { IsKnownToPolicy: true, Writers: 0, Buffered.Count: 0 })
        {
            file.IsKnownToPolicy = false;
            policy.EndWriter(file.Inode);
        }
    }

    /// <summary>Sets <see cref="OpenFile.CutEpoch"/>, and keeps the file until that epoch is durable.</summary>
    public void NoteCut(OpenFile file)
    {
        file.CutEpoch = log.OpenEpoch;
        _cut.Add(file);
    }

    public void ForgetDurableCuts()
    {
        foreach (var file in _cut)
        {
            if (file.CutEpoch <= log.DurableEpoch)
            {
                _cut.Remove(file);
                RemoveIfDone(file);
            }
        }
    }

    private void SetClaim(OpenFile file, Claim claim)
    {
        budget.Claimed += claim - file.Claim;
        file.Claim = claim;
    }

    private void RemoveIfDone(OpenFile file)
    {
        if (file is { Opens: 0, Buffered.Count: 0, InFlight.Count: 0 } && file.CutEpoch <= log.DurableEpoch && Find(file.Inode) == file)
        {
            _files.Remove(file.Inode);
        }
    }
}

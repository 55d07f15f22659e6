using LimeFs.Core.Metadata;
using LimeFs.Core.Trees;
using LimeFs.Format.Control;
using LimeFs.Format.Items;

namespace LimeFs.Core.Retention;

/// <summary>
/// The volume's rules and holds, and what memory knows for them, which it keeps in step with every change. The volume
/// lock guards it.
/// </summary>
internal sealed class RuleBook(
    VolumeLock volumeLock, ItemStore store, Func<Census> newCensus, Func<RuleSet, Chooser> newChooser)
{
    private const int RecentNames = 1024;

    // The buckets of the files that were named last. A copy sets a file's time just before or after that.
    private readonly (long Inode, int Slot)[] _recent = new (long, int)[RecentNames];

    // Files whose time has been set back, in buckets that have yet to be searched for.
    private (long LeastInode, long MostInode, Earliest Earliest)? _redated;
    private Chooser? _chooser;
    private bool _hasMoved;

    public Dictionary<long, StoredRule> Rules { get; } = [];

    /// <summary>Some may have run out, or have lost their folders.</summary>
    public IReadOnlyList<StoredHold> Holds { get; private set; } = [];

    public Dictionary<long, Losses> Losses { get; } = [];

    /// <summary>Null until somebody needs it: a volume without rules pays nothing.</summary>
    public Census? Census { get; private set; }

    /// <summary>Takes the volume lock itself.</summary>
    public bool HasRules => volumeLock.Run(() => Rules.Count > 0);

    public bool HasMoved => _hasMoved;

    /// <summary>Null if it has to be made first.</summary>
    public Chooser? ChooserIfReady => _chooser;

    /// <summary>Null until the census knows the order of every rule.</summary>
    public Chooser? Chooser
    {
        get
        {
            if (_chooser is null || _chooser.Rules.HasTotals != Census!.IsCounted)
            {
                bool isKnown = Census is { IsListed: true }
                    && (Census.IsCounted || Rules.Values.All(rule => rule.Terms?.Order != RuleOrder.Recorded));
                _chooser = isKnown ? ChooserFor(Rules.Values) : null;
            }

            PlaceRedated();
            return _chooser;
        }
    }

    private RuleSet? Set => _chooser?.Rules;

    /// <summary>A new one, which is told of no change. The census must have been listed.</summary>
    public Chooser ChooserFor(IEnumerable<StoredRule> rules, IEnumerable<StoredHold>? holds = null)
    {
        VolumeLock.AssertHeld();
        PlaceRedated();
        return newChooser(new RuleSet(Census!, rules, holds ?? Holds));
    }

    public Census StartCensus()
    {
        VolumeLock.AssertHeld();
        return Census ??= newCensus();
    }

    /// <summary>Null removes the folder's rule.</summary>
    public void Enter(long folder, StoredRule? rule)
    {
        VolumeLock.AssertHeld();
        Rules.Remove(folder);
        Losses.Remove(folder, out var losses);
        if (rule is not null)
        {
            (Rules[folder], Losses[folder]) = (rule, losses ?? new Losses());
            Losses[folder].Watch(fromInode: store.NextInode);
            StartCensus();
        }

        (_chooser, _hasMoved) = (null, true);
    }

    public void EnterHolds(IReadOnlyList<StoredHold> holds)
    {
        VolumeLock.AssertHeld();
        (Holds, _chooser) = (holds, null);
    }

    /// <summary>
    /// Whether a rule's folder may have another path, or other permissions on the way, since the last call.
    /// </summary>
    public bool TakeMoved()
    {
        VolumeLock.AssertHeld();
        (bool hasMoved, _hasMoved) = (_hasMoved, false);
        return hasMoved;
    }

    public void Loosen(Protections reasons) => Set?.Loosen(reasons);

    public void NoteRecord(long inode, in InodeRecord? before, in InodeRecord after)
    {
        if (after.Type == FileType.Directory)
        {
            NoteDirectory(inode, before, after);
        }
        else if (after.Type == FileType.Regular)
        {
            NoteFile(inode, before, after);
        }
    }

    public void NoteNamed(NameSlot name, long position, long inode, in InodeRecord record)
    {
        if (record.Type == FileType.Regular)
        {
            int slot = Census!.AddToBucket(name.Directory, position, inode, Earliest.Of(record));
            Set?.Offer(slot, BucketBounds.Of(Census.Timeline, inode, Earliest.Of(record)));
            Set?.NoteClosed(inode);
            _recent[inode % RecentNames] = record.Links == 1 ? (inode, slot) : default;
        }
        else if (record.Type == FileType.Directory)
        {
            Census!.NoteFolderName(inode, position, name.Name);
            _chooser = Census.IsListed ? _chooser : null;
        }
    }

    public void NoteUnnamed(long directory, long position)
    {
        if (Census!.RemoveFromBucket(directory, position) is { } emptied)
        {
            Set?.ForgetBucket(emptied);
        }
    }

    /// <summary>Returns whether a rule had passed the file over.</summary>
    public bool NoteClosed(long inode) => Set?.NoteClosed(inode) == true;

    private void NoteFile(long inode, in InodeRecord? before, in InodeRecord after)
    {
        if (before is { } old)
        {
            Count(inode, old, -1);
            Loosen(old.Links > 1 && after.Links == 1 ? Protections.Linked : Protections.None);
            Loosen(Loosening(old, after));
        }

        if (after.Links == 0)
        {
            Set?.NoteClosed(inode);
        }
        else if (before is { } earlier && Timeline.DateOf(after) != Timeline.DateOf(earlier))
        {
            NoteRedated(inode, after);
        }

        bool isWritten = before?.WrittenUptimeMilliseconds != after.WrittenUptimeMilliseconds;
        if (isWritten && Census!.Timeline.Note(after) && Census.IsCounted && Census.Timeline.Revise())
        {
            _chooser = null;
        }

        Count(inode, after, +1);
    }

    private void NoteRedated(long inode, in InodeRecord record)
    {
        var earliest = Earliest.Of(record);
        if (Census!.IsCounted && _recent[inode % RecentNames] is var (recent, slot) && recent == inode)
        {
            Lower(slot, earliest);
        }
        else
        {
            var (least, most, others) = _redated ?? (inode, inode, earliest);
            _redated = (Math.Min(least, inode), Math.Max(most, inode), others.With(earliest));
        }
    }

    private void PlaceRedated()
    {
        if (_redated is not var (least, most, earliest) || !Census!.IsCounted)
        {
            return;
        }

        _redated = null;
        for (int slot = 0; slot < Census.Buckets.End; slot++)
        {
            if (Census.Buckets[slot].LeastInode <= most && Census.Buckets[slot].MostInode >= least)
            {
                Lower(slot, earliest);
            }
        }
    }

    private void Lower(int slot, Earliest earliest)
    {
        ref var bucket = ref Census!.Buckets[slot];
        bucket.Earliest = bucket.Earliest.With(earliest);
        Set?.Offer(slot, BucketBounds.Of(Census.Timeline, bucket.LeastInode, earliest));
    }

    private void NoteDirectory(long inode, in InodeRecord? before, in InodeRecord after)
    {
        if (after.Links == 0)
        {
            if (Census!.Folders.Find(inode) is >= 0 and var slot)
            {
                Set?.Add(inode, -Census.Folders[slot].Blocks, -Census.Folders[slot].Files);
                Set?.ForgetFolder(slot);
                Census.Folders.Remove(slot);
            }

            Losses.Remove(inode);
            _chooser = Rules.Remove(inode) ? null : _chooser;
            return;
        }

        if (before is { } old)
        {
            // A new name or access list shows in the record only as a change that leaves its mtime alone.
            bool isMoved = old.Parent != after.Parent;
            Loosen(Loosening(old, after) | (isMoved ? Protections.Flagged | Protections.Held : Protections.None));
            _chooser = isMoved && Set?.Over(old.Parent) != Set?.Over(after.Parent) ? null : _chooser;
            if (old.ModifiedNanoseconds == after.ModifiedNanoseconds)
            {
                Loosen(Protections.Forbidden | Protections.Hidden);
                _hasMoved = true;
            }
        }

        Census!.NoteFolder(inode, after.Parent, isNew: before is null);
        _chooser = Census.IsListed ? _chooser : null;
    }

    private static Protections Loosening(in InodeRecord before, in InodeRecord after) =>
        ((before.Flags & ~after.Flags) != 0 ? Protections.Flagged : Protections.None)
        | ((before.Mode, before.Uid, before.Gid) != (after.Mode, after.Uid, after.Gid) ? Protections.Forbidden : 0);

    private void Count(long inode, in InodeRecord record, int sign)
    {
        if (Census!.Count(inode, record, sign))
        {
            Set?.Add(record.Parent, sign * record.AllocatedBlocks, sign);
        }
    }
}

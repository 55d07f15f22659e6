using LimeFs.Core.Buffers;
using LimeFs.Core.Operations;
using LimeFs.Format.Control;
using LimeFs.Format.Items;

namespace LimeFs.Core.Retention;

/// <summary>The volume's rules and what memory knows for them, which it keeps in step with every change. The gate guards it.</summary>
internal sealed class RuleBook(Engine engine, RuleStore store, AgeClock clock) : IInodeWatcher
{
    private Chooser? _chooser;
    private bool _hasMoved;

    public Dictionary<long, StoredRule> Rules { get; } = [];

    /// <summary>Null until somebody needs it: a volume without rules pays nothing.</summary>
    public Census? Census { get; private set; }

    /// <summary>Called when a rule may have something new to do, with whether data is going to the disk just now.</summary>
    public Action<bool>? Changed { get; set; }

    /// <summary>Takes the gate itself.</summary>
    public bool HasRules => engine.Gate.Run(() => Rules.Count > 0);

    public bool HasMoved => _hasMoved;

    /// <summary>Null if it has to be made first.</summary>
    public Chooser? ChooserIfReady => _chooser;

    /// <summary>Null until the census is listed.</summary>
    public Chooser? Chooser => _chooser ??= Census is { IsListed: true } census ? new Chooser(engine, store, clock, new RuleSet(census, Rules.Values)) : null;

    private RuleSet? Set => _chooser?.Rules;

    public Census StartCensus()
    {
        engine.Open.Inodes.Watcher = this;
        return Census ??= new Census(engine);
    }

    /// <summary>Null removes the folder's rule.</summary>
    public void Enter(long folder, StoredRule? rule)
    {
        Rules.Remove(folder);
        if (rule is not null)
        {
            Rules[folder] = rule;
            StartCensus();
        }

        (_chooser, _hasMoved) = (null, true);
    }

    /// <summary>Whether a rule's folder may have another path, or other permissions on the way, since the last call.</summary>
    public bool TakeMoved()
    {
        (bool hasMoved, _hasMoved) = (_hasMoved, false);
        return hasMoved;
    }

    public void Loosen(Holds reasons) => Set?.Loosened |= reasons;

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

    public void NoteNamed(long directory, long position, long inode, in InodeRecord record)
    {
        if (record.Type == FileType.Regular)
        {
            var shelf = Census!.Shelve(directory, position, inode, record.WrittenUptimeMilliseconds);
            Set?.Offer(shelf, inode, record.WrittenUptimeMilliseconds);
        }
    }

    public void NoteUnnamed(long directory, long position)
    {
        if (Census!.Unshelve(directory, position) is { } emptied)
        {
            Set?.Forget(emptied);
        }
    }

    public void NoteClosed(long inode)
    {
        if (Set?.NoteClosed(inode) == true)
        {
            Changed?.Invoke(false);
        }
    }

    private void NoteFile(long inode, in InodeRecord? before, in InodeRecord after)
    {
        if (before is { } old)
        {
            Count(inode, old, -1);
            Loosen((old.Links > 1 && after.Links == 1 ? Holds.Linked : Holds.None) | Loosening(old, after));
        }

        if (after.Links == 0)
        {
            Set?.NoteClosed(inode);
        }

        Count(inode, after, +1);
        if (after.AllocatedBlocks > before?.AllocatedBlocks)
        {
            Changed?.Invoke(true);
        }
    }

    private void NoteDirectory(long inode, in InodeRecord? before, in InodeRecord after)
    {
        if (after.Links == 0)
        {
            if (Census!.Folders.TryGetValue(inode, out var folder))
            {
                Set?.Add(inode, -folder.Blocks, -folder.Files);
            }

            Census.Folders.Remove(inode);
            Set?.ForgetFolder(inode);
            _chooser = Rules.Remove(inode) ? null : _chooser;
            return;
        }

        if (before is { } old)
        {
            // A new name or access list shows in the record only as a change that leaves its mtime alone.
            bool isMoved = old.Parent != after.Parent;
            Loosen(Loosening(old, after) | (isMoved ? Holds.Flagged : Holds.None));
            _chooser = isMoved && Set?.Over(old.Parent) != Set?.Over(after.Parent) ? null : _chooser;
            if (old.ModifiedNanoseconds == after.ModifiedNanoseconds)
            {
                Loosen(Holds.Forbidden);
                _hasMoved = true;
            }
        }

        Census!.NoteFolder(inode, after.Parent, isNew: before is null);
        _chooser = Census.IsListed ? _chooser : null;
    }

    private static Holds Loosening(in InodeRecord before, in InodeRecord after) =>
        ((before.Flags & ~after.Flags) != 0 ? Holds.Flagged : Holds.None)
        | ((before.Mode, before.Uid, before.Gid) != (after.Mode, after.Uid, after.Gid) ? Holds.Forbidden : Holds.None);

    private void Count(long inode, in InodeRecord record, int sign)
    {
        if (Census!.Count(inode, record, sign))
        {
            Set?.Add(record.Parent, sign * record.AllocatedBlocks, sign);
        }
    }
}

using LimeFs.Core.Disk;
using LimeFs.Core.Metadata;
using LimeFs.Core.Threading;
using LimeFs.Core.Trees;
using LimeFs.Format.Checksums;
using LimeFs.Format.Items;

namespace LimeFs.Core.Retention;

/// <summary>
/// All directories of the volume, with their buckets and their totals. It is taken once, in steps, while the volume is
/// in use, and from its first step on it is told of every change. It knows nothing of rules. The volume lock guards it.
/// </summary>
internal sealed class Census
{
    private const int ItemsPerStep = 1024;
    private const int LeavesAhead = 64;

    // A bucket whose files are spread over more steps of the count takes the bound of the whole volume.
    private const int MostStepsOfBucket = 16;

    private readonly VolumeHealth _health;
    private readonly Catalog _catalog;
    private readonly ParentRepair _repair;

    // While it counts: what each step found in the files from a number on.
    private readonly List<long> _stepStarts = [];
    private readonly List<Earliest> _stepFindings = [];
    private readonly Queue<long> _unlisted = [];
    private readonly ILock _stepping;
    private long _nextPosition;

    // Totals hold the files below it.
    private long _nextInode = InodeRecord.RootNumber;

    public Census(VolumeHealth health, Catalog catalog, ParentRepair repair, IPlatform platform)
    {
        (_health, _catalog, _repair, _stepping) = (health, catalog, repair, platform.NewLock());
        Discover(InodeRecord.RootNumber).Parent = InodeRecord.RootNumber;
    }

    public SlotTable<Folder> Folders { get; } = new();

    public SlotTable<Bucket> Buckets { get; } = new();

    public Timeline Timeline { get; } = new();

    /// <summary>Every folder and bucket is known. This comes first, and reads no file's inode.</summary>
    public bool IsListed => _unlisted.Count == 0;

    /// <summary>Every file's size and times are known.</summary>
    public bool IsCounted => _nextInode == long.MaxValue;

    /// <summary>And each counts in the right folder, as far as the volume may be changed to that end.</summary>
    public bool IsComplete => IsListed && IsCounted && (_repair.IsDone || _health.IsReadOnly);

    /// <summary>Whether a damaged part was left out. Its files are then neither counted nor deleted.</summary>
    public bool IsPartial { get; private set; }

    private TreeSearch Search => _catalog.Store.Search;

    /// <summary>Takes a step. Any number of threads may.</summary>
    public void Advance()
    {
        VolumeLock.AssertNotHeld();

        // Two at once would read each leaf twice, and leave one copy to the collector.
        using var stepping = _stepping.Hold();
        var from = _catalog.VolumeLock.Run(() => (IsComplete, IsRepairing: IsListed && IsCounted, Key: NextKey));
        if (from.IsRepairing)
        {
            if (!from.IsComplete)
            {
                _repair.Advance(Buckets);
                _catalog.VolumeLock.LetOthersIn();
            }

            return;
        }

        // Counted across the volume lock's retries, during which nothing leaves the cache.
        int leftItems = ItemsPerStep;
        try
        {
            var ahead = _catalog.VolumeLock.Run(() => IsListed ? CountSome(ref leftItems) : ListSome(ref leftItems));
            if (ahead.Length > 0)
            {
                new MetadataReadAhead(_catalog.VolumeLock, _catalog.Cache).ReadLeaves(_catalog.Store.Tree, ahead);
            }
        }
        catch (FileSystemException error) when (error.Error == Errno.InputOutput)
        {
            _catalog.VolumeLock.Run(() => StepOver(from.Key));
        }

        _catalog.VolumeLock.LetOthersIn();
    }

    /// <summary>Takes the steps that are left.</summary>
    public void Finish()
    {
        while (!_catalog.VolumeLock.Run(() => IsComplete))
        {
            Advance();
        }
    }

    /// <summary>A directory has been made or changed.</summary>
    public void NoteFolder(long inode, long parent, bool isNew) => Discover(inode, isEmpty: isNew).Parent = parent;

    public void NoteFolderName(long inode, long position, ReadOnlySpan<byte> name)
    {
        ref var folder = ref Discover(inode);
        (folder.Position, folder.IsHidden) = (position, name is [(byte)'.', ..]);
    }

    public Folder? FindFolder(long inode) => Folders.Find(inode) is >= 0 and var slot ? Folders[slot] : null;

    /// <summary>The entry that names a directory.</summary>
    public DirectoryEntry? EntryOf(long directory) =>
        FindFolder(directory) is { } folder && EntryAt(folder.Parent, folder.Position) is { } entry
        && entry.Inode == directory ? entry : null;

    public DirectoryEntry? EntryAt(long directory, long position) =>
        Search.TryGet(new ItemKey(directory, ItemKind.Entry, position), out var item)
            ? DirectoryEntry.Read(item.Key, item.Value.Span)
            : null;

    /// <summary>The entries of a bucket's files.</summary>
    public IEnumerable<DirectoryEntry> FilesOn(int slot) => Search.Items(Buckets[slot].Keys)
        .Select(item => DirectoryEntry.Read(item.Key, item.Value.Span))
        .Where(entry => entry.Type == FileType.Regular);

    /// <summary>Adds a file to its folder's totals, or with -1 takes it off. Returns whether it counted.</summary>
    public bool Count(long inode, in InodeRecord record, int sign)
    {
        VolumeLock.AssertHeld();
        Invariant.Assert(sign is 1 or -1);
        bool isCounted = inode < _nextInode && record is { Type: FileType.Regular, Links: > 0 };
        if (!isCounted || Folders.Find(record.Parent) is not (>= 0 and var slot))
        {
            return false;
        }

        ref var folder = ref Folders[slot];
        folder.Blocks += sign * record.AllocatedBlocks;
        folder.Files = (uint)(folder.Files + sign);
        return true;
    }

    /// <summary>Returns the bucket's slot.</summary>
    public int AddToBucket(long directory, long position, long inode, Earliest earliest)
    {
        VolumeLock.AssertHeld();
        int slot = Buckets.Find(directory, position / Bucket.Positions);
        slot = slot >= 0 ? slot : Buckets.Add(new Bucket(directory, position / Bucket.Positions));
        ref var bucket = ref Buckets[slot];
        bucket.Taken |= Bucket.BitOf(position);
        (bucket.LeastInode, bucket.MostInode) = (Math.Min(bucket.LeastInode, inode), Math.Max(bucket.MostInode, inode));
        bucket.Earliest = bucket.Earliest.With(earliest);
        return slot;
    }

    /// <summary>Returns the bucket's slot if that has emptied it.</summary>
    public int? RemoveFromBucket(long directory, long position)
    {
        VolumeLock.AssertHeld();
        int slot = Buckets.Find(directory, position / Bucket.Positions);
        if (slot < 0 || (Buckets[slot].Taken &= ~Bucket.BitOf(position)) != 0)
        {
            return null;
        }

        Buckets.Remove(slot);
        return slot;
    }

    private ItemKey NextKey => IsListed
        ? new ItemKey(_nextInode, ItemKind.Inode)
        : new ItemKey(_unlisted.Peek(), ItemKind.Entry, _nextPosition);

    private KeyRange KeysLeft => new(NextKey, ChecksumItem.FirstKey.Previous);

    private ref Folder Discover(long inode, bool isEmpty = false)
    {
        int slot = Folders.Find(inode);
        if (slot < 0 && !isEmpty)
        {
            _unlisted.Enqueue(inode);
        }

        return ref Folders[slot >= 0 ? slot : Folders.Add(new Folder(inode))];
    }

    // Each item moves the place on, so a step that misses a block goes on where it was. Both return the keys to read
    // ahead.
    private ItemKey[] ListSome(ref int leftItems)
    {
        long directory = _unlisted.Peek();
        var keys = KeyRange.Of(directory, ItemKind.Entry, _nextPosition);
        foreach (var item in Search.Items(keys))
        {
            var entry = DirectoryEntry.Read(item.Key, item.Value.Span[..DirectoryEntry.HeaderBytes]);
            if (entry.Type == FileType.Regular)
            {
                AddToBucket(directory, entry.Position, entry.Inode, Earliest.Unknown);
            }
            else if (entry.Type == FileType.Directory)
            {
                Discover(entry.Inode).Parent = directory;
                NoteFolderName(entry.Inode, entry.Position, item.Value.Span[DirectoryEntry.HeaderBytes..]);
            }

            _nextPosition = entry.Position + 1;
            if (--leftItems <= 0)
            {
                return LeavesIn(keys with { First = NextKey });
            }
        }

        _nextPosition = 0;
        _unlisted.Dequeue();
        return [];
    }

    private ItemKey[] CountSome(ref int leftItems)
    {
        if (leftItems == ItemsPerStep && (_stepStarts is not [.., var start] || start != _nextInode))
        {
            _stepStarts.Add(_nextInode);
            _stepFindings.Add(Earliest.None);
        }

        for (; leftItems > 0 && !IsCounted; leftItems--)
        {
            bool isFound = Search.TryFirst(KeysLeft, out var item);
            MoveOnTo(isFound ? item.Key.Inode + 1 : long.MaxValue);
            if (isFound && item.Key.Kind == ItemKind.Inode
                && InodeRecord.Read(item.Value.Span) is { Type: FileType.Regular } record)
            {
                Count(item.Key.Inode, record, +1);
                Timeline.Note(record);
                _repair.NoteCounted(item.Key.Inode, record);
                _stepFindings[^1] = _stepFindings[^1].With(Earliest.Of(record));
            }
        }

        return IsCounted ? [] : LeavesIn(KeysLeft);
    }

    private void MoveOnTo(long inode)
    {
        _nextInode = inode;
        if (!IsCounted)
        {
            return;
        }

        // Nothing leads from an inode to its bucket, so a bucket takes what was found among the numbers that it spans.
        int StepOf(long number) => _stepStarts.BinarySearch(number) is var found && found < 0 ? ~found - 1 : found;
        var ofAll = _stepFindings.Aggregate(Earliest.None, (all, one) => all.With(one));
        for (int slot = 0; slot < Buckets.End; slot++)
        {
            ref var bucket = ref Buckets[slot];
            var (first, last) = (Math.Max(0, StepOf(bucket.LeastInode)), StepOf(bucket.MostInode));
            var earliest = last - first < MostStepsOfBucket ? Earliest.None : ofAll;
            for (int step = first; step <= last && earliest != ofAll; step++)
            {
                earliest = earliest.With(_stepFindings[step]);
            }

            bucket.Earliest = earliest == Earliest.None ? Earliest.Unknown : earliest;
        }

        Timeline.Revise();
        _unlisted.TrimExcess();
    }

    private ItemKey[] LeavesIn(KeyRange keys)
    {
        var parent = _catalog.Store.Tree.Nodes.Get(Search.LinkFor(keys.First, level: 1));
        var firstKeys = Enumerable.Range(0, parent.IsLeaf ? 0 : parent.Count).Select(parent.KeyAt);
        return [.. firstKeys.Where(keys.Contains).Take(LeavesAhead)];
    }

    // The volume lock has logged the damage. A step that got anywhere is tried again first, so that only the bad leaf
    // is left out.
    private void StepOver(ItemKey tried)
    {
        if (NextKey != tried)
        {
            return;
        }

        IsPartial = true;
        var last = Search.LinkFor(tried).Range.Last;
        if (IsListed)
        {
            MoveOnTo(last.Major >= InodeRecord.MaxNumber ? long.MaxValue : last.Inode + 1);
        }
        else if (last.Inode == tried.Inode && last.Kind == ItemKind.Entry && last.Offset < ItemKey.MaxOffset)
        {
            _nextPosition = last.Offset + 1;
        }
        else
        {
            _nextPosition = 0;
            _unlisted.Dequeue();
        }
    }
}

using LimeFs.Core.Operations;
using LimeFs.Core.Trees;
using LimeFs.Format.Items;
using LimeFs.Format.Sums;

namespace LimeFs.Core.Retention;

/// <summary>A directory, and the files that name it as their parent.</summary>
internal sealed class Folder(long inode, long parent)
{
    public long Inode => inode;

    public long Parent { get; set; } = parent;

    public long Blocks { get; set; }

    public long Files { get; set; }
}

/// <summary>The regular files at 64 neighbouring positions of a directory: the unit that rules keep in order.</summary>
internal sealed class Shelf(long directory, long number)
{
    public const int Positions = 64;

    public long Directory => directory;

    public long Number => number;

    public KeyRange Keys => KeyRange.Of(directory, ItemKind.Entry, number * Positions, (number * Positions) + Positions - 1);

    /// <summary>A bit for each position that holds one.</summary>
    public ulong Taken { get; set; }

    /// <summary>None of its files has a lower number.</summary>
    public long LeastInode { get; set; } = long.MaxValue;

    /// <summary>None of them has an earlier stamp.</summary>
    public long LeastStamp { get; set; } = long.MaxValue;

    public static ulong BitOf(long position) => 1UL << (int)(position % Positions);
}

/// <summary>
/// All directories of the volume, with their shelves and their totals. It is taken once, in steps, while the volume is in use,
/// and from its first step on it is told of every change. It knows nothing of rules. The gate guards it.
/// </summary>
internal sealed class Census
{
    private const int ItemsPerStep = 1024;
    private const int LeavesAhead = 64;

    private readonly Engine _engine;
    private readonly Queue<long> _unlisted = [];
    private readonly Lock _stepping = new();
    private long _nextPosition;

    // Totals hold the files below it.
    private long _nextInode = InodeRecord.RootNumber;

    public Census(Engine engine)
    {
        _engine = engine;
        Discover(InodeRecord.RootNumber, InodeRecord.RootNumber);
    }

    public Dictionary<long, Folder> Folders { get; } = [];

    public Dictionary<(long Directory, long Number), Shelf> Shelves { get; } = [];

    /// <summary>Every folder and shelf is known. This comes first, and reads no file's inode.</summary>
    public bool IsListed => _unlisted.Count == 0;

    public bool IsCounted => _nextInode == long.MaxValue;

    /// <summary>Whether a damaged part was left out. Its files are then neither counted nor deleted.</summary>
    public bool IsPartial { get; private set; }

    private TreeSearch Search => _engine.Catalog.Store.Search;

    /// <summary>Takes a step, from outside the gate. Any number of threads may.</summary>
    public void Advance()
    {
        // Two at once would read each leaf twice, and leave one copy to the collector.
        using var stepping = _stepping.EnterScope();
        var from = _engine.Gate.Run(() => (IsListed, Key: NextKey));

        // Counted across the gate's retries, during which nothing leaves the cache.
        int leftItems = ItemsPerStep;
        try
        {
            if (_engine.Gate.Run(() => IsListed ? CountSome(ref leftItems) : ListSome(ref leftItems)) is { Length: > 0 } ahead)
            {
                new MetadataReadAhead(_engine.Gate, _engine.Catalog.Cache).ReadLeaves(_engine.Catalog.Store.Tree, ahead);
            }
        }
        catch (FileSystemException error) when (error.Error == Errno.InputOutput)
        {
            _engine.Gate.Run(() => StepOver(from.Key));
        }

        _engine.Gate.LetOthersIn();
    }

    /// <summary>Takes the steps that are left.</summary>
    public void Finish()
    {
        while (!_engine.Gate.Run(() => IsListed && IsCounted))
        {
            Advance();
        }
    }

    /// <summary>A directory has been made or changed.</summary>
    public void NoteFolder(long inode, long parent, bool isNew)
    {
        if (isNew)
        {
            Folders[inode] = new Folder(inode, parent);
        }
        else if (!Discover(inode, parent))
        {
            Folders[inode].Parent = parent;
        }
    }

    /// <summary>Adds a file's record to its folder's totals, or with -1 takes it off. Returns whether it counted.</summary>
    public bool Count(long inode, in InodeRecord record, int sign)
    {
        if (inode >= _nextInode || record is not { Type: FileType.Regular, Links: > 0 } || !Folders.TryGetValue(record.Parent, out var folder))
        {
            return false;
        }

        folder.Blocks += sign * record.AllocatedBlocks;
        folder.Files += sign;
        return true;
    }

    public Shelf Shelve(long directory, long position, long inode, long stamp)
    {
        var key = (directory, position / Shelf.Positions);
        if (!Shelves.TryGetValue(key, out var shelf))
        {
            Shelves[key] = shelf = new Shelf(directory, position / Shelf.Positions);
        }

        shelf.Taken |= Shelf.BitOf(position);
        (shelf.LeastInode, shelf.LeastStamp) = (Math.Min(shelf.LeastInode, inode), Math.Min(shelf.LeastStamp, stamp));
        return shelf;
    }

    /// <summary>Returns the shelf if that has emptied it.</summary>
    public Shelf? Unshelve(long directory, long position)
    {
        var key = (directory, position / Shelf.Positions);
        return Shelves.TryGetValue(key, out var shelf) && (shelf.Taken &= ~Shelf.BitOf(position)) == 0 && Shelves.Remove(key) ? shelf : null;
    }

    private ItemKey NextKey => IsListed ? new ItemKey(_nextInode, ItemKind.Inode) : new ItemKey(_unlisted.Peek(), ItemKind.Entry, _nextPosition);

    private KeyRange KeysLeft => new(NextKey, SumChunk.FirstKey.Previous);

    private bool Discover(long inode, long parent)
    {
        bool isUnknown = Folders.TryAdd(inode, new Folder(inode, parent));
        if (isUnknown)
        {
            _unlisted.Enqueue(inode);
        }

        return isUnknown;
    }

    // Each item moves the place on, so a step that misses a block goes on where it was. Both return the keys to read ahead.
    private ItemKey[] ListSome(ref int leftItems)
    {
        long directory = _unlisted.Peek();
        var keys = KeyRange.Of(directory, ItemKind.Entry, _nextPosition);
        foreach (var item in Search.Items(keys))
        {
            var entry = DirectoryEntry.Read(item.Key, item.Value.Span[..DirectoryEntry.HeaderBytes]);
            if (entry.Type == FileType.Regular)
            {
                Shelve(directory, entry.Position, entry.Inode, stamp: 0);
            }
            else if (entry.Type == FileType.Directory)
            {
                Discover(entry.Inode, directory);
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
        for (; leftItems > 0 && !IsCounted; leftItems--)
        {
            bool isFound = Search.TryFirst(KeysLeft, out var item);
            _nextInode = isFound ? item.Key.Inode + 1 : long.MaxValue;
            if (isFound && item.Key.Kind == ItemKind.Inode)
            {
                Count(item.Key.Inode, InodeRecord.Read(item.Value.Span), +1);
            }
        }

        return IsCounted ? [] : LeavesIn(KeysLeft);
    }

    private ItemKey[] LeavesIn(KeyRange keys)
    {
        var parent = _engine.Catalog.Store.Tree.Nodes.Get(Search.LinkFor(keys.First, level: 1));
        return parent.IsLeaf ? [] : [.. Enumerable.Range(0, parent.Count).Select(parent.KeyAt).Where(keys.Contains).Take(LeavesAhead)];
    }

    // The gate has logged the damage. A step that got anywhere is tried again first, so that only the bad leaf is left out.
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
            _nextInode = last.Major >= InodeRecord.MaxNumber ? long.MaxValue : last.Inode + 1;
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

using LimeFs.Format.Control;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Retention;

/// <summary>
/// A rule at work. Each shelf of its tree waits in its queues under a lower bound, which is made exact when the shelf
/// comes first. One with nothing to give leaves them, until whatever holds its files may have changed.
/// </summary>
internal sealed class Rule(StoredRule stored)
{
    public StoredRule Stored => stored;

    public long Folder => stored.Folder;

    public RetentionRule? Terms => stored.Terms;

    /// <summary>The nearest rule above.</summary>
    public Rule? Outer { get; set; }

    public long UsedBlocks { get; set; }

    public long Files { get; set; }

    public bool IsOverSize => Blocks.ToBytes(UsedBlocks) > Terms?.MaxBytes;

    /// <summary>By the inode of the first file that may go.</summary>
    public ShelfQueue ByOrder { get; } = new();

    /// <summary>By the earliest stamp of a file that may go. Only for a limit on age.</summary>
    public ShelfQueue ByStamp { get; } = new();

    /// <summary>By the uptime at which a file outgrows a least age.</summary>
    public ShelfQueue Maturing { get; } = new();

    /// <summary>Why files were passed over, and the first of those that are only too young.</summary>
    public Dictionary<Shelf, (Holds Reasons, long FirstYoungInode)> Held { get; } = [];

    public void Offer(Shelf shelf, long leastInode, long leastStamp)
    {
        ByOrder.Lower(shelf, leastInode);
        if (Terms?.MaxAge is not null)
        {
            ByStamp.Lower(shelf, leastStamp);
        }
    }

    public void Hold(Shelf shelf, Holds reason, long inode)
    {
        var (reasons, first) = Held.GetValueOrDefault(shelf, (Holds.None, long.MaxValue));
        Held[shelf] = (reasons | reason, reason == Holds.Young ? Math.Min(first, inode) : first);
    }

    /// <summary>Has the shelf looked at afresh.</summary>
    public void Reconsider(Shelf shelf)
    {
        Maturing.Remove(shelf);
        Held.Remove(shelf);
        Offer(shelf, shelf.LeastInode, shelf.LeastStamp);
    }

    public void Forget(Shelf shelf)
    {
        ByOrder.Remove(shelf);
        ByStamp.Remove(shelf);
        Maturing.Remove(shelf);
        Held.Remove(shelf);
    }
}

/// <summary>Shelves, the one with the lowest key first.</summary>
internal sealed class ShelfQueue
{
    private static readonly Comparer<(long Key, Shelf Shelf)> Order = Comparer<(long Key, Shelf Shelf)>.Create(
        (left, right) => (left.Key, left.Shelf.Directory, left.Shelf.Number).CompareTo((right.Key, right.Shelf.Directory, right.Shelf.Number)));

    private readonly Dictionary<Shelf, long> _keys = [];
    private readonly SortedSet<(long Key, Shelf Shelf)> _sorted = new(Order);

    public (long Key, Shelf Shelf)? First => _keys.Count > 0 ? _sorted.Min : null;

    /// <summary>Adds the shelf, unless it is there with a key as low.</summary>
    public void Lower(Shelf shelf, long key)
    {
        if (key < _keys.GetValueOrDefault(shelf, long.MaxValue))
        {
            Set(shelf, key);
        }
    }

    /// <summary>The highest key stands for none.</summary>
    public void Set(Shelf shelf, long key)
    {
        Remove(shelf);
        if (key != long.MaxValue)
        {
            _keys[shelf] = key;
            _sorted.Add((key, shelf));
        }
    }

    public void Remove(Shelf shelf)
    {
        if (_keys.Remove(shelf, out long key))
        {
            _sorted.Remove((key, shelf));
        }
    }
}

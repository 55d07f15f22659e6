namespace LimeFs.Format.Items;

/// <summary>The keys from <paramref name="First"/> to <paramref name="Last"/>, both included.</summary>
public readonly record struct KeyRange(ItemKey First, ItemKey Last)
{
    public static KeyRange All => new(ItemKey.MinValue, ItemKey.MaxValue);

    /// <summary>Every item of an inode.</summary>
    public static KeyRange Of(long inode) =>
        new(new ItemKey((ulong)inode, 0), new ItemKey((ulong)inode, ulong.MaxValue));

    public static KeyRange Of(long inode, ItemKind kind, long firstOffset = 0, long lastOffset = ItemKey.MaxOffset) =>
        new(new ItemKey(inode, kind, firstOffset), new ItemKey(inode, kind, lastOffset));

    public bool Contains(ItemKey key) => key >= First && key <= Last;

    public bool Overlaps(KeyRange other) => First <= other.Last && other.First <= Last;
}

using LimeFs.Core.Threading;
using LimeFs.Core.Trees;
using LimeFs.Format.Bytes;
using LimeFs.Format.Items;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Metadata;

/// <summary>
/// .mfile. Only checkpoints and the cleaner read it, so changes wait in memory and no write has to load its leaves.
/// </summary>
internal sealed class OwnerMap(Tree tree)
{
    // A null value is a removal.
    private Dictionary<ItemKey, OwnedRange?> _waiting = [];
    private Dictionary<ItemKey, OwnedRange?>? _frozen;

    /// <summary>Up to date once <see cref="WaitingCount"/> is 0.</summary>
    public Tree Tree => tree;

    public int WaitingCount => _waiting.Count + (_frozen?.Count ?? 0);

    /// <summary>The most items that the waiting changes add. Taking a block out of a run may add one.</summary>
    public int WaitingAdditions { get; private set; }

    /// <summary>
    /// Whether blocks of .ifile that follow one another share an item, so that checksums add next to nothing to what a
    /// mount reads.
    /// </summary>
    public bool JoinsIFileBlocks { get; set; }

    /// <summary>Its nodes that have a place.</summary>
    public long OwnNodes { get; private set; }

    /// <summary>Their blocks, with the replicas.</summary>
    public long OwnBlocks { get; private set; }

    /// <summary>Its nodes that have no place yet.</summary>
    public int DirtyNodes => tree.Nodes.DirtyCount;

    /// <summary>How many changes the tree has taken.</summary>
    public long Version { get; private set; }

    private Dictionary<ItemKey, OwnedRange?> Due => _frozen ?? _waiting;

    public void CountOwn(BlockPointer place, int sign) =>
        (OwnNodes, OwnBlocks) = (OwnNodes + sign, OwnBlocks + (sign * place.Copies.Length));

    public void Add(OwnedRange range) => Set(range.Key, range);

    public void Remove(OwnedRange range) => Set(range.Key, null);

    /// <summary>
    /// Until <see cref="Thaw"/>, the tree takes only the changes so far: those of the checkpoint that is being made.
    /// </summary>
    public void Freeze() => (_frozen, _waiting) = (_waiting, []);

    public void Thaw()
    {
        VolumeLock.AssertHeld();
        Invariant.Assert(_frozen is { Count: 0 });
        _frozen = null;
    }

    public ItemKey[] WaitingKeys()
    {
        VolumeLock.AssertHeld();
        ItemKey[] keys = [.. Due.Keys];
        Array.Sort(keys);
        return keys;
    }

    /// <summary>Carries the waiting changes to these keys into the tree.</summary>
    public void Apply(ReadOnlySpan<ItemKey> keys)
    {
        VolumeLock.AssertHeld();
        foreach (var key in keys)
        {
            tree.Search.Preload(IsInRun(key) ? Surroundings(key) : new KeyRange(key, key));
        }

        foreach (var key in keys)
        {
            if (!Due.Remove(key, out var change))
            {
                continue;
            }

            Version++;
            WaitingAdditions -= AdditionsOf(key, change);
            if (IsInRun(key))
            {
                ApplyToRun(key, isAddition: change is not null);
            }
            else if (change is { } range)
            {
                Put(range);
            }
            else
            {
                tree.Editor.Delete(key);
            }
        }
    }

    private static int AdditionsOf(ItemKey key, OwnedRange? change) =>
        change is not null || key.Minor == OwnedRange.IFileOwner ? 1 : 0;

    private static KeyRange Surroundings(ItemKey key) =>
        new(new ItemKey(key.Major - (key.Major % OwnedRange.IFileRunBlocks), 0), new ItemKey(key.Major + 1, 0));

    private bool IsInRun(ItemKey key) => JoinsIFileBlocks && key.Minor == OwnedRange.IFileOwner;

    private void ApplyToRun(ItemKey key, bool isAddition)
    {
        long address = (long)key.Major;
        var run = LastRunUpTo(key);
        if (isAddition && !run.Contains(address))
        {
            var after = new ItemKey(key.Major + 1, 0);
            bool mayJoinNext = after.Major % OwnedRange.IFileRunBlocks != 0;
            var next = mayJoinNext && LastRunUpTo(after) is var found && found.Start == address + 1
                ? found
                : new BlockRange(address + 1, 0);
            PutRun(next with { Length = 0 }, replaces: !next.IsEmpty);
            PutRun(BlockRange.Between(run.End == address ? run.Start : address, next.End), replaces: false);
        }
        else if (!isAddition && run.Contains(address))
        {
            PutRun(BlockRange.Between(run.Start, address), replaces: true);
            PutRun(BlockRange.Between(address + 1, run.End), replaces: false);
        }
    }

    // A file's item may lie among them, while its removal waits.
    private BlockRange LastRunUpTo(ItemKey key)
    {
        var keys = Surroundings(key) with { Last = key };
        while (keys.First <= keys.Last && tree.Search.TryLast(keys, out var item))
        {
            if (item.Key.Minor == OwnedRange.IFileOwner)
            {
                return OwnedRange.Read(item.Key, item.Value.Span).Physical;
            }

            keys = keys with { Last = item.Key.Previous };
        }

        return default;
    }

    private void PutRun(BlockRange run, bool replaces)
    {
        var range = new OwnedRange(run, OwnedRange.IFileOwner, Logical: 0);
        if (!run.IsEmpty)
        {
            Put(range);
        }
        else if (replaces)
        {
            tree.Editor.Delete(range.Key);
        }
    }

    private void Put(OwnedRange range)
    {
        Span<byte> value = stackalloc byte[OwnedRange.SizeBytes];
        range.Write(value);
        tree.Editor.Put(range.Key, value);
    }

    private void Set(ItemKey key, OwnedRange? range)
    {
        VolumeLock.AssertHeld();
        int replacedAdditions = _waiting.TryGetValue(key, out var old) ? AdditionsOf(key, old) : 0;
        WaitingAdditions += AdditionsOf(key, range) - replacedAdditions;
        _waiting[key] = range;
    }
}

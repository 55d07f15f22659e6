using LimeFs.Core.Disk;
using LimeFs.Core.Trees;
using LimeFs.Format.Items;

namespace LimeFs.Core.Metadata;

/// <summary>.mfile. Only checkpoints and the cleaner read it, so changes wait in memory and no write has to load its leaves.</summary>
internal sealed class OwnerMap(Tree tree)
{
    // A null value is a removal.
    private Dictionary<ItemKey, OwnedRange?> _waiting = [];
    private Dictionary<ItemKey, OwnedRange?>? _frozen;

    /// <summary>Up to date once <see cref="WaitingCount"/> is 0.</summary>
    public Tree Tree => tree;

    public int WaitingCount => _waiting.Count + (_frozen?.Count ?? 0);

    public int WaitingAdditions { get; private set; }

    /// <summary>How many changes the tree has taken.</summary>
    public long Version { get; private set; }

    private Dictionary<ItemKey, OwnedRange?> Due => _frozen ?? _waiting;

    public void Add(OwnedRange range) => Set(range.Key, range);

    public void Remove(OwnedRange range) => Set(range.Key, null);

    /// <summary>Until <see cref="Thaw"/>, the tree takes only the changes so far: those of the checkpoint that is being made.</summary>
    public void Freeze() => (_frozen, _waiting) = (_waiting, []);

    public void Thaw()
    {
        Invariant.Assert(_frozen is { Count: 0 });
        _frozen = null;
    }

    public ItemKey[] WaitingKeys()
    {
        ItemKey[] keys = [.. Due.Keys];
        Array.Sort(keys);
        return keys;
    }

    /// <summary>Carries the waiting changes to these keys into the tree.</summary>
    public void Apply(ReadOnlySpan<ItemKey> keys)
    {
        foreach (var key in keys)
        {
            tree.Search.Preload(key);
        }

        Span<byte> value = stackalloc byte[OwnedRange.SizeBytes];
        foreach (var key in keys)
        {
            if (!Due.Remove(key, out var change))
            {
                continue;
            }

            Version++;
            if (change is { } range)
            {
                range.Write(value);
                tree.Editor.Put(key, value);
                WaitingAdditions--;
            }
            else
            {
                tree.Editor.Delete(key);
            }
        }
    }

    private void Set(ItemKey key, OwnedRange? range)
    {
        WaitingAdditions += (range is null ? 0 : 1) - (_waiting.GetValueOrDefault(key) is null ? 0 : 1);
        _waiting[key] = range;
    }
}

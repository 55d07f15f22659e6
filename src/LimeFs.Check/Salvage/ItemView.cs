using LimeFs.Format.Items;
using LimeFs.Format.Journal;

namespace LimeFs.Check.Salvage;

/// <summary>
/// The items of .ifile: the checkpoint's, under the journal's changes, under the checker's own. Changes stay in memory.
/// </summary>
internal sealed class ItemView
{
    private readonly LeafReader _leaves;
    private readonly Dictionary<ItemKey, ItemChange> _changes;
    private List<ItemChange>? _sortedChanges;

    public ItemView(LeafReader leaves, IEnumerable<JournalRecord> journal)
    {
        _leaves = leaves;
        _changes = JournalRecord.NetChanges(journal).ToDictionary(change => change.Key);
    }

    /// <summary>Whether anything that was read so far was lost.</summary>
    public bool HasLosses => _leaves.HasLosses;

    /// <summary>Whether any of these keys, which must have been read, lay in something that is lost.</summary>
    public bool HasLossIn(KeyRange keys) =>
        HasLosses && _leaves.Outline.LeavesOf(keys).Exists(leaf => leaf.Losses.Any(loss => loss.Overlaps(keys)));

    /// <summary>For when every loss has been told and made up for.</summary>
    public void ForgetLosses() => _leaves.HasLosses = false;

    public bool IsChanged(ItemKey key) => _changes.ContainsKey(key);

    public void Put(Item item) => Change(new ItemChange(item.Key, item.Value, IsDeletion: false));

    public void Delete(ItemKey key) => Change(new ItemChange(key, default, IsDeletion: true));

    public Item? Find(ItemKey key)
    {
        if (_changes.TryGetValue(key, out var change))
        {
            return change.IsDeletion ? null : new Item(key, change.Value);
        }

        var items = _leaves.Read(new KeyRange(key, key)).First().Items;
        int index = items.CountWhile(key, static (item, sought) => item.Key < sought);
        return index < items.Count && items[index].Key == key ? items[index] : null;
    }

    /// <summary>The items in key order, as of when the reading began. After a change, it sorts all changes.</summary>
    public IEnumerable<Item> Read(KeyRange keys) =>
        ReadLeaves(keys).SelectMany(leaf => leaf.Current).Where(item => keys.Contains(item.Key));

    /// <summary>
    /// Each leaf that has some of the keys, with all its items. If nothing changed them, the two lists are one object.
    /// </summary>
    public IEnumerable<(Leaf Leaf, List<Item> Checkpointed, List<Item> Current)> ReadLeaves(KeyRange keys)
    {
        var changes = _sortedChanges ??= [.. _changes.Values.OrderBy(change => change.Key)];
        foreach (var (leaf, items) in _leaves.Read(keys))
        {
            int first = changes.CountWhile(leaf.Range.First, static (change, key) => change.Key < key);
            int end = changes.CountWhile(leaf.Range.Last, static (change, key) => change.Key <= key);
            yield return (leaf, items, first == end ? items : Merge(items, changes, first, end));
        }
    }

    private static List<Item> Merge(List<Item> items, List<ItemChange> changes, int first, int end)
    {
        var merged = new List<Item>(items.Count + end - first);
        int next = 0;
        for (int index = first; index < end; index++)
        {
            var (key, value, isDeletion) = changes[index];
            for (; next < items.Count && items[next].Key <= key; next++)
            {
                if (items[next].Key != key)
                {
                    merged.Add(items[next]);
                }
            }

            if (!isDeletion)
            {
                merged.Add(new Item(key, value));
            }
        }

        merged.AddRange(items.Skip(next));
        return merged;
    }

    public void Change(ItemChange change)
    {
        _changes[change.Key] = change;
        _sortedChanges = null;
    }
}

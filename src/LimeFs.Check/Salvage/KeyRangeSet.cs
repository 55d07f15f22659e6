using LimeFs.Format.Items;

namespace LimeFs.Check.Salvage;

/// <summary>A set of keys, kept as ranges that do not overlap.</summary>
internal sealed class KeyRangeSet
{
    // Ranges that overlap compare as equal, so a search finds one that overlaps.
    private readonly SortedSet<KeyRange> _ranges =
        new(Comparer<KeyRange>.Create((left, right) => left.Overlaps(right) ? 0 : left.First.CompareTo(right.First)));

    /// <summary>Adds the keys, and says whether all of them are new.</summary>
    public bool Add(KeyRange range)
    {
        bool isNew = true;
        while (_ranges.TryGetValue(range, out var met))
        {
            isNew = false;
            _ranges.Remove(met);
            var first = met.First < range.First ? met.First : range.First;
            var last = met.Last > range.Last ? met.Last : range.Last;
            range = new KeyRange(first, last);
        }

        _ranges.Add(range);
        return isNew;
    }
}

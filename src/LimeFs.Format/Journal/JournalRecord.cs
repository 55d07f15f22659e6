using LimeFs.Format.Items;
using LimeFs.Layout.Extents;

namespace LimeFs.Format.Journal;

/// <summary>One commit: changes that apply together, in order.</summary>
public sealed record JournalRecord(
    long Sequence, long FlushedSequence, BlockRange Place, IReadOnlyList<ItemChange> Changes)
{
    /// <summary>What it says of file data, in order. The bytes are in <see cref="JournalContents.Data"/>.</summary>
    internal IReadOnlyList<DataNote> Notes { get; init; } = [];

    /// <summary>All that replaying records comes to: the last change to each key, in key order.</summary>
    public static IReadOnlyList<ItemChange> NetChanges(IEnumerable<JournalRecord> records)
    {
        var latest = new Dictionary<ItemKey, ItemChange>();
        foreach (var change in records.SelectMany(record => record.Changes))
        {
            latest[change.Key] = change;
        }

        return [.. latest.Values.OrderBy(change => change.Key)];
    }
}

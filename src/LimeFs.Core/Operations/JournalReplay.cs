using LimeFs.Core.Metadata;
using LimeFs.Format;
using LimeFs.Format.Items;
using LimeFs.Format.Journal;
using LimeFs.Layout.Allocation;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Operations;

/// <summary>Brings the checkpoint's trees and free space up to the journal's last record, in memory.</summary>
internal static class JournalReplay
{
    /// <summary>Returns the blocks of the extents that the records have changed or deleted.</summary>
    public static List<BlockRange> Apply(IReadOnlyList<JournalRecord> records, ItemStore store, BlockPool pool)
    {
        List<BlockRange> replaced = [];

        // In key order each leaf is read once.
        var changes = JournalRecord.NetChanges(records);
        foreach (var change in changes)
        {
            if (change.Key.Kind == ItemKind.Extent && store.Search.TryGet(change.Key, out var old))
            {
                var freed = ExtentItem.Read(old.Key, old.Value.Span).PhysicalRange;
                if (pool.Free.Overlaps(freed))
                {
                    throw new VolumeDamagedException($"block {freed.Start} is both free and in use");
                }

                pool.Free.Release(freed);
                replaced.Add(freed);
                store.Replay(change with { IsDeletion = true });
            }
        }

        // Old extents went first: .mfile keys a new one alike if it starts at the same block of the same file.
        foreach (var change in changes)
        {
            store.Replay(change);
            if (change is { Key.Kind: ItemKind.Extent, IsDeletion: false })
            {
                FreeSpaceLoader.Take(pool.Free, ExtentItem.Read(change.Key, change.Value.Span).PhysicalRange);
            }
        }

        MoveLogHead(records, pool);
        return replaced;
    }

    /// <summary>The same for records that only a spool has. The disk still uses what they have freed.</summary>
    public static void ApplySpooled(IReadOnlyList<JournalRecord> records, ItemStore store, BlockPool pool)
    {
        foreach (var range in Apply(records, store, pool))
        {
            while (pool.Free.LastBefore(range.End).Intersect(range) is { IsEmpty: false } freed)
            {
                pool.Free.Take(freed);
                pool.FreeAfterCommit(freed);
            }
        }
    }

    // The last extent that was put ends where the log had got to, or near it.
    private static void MoveLogHead(IReadOnlyList<JournalRecord> records, BlockPool pool)
    {
        var changes = records.SelectMany(record => record.Changes);
        var last = changes.LastOrDefault(change => change is { Key.Kind: ItemKind.Extent, IsDeletion: false });
        if (pool.Policy is LogPolicy log && !last.Value.IsEmpty)
        {
            log.Head = ExtentItem.Read(last.Key, last.Value.Span).PhysicalEnd;
        }
    }
}

using LimeFs.Format.Health;
using LimeFs.Format.Items;
using LimeFs.Format.Sums;
using LimeFs.Layout.Extents;

namespace LimeFs.Format.Journal;

/// <summary>
/// Works out which bytes of which files went with a damaged journal's lost records, so that they read as an error and
/// not as zeros. What those records said is unknown, so a hole counts as lost where one of them could have filled it.
/// </summary>
/// <param name="journal">The damaged journal.</param>
/// <param name="read">Gives the items of .ifile, with the records replayed.</param>
/// <param name="readsHome">Whether the caller fills the start of a journaled block from its home.</param>
internal sealed class JournalLosses(JournalContents journal, Func<KeyRange, IEnumerable<Item>> read, bool readsHome)
{
    private JournalGaps Gaps => journal.Gaps;

    /// <summary>Lists the lost bytes with their files, and returns them. Stale journaled blocks are dropped.</summary>
    public List<(long Inode, List<ByteRange> Ranges)> Mark(Action<ItemChange> change)
    {
        var files = Suspects().Select(file => (file.Inode, file.Record, Ranges: Find(file.Inode, file.Record)));
        var losses = files.Where(file => file.Ranges.Count > 0).ToList();
        var changes = losses.SelectMany(file => LostRanges.Change(
            file.Inode,
            file.Record,
            [.. read(KeyRange.Of(file.Inode, ItemKind.Attributes))],
            earlier => [.. earlier, .. file.Ranges]));
        changes.ToList().ForEach(change);
        return losses.ConvertAll(file => (file.Inode, file.Ranges));
    }

    private static IEnumerable<ByteRange> GapsIn(List<ByteRange> known, long sizeBytes)
    {
        long start = 0;
        foreach (var range in known.Append(new ByteRange(sizeBytes, sizeBytes)))
        {
            if (new ByteRange(start, Math.Min(range.Start, sizeBytes)) is { IsEmpty: false } gap)
            {
                yield return gap;
            }

            start = range.End;
        }
    }

    private List<(long Inode, InodeRecord Record)> Suspects()
    {
        HashSet<long> named = [.. Gaps.ChangedInodes, .. journal.Data.Inodes];
        named.UnionWith(journal.Data.Superseded.Select(release => release.Inode));

        // Nothing names a file that only a lost record before the checkpoint had data of.
        var items = Gaps.OlderBlocks > 0
            ? read(KeyRange.All with { Last = SumChunk.FirstKey.Previous }).Where(item => item.Key.Kind == ItemKind.Inode)
            : named.Order().SelectMany(inode => read(KeyRange.Of(inode, ItemKind.Inode)));
        return
        [
            .. items.Select(item => (item.Key.Inode, Record: InodeRecord.Read(item.Value.Span)))
                .Where(file => file.Record is { Type: FileType.Regular, Size: > 0 })
                .Where(file => named.Contains(file.Inode) || MostLostBlocks(file.Inode, file.Record) > 0),
        ];
    }

    private long MostLostBlocks(long inode, InodeRecord record) =>
        (Gaps.ChangedInodes.Contains(inode) ? Gaps.Blocks : 0)
        + (record.WrittenUptimeMilliseconds >= Gaps.OlderUptimeMilliseconds ? Gaps.OlderBlocks : 0);

    private List<ByteRange> Find(long inode, InodeRecord record)
    {
        List<Extent> extents =
            [.. read(KeyRange.Of(inode, ItemKind.Extent)).Select(item => ExtentItem.Read(item.Key, item.Value.Span))];
        var home = ByteRange.Join(extents.Where(one => !one.Unwritten).Select(one => ByteRange.Of(one.LogicalRange)));
        DropStaleBlocks(inode, record, home);

        var held = journal.Data.Of(inode, record.Size).ToDictionary();
        var present = ByteRange.Join([.. home, .. journal.Data.RangesOf(inode, record.Size).Select(ByteRange.Of)]);
        var released = journal.Data.Superseded.FindAll(release => release.Inode == inode);
        long mostBlocks = MostLostBlocks(inode, record);
        bool lacksExtents = Gaps.ChangedInodes.Contains(inode) && record.AllocatedBlocks > extents.Sum(one => one.Length);

        // A stream's journaled bytes go home together, so a lost stretch of them has more of them after it, or nothing.
        bool IsOfStream(ByteRange hole) =>
            hole.BlocksOver.Length <= mostBlocks && (hole.End == record.Size || held.ContainsKey(hole.BlocksOver.End));
        IEnumerable<ByteRange> LostOf(ByteRange hole) => lacksExtents || IsOfStream(hole)
            ? [hole]
            : released.Select(release => ByteRange.Of(release.Range).Intersect(hole));

        var tails = FindShortBlocks(inode, record, home);
        return ByteRange.Join(
        [
            .. GapsIn(present, record.Size).SelectMany(LostOf),
            .. tails.Where(tail => mostBlocks > 0 && !held.ContainsKey(tail.Key)).Select(tail => tail.Value),
            .. held.SelectMany(block => LostOfBlock(block.Key, block.Value, home, tails))
                .Select(range => range with { End = Math.Min(range.End, record.Size) }),
        ]);
    }

    private void DropStaleBlocks(long inode, InodeRecord record, List<ByteRange> home)
    {
        foreach (var (logical, _) in journal.Data.Of(inode, record.Size).Where(held => held.Block.IsSuperseded))
        {
            if (new BlockRange(logical, 1) is var block && home.Exists(ByteRange.Of(block).Overlaps))
            {
                journal.Data.Apply(DataNote.Releasing(inode, block), [], record: default);
            }
        }
    }

    /// <summary>The blocks at home that the file has outgrown, as their sums tell, each with what it lacks.</summary>
    private Dictionary<long, ByteRange> FindShortBlocks(long inode, InodeRecord record, List<ByteRange> home) =>
        SumChunk.ReadAll(read(SumChunk.KeysOf(inode)))
            .Select(piece => (piece.Key * PieceSum.PieceBytes) + piece.Value.CoveredBytes)
            .Select(end => new ByteRange(end, Math.Min(record.Size, Blocks.ToBytes(Blocks.Covering(end)))))
            .Where(lacking => home.Exists(lacking.Overlaps))
            .ToDictionary(lacking => lacking.BlocksOver.Start);

    private ByteRange[] LostOfBlock(
        long logical, JournaledBlock block, List<ByteRange> home, Dictionary<long, ByteRange> shortBlocks)
    {
        var whole = ByteRange.Of(new BlockRange(logical, 1));
        long homeEnd = !readsHome || block.FirstSetByte == 0 || !home.Exists(whole.Overlaps) ? whole.Start
            : shortBlocks.TryGetValue(logical, out var lacking) ? lacking.Start
            : whole.End;
        return
        [
            new(homeEnd, whole.Start + block.FirstSetByte),
            new(whole.Start + block.Missing.Start, whole.Start + block.Missing.End),
            whole with { Start = whole.Start + block.SetEnd },
        ];
    }
}

using LimeFs.Format.Checksums;
using LimeFs.Format.Devices;
using LimeFs.Format.Health;
using LimeFs.Format.Items;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;

namespace LimeFs.Format.Journal;

/// <summary>Gives the items of .ifile in a range of keys.</summary>
internal delegate IEnumerable<Item> ItemReader(KeyRange keys);

/// <summary>
/// Works out which bytes of which files went with a damaged journal's lost records, so that they read as an error and
/// not as zeros. What those records said is unknown, so a byte counts as lost where one of them could have set it.
/// </summary>
/// <param name="device">The volume.</param>
/// <param name="superblock">Its last checkpoint.</param>
/// <param name="journal">Its damaged journal.</param>
/// <param name="read">The items, with the records replayed.</param>
internal sealed class JournalLosses(
    IBlockDevice device, Superblock superblock, JournalContents journal, ItemReader read)
{
    /// <summary>
    /// The items with only the unbroken run replayed, for a caller who has replayed the stranded records too. Such a
    /// caller also fills the start of a journaled block from the data area.
    /// </summary>
    public ItemReader? ReadBeforeGap { get; init; }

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

    private static ByteRange BytesOf(long block) => ByteRange.Of(new BlockRange(block, 1));

    private static IEnumerable<ByteRange> GapsIn(List<ByteRange> known, long sizeBytes)
    {
        var ends = known.Select(range => range.End).Prepend(0);
        var starts = known.Select(range => Math.Min(range.Start, sizeBytes)).Append(sizeBytes);
        return ends.Zip(starts, (end, start) => new ByteRange(end, start)).Where(gap => !gap.IsEmpty);
    }

    private List<(long Inode, InodeRecord Record)> Suspects()
    {
        HashSet<long> named = [.. Gaps.ChangedInodes, .. journal.Data.Inodes];
        named.UnionWith(journal.Data.Superseded.Select(release => release.Inode));

        // Nothing names a file that only a lost record before the checkpoint had data of.
        var items = Gaps.OlderBlocks > 0
            ? read(KeyRange.All with { Last = ChecksumItem.FirstKey.Previous })
            : named.Order().SelectMany(inode => read(KeyRange.Of(inode, ItemKind.Inode)));
        return
        [
            .. items.Where(item => item.Key.Kind == ItemKind.Inode)
                .Select(item => (item.Key.Inode, Record: InodeRecord.Read(item.Value.Span)))
                .Where(file => file.Record is { Type: FileType.Regular, Size: > 0 })
                .Where(file => named.Contains(file.Inode) || MostLostBlocks(file.Inode, file.Record) > 0),
        ];
    }

    private long MostLostBlocks(long inode, InodeRecord record) =>
        (Gaps.ChangedInodes.Contains(inode) ? Gaps.Blocks : 0)
        + (record.WrittenUptimeMilliseconds >= Gaps.OlderUptimeMilliseconds ? Gaps.OlderBlocks : 0);

    private List<ByteRange> Find(long inode, InodeRecord record)
    {
        var now = new WrittenBlocks(inode, read);
        var before = ReadBeforeGap is null ? now : new WrittenBlocks(inode, ReadBeforeGap);
        var shortBlocks = now.FindShortBlocks(record.Size);
        foreach (var (block, lacking) in before.FindShortBlocks(record.Size))
        {
            // A lost record may have moved it, and later checksums would then describe the new block.
            bool isInPlace = before.AddressOf(block) == now.AddressOf(block);
            if (isInPlace && !IsVouchedFor(now, block / ChunkChecksum.ChunkBlocks))
            {
                shortBlocks[block] = lacking;
            }
        }

        DropStaleBlocks(inode, record, block => now.AddressOf(block) != 0 && !shortBlocks.ContainsKey(block)
            && (superblock.Mode == VolumeMode.Extent || now.AddressOf(block) != before.AddressOf(block)));
        var held = journal.Data.Of(inode, record.Size).ToDictionary();
        bool isTouched = MostLostBlocks(inode, record) > 0;
        var lost = ByteRange.Join(
        [
            .. FindLostHoles(inode, record, now),
            .. shortBlocks.Where(block => isTouched && !held.ContainsKey(block.Key)).Select(block => block.Value),
            .. held.SelectMany(block => LostOfBlock(block.Key, block.Value, now, shortBlocks)),
        ]);

        // These chunks will go unchecked, so what the data area has of them is checked now.
        var chunks = lost.Select(range => range.BlocksOver).Concat(journal.Data.RangesOf(inode, record.Size))
            .Select(ChunkChecksum.ChunksOver).SelectMany(range => now.Checksums.Keys.Where(range.Contains)).Distinct();
        var wrong = chunks.Where(chunk => !IsVouchedFor(now, chunk) && !IsVouchedFor(before, chunk))
            .SelectMany(chunk => ChunkChecksum.BlocksOf(chunk).Split(1)).Select(block => block.Start)
            .Where(block => now.AddressOf(block) != 0 && now.AddressOf(block) == before.AddressOf(block))
            .Select(block => BytesOf(block) is var bytes && held.TryGetValue(block, out var journaled)
                ? bytes with { End = bytes.Start + journaled.FirstSetByte }
                : bytes);
        return ByteRange.Join(lost.Concat(wrong).Select(new ByteRange(0, record.Size).Intersect));
    }

    private IEnumerable<ByteRange> FindLostHoles(long inode, InodeRecord record, WrittenBlocks onDisk)
    {
        var journaled = journal.Data.RangesOf(inode, record.Size);
        var written = onDisk.Written.Select(extent => extent.LogicalRange);
        var present = ByteRange.Join(written.Concat(journaled).Select(ByteRange.Of));
        var released = journal.Data.Superseded.FindAll(release => release.Inode == inode);
        bool lacksExtents = Gaps.ChangedInodes.Contains(inode) && record.AllocatedBlocks > onDisk.AllocatedBlocks;

        // A stream's journaled bytes are written back together, so more of them follow a lost stretch, or nothing.
        bool IsOfStream(ByteRange hole) => hole.BlocksOver.Length <= MostLostBlocks(inode, record)
            && (hole.End == record.Size || journaled.Exists(range => range.Start == hole.BlocksOver.End));
        return GapsIn(present, record.Size).SelectMany(hole => lacksExtents || IsOfStream(hole)
            ? [hole]
            : released.Select(release => ByteRange.Of(release.Range).Intersect(hole)));
    }

    private void DropStaleBlocks(long inode, InodeRecord record, Func<long, bool> isNewerOnDisk)
    {
        foreach (var (logical, block) in journal.Data.Of(inode, record.Size))
        {
            if (block.IsSuperseded && isNewerOnDisk(logical))
            {
                journal.Data.Apply(DataNote.Releasing(inode, new BlockRange(logical, 1)), [], record: default);
            }
        }
    }

    private ByteRange[] LostOfBlock(
        long logical, JournaledBlock block, WrittenBlocks onDisk, Dictionary<long, ByteRange> shortBlocks)
    {
        var whole = BytesOf(logical);
        long writtenEnd = ReadBeforeGap is null || onDisk.AddressOf(logical) == 0 ? whole.Start
            : shortBlocks.TryGetValue(logical, out var lacking) ? lacking.Start
            : whole.End;
        return
        [
            new(writtenEnd, whole.Start + block.FirstSetByte),
            new(whole.Start + block.Missing.Start, whole.Start + block.Missing.End),
            whole with { Start = whole.Start + block.SetEnd },
        ];
    }

    private bool IsVouchedFor(WrittenBlocks onDisk, long chunk)
    {
        byte[] content = new byte[ChunkChecksum.ChunkBytes];
        bool TryRead(int index) => onDisk.AddressOf(ChunkChecksum.BlocksOf(chunk).Start + index) is var address
            && (address == 0 || device.TryRead(address, content.AsSpan(index * Blocks.Size, Blocks.Size)));
        return onDisk.Checksums.TryGetValue(chunk, out var checksum)
            && Enumerable.Range(0, ChunkChecksum.ChunkBlocks).All(TryRead)
            && BlockHasher.Of(superblock, onDisk.Inode).Matches(chunk, checksum, content);
    }

    /// <summary>A file's extents and checksums in one state of the volume.</summary>
    private sealed class WrittenBlocks
    {
        private static readonly Comparer<Extent> ByEnd =
            Comparer<Extent>.Create((left, right) => left.LogicalEnd.CompareTo(right.LogicalEnd));

        public WrittenBlocks(long inode, ItemReader read)
        {
            var items = read(KeyRange.Of(inode, ItemKind.Extent));
            List<Extent> extents = [.. items.Select(item => ExtentItem.Read(item.Key, item.Value.Span))];
            (Inode, Written) = (inode, extents.FindAll(extent => !extent.Unwritten));
            AllocatedBlocks = extents.Sum(extent => extent.Length);
            Checksums = ChecksumItem.ReadAll(read(ChecksumItem.KeysOf(inode)));
        }

        public long Inode { get; }

        public List<Extent> Written { get; }

        public long AllocatedBlocks { get; }

        public Dictionary<long, ChunkChecksum> Checksums { get; }

        /// <summary>0 for a block that is not written.</summary>
        public long AddressOf(long block)
        {
            int index = Written.BinarySearch(new Extent(block, Physical: 0, Length: 1), ByEnd);
            var found = Written.ElementAtOrDefault(index < 0 ? ~index : index);
            return found.LogicalRange.Contains(block) ? found.Physical + block - found.Logical : 0;
        }

        /// <summary>
        /// The blocks that a file of this size has outgrown, as their checksums tell, each with what it lacks.
        /// </summary>
        public Dictionary<long, ByteRange> FindShortBlocks(long sizeBytes) => Checksums
            .Select(chunk => (chunk.Key * ChunkChecksum.ChunkBytes) + chunk.Value.CoveredBytes)
            .Select(end => new ByteRange(end, Math.Min(sizeBytes, Blocks.ToBytes(Blocks.Covering(end)))))
            .Where(lacking => !lacking.IsEmpty && AddressOf(lacking.BlocksOver.Start) != 0)
            .ToDictionary(lacking => lacking.BlocksOver.Start);
    }
}

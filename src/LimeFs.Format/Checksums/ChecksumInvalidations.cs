using LimeFs.Format.Bytes;
using LimeFs.Format.Devices;
using LimeFs.Format.Health;
using LimeFs.Format.Items;
using LimeFs.Format.Journal;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;

namespace LimeFs.Format.Checksums;

/// <summary>
/// The chunks that are being overwritten in place. Their checksums are invalidated before the first byte changes, and
/// stay so until the next commit brings the new ones, so that a power cut never looks like rot. The list lies apart
/// from the journal, which may be full or closed. It is written to its two places in turn, each time whole. A list that
/// does not fit in a block is joined until it does, and points to its exact form.
/// </summary>
internal sealed class ChecksumInvalidations
{
    private const int Copies = 2;
    private const int FieldsBytes = (2 * sizeof(long)) + sizeof(uint);
    private const int ExactLinkOffset = Blocks.Size - ExactInvalidations.LinkBytes;
    private const int MostRanges = (ExactLinkOffset - BlockHeader.SizeBytes - FieldsBytes) / (2 * ItemKey.SizeBytes);

    private static readonly Comparer<KeyRange> ByLast = Comparer<KeyRange>.Create((a, b) => a.Last.CompareTo(b.Last));

    // A key here is an inode and a chunk.
    private readonly List<KeyRange> _added = [];
    private List<KeyRange> _ranges = [];
    private long _writings;
    private bool _hasLapsed;

    /// <summary>Some chunk was added that the device's list lacks, or no longer counts for.</summary>
    public bool IsAhead { get; private set; }

    /// <summary>How many ranges the device's list has.</summary>
    public int Count => _ranges.Count;

    /// <summary>Those that count at a checkpoint and a journal record. A later commit has ended all others.</summary>
    public static ChecksumInvalidations Read(IBlockDevice device, Superblock superblock, JournalContents journal)
    {
        var found = new ChecksumInvalidations();
        long lastRecord = journal.Records is [.., var last] ? last.Sequence : superblock.JournalState.Records;
        var blocks = superblock.IsFormat2 ? ReservedArea.ChecksumInvalidations.Split(1) : [];
        var lists = blocks.Select(block => TryRead(device, superblock, block.Start)).OfType<StoredList>();

        // Between two commits a list only grows, so the newest of them has it all.
        foreach (var writings in lists.Where(list => list.LastRecord >= lastRecord).GroupBy(list => list.LastRecord))
        {
            var newest = writings.MaxBy(list => list.Writing)!;
            found._writings = Math.Max(found._writings, newest.Writing);
            var exact = ExactInvalidations.TryRead(device, superblock, newest.Writing, newest.Link);
            found._added.AddRange(exact ?? newest.Ranges);
        }

        found._added.RemoveAll(range => range.First > range.Last || range.Last.Major >= InodeRecord.MaxNumber);
        found.Join();
        return found;
    }

    public void Add(long inode, long chunk)
    {
        if (new ItemKey((ulong)inode, (ulong)chunk) is var key && !Contains(key))
        {
            _added.Add(new KeyRange(key, key));
            IsAhead = true;
        }

        IsAhead |= _hasLapsed;
    }

    /// <summary>
    /// A record that a spool has taken ends the device's list. The disk lacks that record, so the chunks stay listed.
    /// </summary>
    public void Lapse() => _hasLapsed = true;

    /// <summary>A commit has made every checksum true again.</summary>
    public void Clear() => _ranges = _ranges.Count > 0 ? [] : _ranges;

    /// <summary>Makes the list durable.</summary>
    /// <param name="device">The volume.</param>
    /// <param name="superblock">Its last checkpoint.</param>
    /// <param name="lastRecord">The last durable journal record. The list counts until there is a later one.</param>
    public void Write(IBlockDevice device, Superblock superblock, long lastRecord)
    {
        Join();
        using var block = new AlignedBuffer(Copies * Blocks.Size);
        block.GetSpan().Clear();
        var writer = new FieldWriter(block.GetSpan()[BlockHeader.SizeBytes..]);
        var joined = Coarsen(_ranges, MostRanges);
        writer.Int64(lastRecord);
        writer.Int64(++_writings);
        writer.UInt32((uint)joined.Count);
        foreach (var range in joined)
        {
            range.First.Write(writer.Next(ItemKey.SizeBytes));
            range.Last.Write(writer.Next(ItemKey.SizeBytes));
        }

        var link = block.GetSpan()[ExactLinkOffset..Blocks.Size];
        while (_ranges.Count > MostRanges && !ExactInvalidations.TryWrite(device, superblock, _writings, _ranges, link))
        {
            _ranges = Coarsen(_ranges, _ranges.Count * 3 / 4);
        }

        var area = ReservedArea.ChecksumInvalidations;
        long address = area.Start + (_writings * Copies % area.Length);
        block.GetSpan()[..Blocks.Size].CopyTo(block.GetSpan()[Blocks.Size..]);
        HeaderAt(address, superblock).Seal(block.GetSpan(), superblock.Seed);
        HeaderAt(address + 1, superblock).Seal(block.GetSpan()[Blocks.Size..], superblock.Seed);
        device.Write(Blocks.ToBytes(address), block.Memory);
        device.Flush();
        (IsAhead, _hasLapsed) = (false, false);
    }

    /// <summary>
    /// Takes the checksums out of a volume's items, and returns how many bytes of data that leaves unchecked.
    /// </summary>
    public long ApplyTo(Func<KeyRange, IEnumerable<Item>> read, Action<ItemChange> change)
    {
        static ItemKey ChunkOf(ItemKey chunk) =>
            ChecksumItem.KeyOf(chunk.Inode, (long)Math.Min(chunk.Minor, ItemKey.MaxOffset));
        (ItemChange Change, long Bytes) Strip(Item item) =>
            ChecksumItem.Without(
                item, chunk => Contains(new ItemKey((ulong)ChecksumItem.InodeOf(item.Key), (ulong)chunk)));

        Join();
        var chunks = _ranges.Select(range => new KeyRange(ChunkOf(range.First), ChunkOf(range.Last))).Distinct();
        var stripped = chunks.SelectMany(read).DistinctBy(item => item.Key).Select(Strip).ToList();
        stripped.ForEach(item => change(item.Change));
        return stripped.Sum(item => item.Bytes);
    }

    private static BlockHeader HeaderAt(long address, Superblock superblock) =>
        new(ReservedBlockTypes.ChecksumInvalidations, new BlockPointer(address, superblock.Commit));

    private static StoredList? TryRead(IBlockDevice device, Superblock superblock, long address)
    {
        byte[] block = new byte[Blocks.Size];
        if (!device.TryRead(address, block) || BlockHeader.Read(block) != HeaderAt(address, superblock)
            || !BlockHeader.IsSealed(block, superblock.Seed))
        {
            return null;
        }

        var reader = new FieldReader(block.AsSpan(BlockHeader.SizeBytes));
        var list = new StoredList(reader.Int64(), reader.Int64() & BlockPointer.MaxCommit, block[ExactLinkOffset..]);
        for (long count = Math.Min(reader.UInt32(), MostRanges); count > 0; count--)
        {
            var first = ItemKey.Read(reader.Bytes(ItemKey.SizeBytes));
            list.Ranges.Add(new KeyRange(first, ItemKey.Read(reader.Bytes(ItemKey.SizeBytes))));
        }

        return list;
    }

    // Invalidating more than is written is always safe. Gaps within a file close before those between files.
    private static List<KeyRange> Coarsen(List<KeyRange> ranges, int mostRanges) => ranges.CloseNarrowestGaps(
        mostRanges,
        (left, right) => right.First.Major == left.Last.Major
            ? (Inodes: 0UL, Chunks: right.First.Minor - left.Last.Minor)
            : (Inodes: right.First.Major - left.Last.Major, Chunks: 0UL),
        (first, last) => first with { Last = last.Last });

    private bool Contains(ItemKey key)
    {
        int index = _ranges.BinarySearch(new KeyRange(key, key), ByLast);
        return index >= 0 || (~index < _ranges.Count && key >= _ranges[~index].First);
    }

    private void Join()
    {
        List<KeyRange> all = [];
        foreach (var range in _ranges.Concat(_added).OrderBy(range => range.First))
        {
            if (all is [.., var last] && range.First <= last.Last.Next)
            {
                all[^1] = last with { Last = range.Last > last.Last ? range.Last : last.Last };
            }
            else
            {
                all.Add(range);
            }
        }

        _ranges = all;
        _added.Clear();
    }

    private sealed record StoredList(long LastRecord, long Writing, byte[] Link)
    {
        public List<KeyRange> Ranges { get; } = [];
    }
}

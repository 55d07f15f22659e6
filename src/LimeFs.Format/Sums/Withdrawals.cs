using LimeFs.Format.Bytes;
using LimeFs.Format.Devices;
using LimeFs.Format.Items;
using LimeFs.Format.Journal;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;

namespace LimeFs.Format.Sums;

/// <summary>
/// The pieces that are being overwritten in place. Their sums are withdrawn before the first byte changes, and stay so until the
/// next commit brings the new ones, so that a power cut never looks like rot. The list lies apart from the journal, which may be
/// full or closed. It is written to its two places in turn, each time whole.
/// </summary>
internal sealed class Withdrawals
{
    private const int Copies = 2;
    private const int FieldsBytes = (2 * sizeof(long)) + sizeof(uint);
    private const int MostRanges = (Blocks.Size - BlockHeader.SizeBytes - FieldsBytes) / (2 * ItemKey.SizeBytes);

    // A key here is an inode and a piece.
    private readonly List<KeyRange> _added = [];
    private List<KeyRange> _ranges = [];
    private long _writings;

    /// <summary>Some piece was added that the device's list lacks.</summary>
    public bool IsAhead { get; private set; }

    /// <summary>Those that count for a volume at a checkpoint and a journal record. A later commit has ended all others.</summary>
    public static Withdrawals Read(IBlockDevice device, Superblock superblock, JournalContents journal)
    {
        var found = new Withdrawals();
        long lastRecord = journal.Records is [.., var last] ? last.Sequence : superblock.JournalState.Records;
        byte[] block = new byte[Blocks.Size];
        for (long address = ReservedArea.Withdrawals.Start; superblock.GuardsData && address < ReservedArea.Withdrawals.End; address++)
        {
            var reader = new FieldReader(block.AsSpan(BlockHeader.SizeBytes));
            if (device.TryRead(address, block) && BlockHeader.Read(block) == HeaderAt(address, superblock) && BlockHeader.IsSealed(block, superblock.Seed)
                && reader.Int64() >= lastRecord)
            {
                found._writings = Math.Max(found._writings, reader.Int64() & BlockPointer.MaxCommit);
                for (long count = Math.Min(reader.UInt32(), MostRanges); count > 0; count--)
                {
                    found._added.Add(new KeyRange(ItemKey.Read(reader.Bytes(ItemKey.SizeBytes)), ItemKey.Read(reader.Bytes(ItemKey.SizeBytes))));
                }
            }
        }

        found._added.RemoveAll(range => range.First > range.Last || range.Last.Major >= InodeRecord.MaxNumber);
        found.Join();
        return found;
    }

    public void Add(long inode, long piece)
    {
        if (new ItemKey((ulong)inode, (ulong)piece) is var key && !Contains(key))
        {
            _added.Add(new KeyRange(key, key));
            IsAhead = true;
        }
    }

    /// <summary>A commit has made every sum true again.</summary>
    public void Clear() => _ranges.Clear();

    /// <summary>Makes the list durable.</summary>
    /// <param name="device">The volume.</param>
    /// <param name="superblock">Its last checkpoint.</param>
    /// <param name="lastRecord">The last journal record that is durable. The list counts until there is a later one.</param>
    public void Write(IBlockDevice device, Superblock superblock, long lastRecord)
    {
        Join();
        using var block = new AlignedBuffer(Copies * Blocks.Size);
        block.GetSpan().Clear();
        var writer = new FieldWriter(block.GetSpan()[BlockHeader.SizeBytes..]);
        writer.Int64(lastRecord);
        writer.Int64(++_writings);
        writer.UInt32((uint)_ranges.Count);
        foreach (var range in _ranges)
        {
            range.First.Write(writer.Next(ItemKey.SizeBytes));
            range.Last.Write(writer.Next(ItemKey.SizeBytes));
        }

        long address = ReservedArea.Withdrawals.Start + (_writings * Copies % ReservedArea.Withdrawals.Length);
        block.GetSpan()[..Blocks.Size].CopyTo(block.GetSpan()[Blocks.Size..]);
        HeaderAt(address, superblock).Seal(block.GetSpan(), superblock.Seed);
        HeaderAt(address + 1, superblock).Seal(block.GetSpan()[Blocks.Size..], superblock.Seed);
        device.Write(Blocks.ToBytes(address), block.Memory);
        device.Flush();
        IsAhead = false;
    }

    /// <summary>The changes that take the sums out of the items that <paramref name="read"/> gives.</summary>
    public List<ItemChange> ToChanges(Func<KeyRange, IEnumerable<Item>> read)
    {
        static ItemKey ChunkOf(ItemKey piece) => SumChunk.KeyOf(piece.Inode, (long)Math.Min(piece.Minor, ItemKey.MaxOffset));
        Join();
        return
        [
            .. _ranges.SelectMany(range => read(new KeyRange(ChunkOf(range.First), ChunkOf(range.Last))))
                .DistinctBy(item => item.Key)
                .Select(item => SumChunk.Without(item, piece => Contains(new ItemKey((ulong)SumChunk.InodeOf(item.Key), (ulong)piece)))),
        ];
    }

    private static BlockHeader HeaderAt(long address, Superblock superblock) => new(ReservedBlockTypes.Withdrawals, new BlockPointer(address, superblock.Commit));

    private static (ulong Inodes, ulong Pieces) GapBetween(KeyRange left, KeyRange right) =>
        (right.First.Major - left.Last.Major, right.First.Major == left.Last.Major ? right.First.Minor - left.Last.Minor : 0);

    private bool Contains(ItemKey key)
    {
        foreach (var range in _ranges)
        {
            if (key <= range.Last)
            {
                return key >= range.First;
            }
        }

        return false;
    }

    // Where they are too many, the narrowest gaps are closed. Withdrawing more than is written is always safe.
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

        int[] starts = [.. Enumerable.Range(0, all.Count).OrderByDescending(index => index == 0 ? (ulong.MaxValue, 0) : GapBetween(all[index - 1], all[index])).Take(MostRanges).Order()];
        _ranges = [.. starts.Zip([.. starts.Skip(1), all.Count], (first, end) => new KeyRange(all[first].First, all[end - 1].Last))];
        _added.Clear();
    }
}

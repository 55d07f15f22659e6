using LimeFs.Format.Bytes;
using LimeFs.Format.Devices;
using LimeFs.Format.Items;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;

namespace LimeFs.Format.Journal;

/// <summary>What the journal holds beyond the last checkpoint.</summary>
/// <param name="Records">The unbroken run from the first record: what recovery replays.</param>
/// <param name="Stranded">Whole records that lie past a bad one.</param>
/// <param name="Damage">Set when the run ends at something other than a torn tail.</param>
public sealed record JournalContents(IReadOnlyList<JournalRecord> Records, IReadOnlyList<JournalRecord> Stranded, string? Damage)
{
    private const int RequestBlocks = 256;

    public static JournalContents Read(IBlockDevice device, Superblock superblock)
    {
        var unreadable = new List<int>();
        var blocks = ReadBlocks(device, superblock, unreadable);
        List<JournalRecord> records = [];
        List<JournalRecord> stranded = [];
        string? damage = null;
        int end = 0;
        for (int index = 0; index < blocks.Length; index++)
        {
            if (JoinParts(blocks, index) is not { } payload || blocks[index] is not { } first)
            {
                continue;
            }

            if (Decode(payload, superblock) is not { } changes)
            {
                damage ??= $"journal record {first.Sequence} is malformed";
                continue;
            }

            bool follows = index == end && first.Sequence == records.Count + 1;
            var place = new BlockRange(superblock.Journal.Start + index, first.Parts);
            (follows ? records : stranded).Add(new JournalRecord(first.Sequence, first.FlushedSequence, place, changes));
            end += follows ? first.Parts : 0;
        }

        long next = records.Count + 1;
        if (blocks.Skip(end).Any(block => block?.FlushedSequence >= next))
        {
            damage ??= $"journal record {next} was flushed and is now bad";
        }

        // The block at which the run stops may hold a flushed record that the device would not give.
        int stop = end + blocks.Skip(end).TakeWhile(block => block?.Sequence == next).Count();
        return new JournalContents(records, stranded, unreadable.Contains(stop) ? $"journal block {superblock.Journal.Start + stop} cannot be read" : damage);
    }

    private static JournalBlock?[] ReadBlocks(IBlockDevice device, Superblock superblock, List<int> unreadable)
    {
        var journal = superblock.Journal;
        var blocks = new JournalBlock?[journal.Length];
        using var buffer = new AlignedBuffer(RequestBlocks * Blocks.Size);

        bool TryRead(int first, int count)
        {
            try
            {
                device.Read(Blocks.ToBytes(journal.Start + first), buffer.GetSpan()[..(count * Blocks.Size)]);
            }
            catch (IOException)
            {
                return false;
            }

            for (int index = 0; index < count; index++)
            {
                blocks[first + index] = JournalBlock.Read(buffer.GetSpan()[(index * Blocks.Size)..], journal.Start + first + index, superblock);
            }

            return true;
        }

        for (int first = 0; first < blocks.Length; first += RequestBlocks)
        {
            int count = Math.Min(RequestBlocks, blocks.Length - first);
            if (!TryRead(first, count))
            {
                unreadable.AddRange(Enumerable.Range(first, count).Where(index => !TryRead(index, 1)));
            }
        }

        return blocks;
    }

    /// <summary>The payload of the record that starts at <paramref name="index"/>, if all its blocks are there.</summary>
    private static byte[]? JoinParts(JournalBlock?[] blocks, int index)
    {
        if (blocks[index] is not { Part: 0 } first)
        {
            return null;
        }

        var payload = new List<byte>();
        for (int part = 0; part < first.Parts; part++)
        {
            if (blocks.ElementAtOrDefault(index + part) is not { } block || (block.Sequence, block.Part, block.Parts) != (first.Sequence, part, first.Parts))
            {
                return null;
            }

            payload.AddRange(block.Payload.Span);
        }

        return [.. payload];
    }

    private static List<ItemChange>? Decode(byte[] payload, Superblock superblock)
    {
        var changes = ItemChange.ReadAll(payload);
        bool IsValid(ItemChange change) =>
            change.IsDeletion || ItemRules.FindDamage(BlockType.IFile, change.Key, change.Value.Span, superblock) is null;
        return changes?.TrueForAll(IsValid) == true ? changes : null;
    }
}

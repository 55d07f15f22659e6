using LimeFs.Format.Bytes;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;

namespace LimeFs.Format.Journal;

/// <summary>One block of a journal record. Each stands alone, so a record can be found past a bad one.</summary>
/// <param name="Sequence">The record's number, from 1 each time the journal starts over.</param>
/// <param name="FlushedSequence">The last record that was durable when this one was written.</param>
/// <param name="Part">Which of the record's blocks this is, from 0.</param>
/// <param name="Parts">How many blocks the record has.</param>
/// <param name="Payload">Its share of the record. File data never starts a block, so it cannot pass for one.</param>
public readonly record struct JournalBlock(
    long Sequence, long FlushedSequence, int Part, int Parts, ReadOnlyMemory<byte> Payload)
{
    internal const int PayloadOffset = BlockHeader.SizeBytes + (3 * sizeof(long)) + (3 * sizeof(ushort));
    internal const int MaxPayloadBytes = Blocks.Size - PayloadOffset;

    public static int CountFor(int payloadBytes) => Math.Max(1, (payloadBytes + MaxPayloadBytes - 1) / MaxPayloadBytes);

    /// <summary>Null unless the block is whole and was written to that address since the journal started.</summary>
    public static JournalBlock? Read(ReadOnlySpan<byte> block, long address, Superblock superblock) =>
        View(block[..Blocks.Size].ToArray(), address, superblock);

    /// <summary>As <see cref="Read"/>, but the payload is a view of the block.</summary>
    internal static JournalBlock? View(ReadOnlyMemory<byte> memory, long address, Superblock superblock)
    {
        var block = memory.Span;
        var reader = new FieldReader(block[BlockHeader.SizeBytes..Blocks.Size]);
        if (BlockHeader.Read(block) != HeaderAt(address, superblock) || reader.Int64() != superblock.JournalId
            || !BlockHeader.IsSealed(block, superblock.Seed))
        {
            return null;
        }

        var fields = new JournalBlock(reader.Int64(), reader.Int64(), reader.UInt16(), reader.UInt16(), default);
        int payloadBytes = reader.UInt16();
        bool isValid = payloadBytes <= MaxPayloadBytes && fields.Part < fields.Parts;
        return isValid ? fields with { Payload = memory.Slice(PayloadOffset, payloadBytes) } : null;
    }

    /// <summary>Lays out a record that is to be written at an address once the record before it is durable.</summary>
    public static void WriteRecord(
        Span<byte> blocks, long address, Superblock superblock, long sequence, ReadOnlyMemory<byte> payload)
    {
        int parts = CountFor(payload.Length);
        for (int part = 0; part < parts; part++)
        {
            var share = payload[(part * MaxPayloadBytes)..Math.Min(payload.Length, (part + 1) * MaxPayloadBytes)];
            var block = new JournalBlock(sequence, sequence - 1, part, parts, share);
            block.Write(blocks[(part * Blocks.Size)..], address + part, superblock);
        }
    }

    public void Write(Span<byte> block, long address, Superblock superblock)
    {
        var writer = new FieldWriter(block[BlockHeader.SizeBytes..Blocks.Size]);
        writer.Int64(superblock.JournalId);
        writer.Int64(Sequence);
        writer.Int64(FlushedSequence);
        writer.UInt16((ushort)Part);
        writer.UInt16((ushort)Parts);
        writer.UInt16((ushort)Payload.Length);
        writer.Bytes(Payload.Span);
        writer.Rest.Clear();
        HeaderAt(address, superblock).Seal(block, superblock.Seed);
    }

    internal static long AddressOf(long position, Superblock superblock) =>
        superblock.Journal.Start + (position % superblock.Journal.Length);

    private static BlockHeader HeaderAt(long address, Superblock superblock) =>
        new(BlockType.Journal, new BlockPointer(address, superblock.IsFormat2 ? 0 : superblock.Commit));
}

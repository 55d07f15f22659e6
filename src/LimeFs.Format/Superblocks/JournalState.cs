using LimeFs.Format.Bytes;

namespace LimeFs.Format.Superblocks;

/// <summary>How far the journal had got at a checkpoint. Positions count blocks from its start, across laps.</summary>
/// <param name="IsClosed">No record follows, and none is needed: the journal need not be read.</param>
/// <param name="Tail">The position of the oldest record with file data that is not yet written back.</param>
/// <param name="Head">The position of the first record that the checkpoint does not hold.</param>
/// <param name="Records">How many records lie before the head.</param>
internal readonly record struct JournalState(bool IsClosed = false, long Tail = 0, long Head = 0, long Records = 0)
{
    // Far above anything that counting reaches, and far enough below the type's end to count on from.
    private const long MaxPosition = 1L << 62;

    public static JournalState Read(ref FieldReader reader) =>
        new(reader.UInt8() != 0, reader.Int64(), reader.Int64(), reader.Int64());

    public void Write(ref FieldWriter writer)
    {
        writer.UInt8(IsClosed ? (byte)1 : (byte)0);
        writer.Int64(Tail);
        writer.Int64(Head);
        writer.Int64(Records);
    }

    public bool Fits(long journalBlocks) =>
        Tail >= 0 && Tail <= Head && Head <= MaxPosition && Head - Tail <= journalBlocks
        && Records >= 0 && Records <= Head && (!IsClosed || Head == 0);
}

using LimeFs.Format.Bytes;
using LimeFs.Format.Items;
using LimeFs.Layout.Extents;

namespace LimeFs.Format.Journal;

internal enum NoteKind : byte
{
    Carry,
    Release,

    /// <summary>A release of the record before, in case that is lost: stale bytes would hide the data area's.</summary>
    RepeatedRelease,
}

/// <summary>Bytes of a file that a record carries, or whole blocks of it that the journal releases.</summary>
internal readonly record struct DataNote(long Inode, long OffsetBytes, long LengthBytes, NoteKind Kind)
{
    public const int SizeBytes = (3 * sizeof(long)) + sizeof(byte);

    public BlockRange Range =>
        BlockRange.Between(OffsetBytes / Blocks.Size, Blocks.Covering(OffsetBytes + LengthBytes));

    public bool IsRelease => Kind != NoteKind.Carry;

    public bool IsValid => Kind <= NoteKind.RepeatedRelease
        && Inode is > InodeRecord.RootNumber and < InodeRecord.MaxNumber
        && OffsetBytes >= 0 && LengthBytes > 0 && LengthBytes <= Limits.MaxFileBytes - OffsetBytes;

    public static DataNote Releasing(long inode, BlockRange blocks) =>
        new(inode, Blocks.ToBytes(blocks.Start), Blocks.ToBytes(blocks.Length), NoteKind.Release);

    public static DataNote Read(ReadOnlySpan<byte> source)
    {
        var reader = new FieldReader(source);
        return new DataNote(reader.Int64(), reader.Int64(), reader.Int64(), (NoteKind)reader.UInt8());
    }

    public void Write(Span<byte> destination)
    {
        var writer = new FieldWriter(destination);
        writer.Int64(Inode);
        writer.Int64(OffsetBytes);
        writer.Int64(LengthBytes);
        writer.UInt8((byte)Kind);
    }
}

/// <summary>What may follow a record's changes in format 2: this header, then notes with their bytes.</summary>
/// <param name="Tail">As <see cref="JournalState.Tail"/>, once this record is durable.</param>
/// <param name="IsOfCheckpoint">
/// Its changes to .ifile went into a checkpoint, so it counts only once a superblock's head has passed it.
/// </param>
internal readonly record struct DataSection(long Tail, bool IsOfCheckpoint)
{
    public const int HeaderBytes = ItemChange.HeaderBytes;

    // Where a change has its length, and one that none can have.
    private const ushort Marker = ushort.MaxValue - 1;

    /// <summary>Null if the bytes are no section. Otherwise adds each note, with a view of its bytes.</summary>
    public static DataSection? Read(ReadOnlyMemory<byte> bytes, List<(DataNote Note, ReadOnlyMemory<byte> Bytes)> notes)
    {
        if (bytes.Length < HeaderBytes)
        {
            return null;
        }

        var reader = new FieldReader(bytes.Span);
        var section = new DataSection(reader.Int64(), reader.Int64() != 0);
        bytes = bytes[HeaderBytes..];
        while (bytes.Length >= DataNote.SizeBytes)
        {
            var note = DataNote.Read(bytes.Span);
            long carriedBytes = note.IsRelease ? 0 : note.LengthBytes;
            if (!note.IsValid || carriedBytes > bytes.Length - DataNote.SizeBytes)
            {
                return null;
            }

            notes.Add((note, bytes.Slice(DataNote.SizeBytes, (int)carriedBytes)));
            bytes = bytes[(DataNote.SizeBytes + (int)carriedBytes)..];
        }

        return reader.UInt16() == Marker && section.Tail >= 0 && bytes.IsEmpty ? section : null;
    }

    public void Write(Span<byte> destination)
    {
        var writer = new FieldWriter(destination);
        writer.Int64(Tail);
        writer.Int64(IsOfCheckpoint ? 1 : 0);
        writer.UInt16(Marker);
    }
}

using System.IO.Hashing;
using LimeFs.Format.Bytes;
using LimeFs.Layout.Extents;

namespace LimeFs.Format.Spools;

/// <summary>The start of a record. Its stored blocks follow, then its list of extents, and padding.</summary>
/// <param name="Session">See <see cref="SpoolHeader.Session"/>.</param>
/// <param name="Flushed">All before this position was durable when it was written.</param>
/// <param name="SummaryFrom">A summary stores no blocks, and lists those of the records from this position on.</param>
/// <param name="DataBytes">The length of its stored blocks.</param>
/// <param name="Extents">How many it lists.</param>
/// <param name="DataSum">The sum of its blocks' hashes, which tells them from an earlier session's.</param>
/// <param name="ListHash">Of its list.</param>
internal readonly record struct SpoolRecord(
    long Session, long Flushed, long SummaryFrom, int DataBytes, int Extents, uint DataSum, uint ListHash)
{
    public const int SizeBytes = (4 * sizeof(long)) + (4 * sizeof(uint));
    public const int MostBlocks = 512;

    public bool IsSummary => SummaryFrom != SpoolHeader.NoSummary;

    public long Length => LengthOf(DataBytes, Extents);

    public static long LengthOf(long dataBytes, long extents) =>
        Blocks.Covering(SizeBytes + dataBytes + (extents * SpoolExtent.SizeBytes));

    /// <summary>Null unless the block starts a record that was made with this seed.</summary>
    public static SpoolRecord? Read(ReadOnlySpan<byte> block, long seed)
    {
        var reader = new FieldReader(block);
        ulong hash = reader.UInt64();
        var record = new SpoolRecord(
            reader.Int64(), reader.Int64(), reader.Int64(), (int)reader.UInt32(), (int)reader.UInt32(), reader.UInt32(),
            reader.UInt32());
        return hash == HashOf(block, seed) && record is { DataBytes: >= 0, Extents: >= 0, Length: <= MostBlocks }
            ? record
            : null;
    }

    /// <summary>Its extents, given all of its bytes. Null if the list is not whole.</summary>
    public SpoolExtent[]? ReadList(ReadOnlySpan<byte> whole)
    {
        var list = whole.Slice(SizeBytes + DataBytes, Extents * SpoolExtent.SizeBytes);
        var extents = new SpoolExtent[Extents];
        var reader = new FieldReader(list);
        for (int index = 0; index < extents.Length; index++)
        {
            extents[index] = SpoolExtent.Read(ref reader);
        }

        return (uint)XxHash3.HashToUInt64(list) == ListHash && Array.TrueForAll(extents, extent => extent.IsSane)
            ? extents
            : null;
    }

    /// <summary>Writes itself and its list around the stored blocks, which are in place.</summary>
    public void Write(Span<byte> whole, ReadOnlySpan<SpoolExtent> extents, long seed)
    {
        var writer = new FieldWriter(whole[(SizeBytes + DataBytes)..(int)Blocks.ToBytes(Length)]);
        foreach (var extent in extents)
        {
            extent.Write(ref writer);
        }

        writer.Rest.Clear();
        writer = new FieldWriter(whole[sizeof(ulong)..]);
        writer.Int64(Session);
        writer.Int64(Flushed);
        writer.Int64(SummaryFrom);
        writer.UInt32((uint)DataBytes);
        writer.UInt32((uint)Extents);
        writer.UInt32(DataSum);
        writer.UInt32((uint)XxHash3.HashToUInt64(whole.Slice(SizeBytes + DataBytes, Extents * SpoolExtent.SizeBytes)));
        new FieldWriter(whole).UInt64(HashOf(whole, seed));
    }

    private static ulong HashOf(ReadOnlySpan<byte> block, long seed) =>
        XxHash3.HashToUInt64(block[sizeof(ulong)..SizeBytes], seed);
}

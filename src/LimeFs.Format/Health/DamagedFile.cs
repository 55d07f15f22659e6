namespace LimeFs.Format.Health;

/// <summary>A file of which some data could not be read, or was wrong.</summary>
/// <param name="Inode">Its number.</param>
/// <param name="Path">From the volume's root, when found. Null until looked up; empty if it has no name.</param>
/// <param name="Ranges">In order, and apart.</param>
/// <param name="IsConfirmed">False if an earlier scrub or read met it, and the current scrub has not yet.</param>
internal sealed record DamagedFile(long Inode, byte[]? Path, IReadOnlyList<ByteRange> Ranges, bool IsConfirmed = true)
{
    // Past this many the nearest are joined, so that one ruined file leaves room to name the others.
    private const int MostRanges = 256;

    // The inode, the flag, the path's length and the count of ranges.
    private const int FixedBytes = sizeof(long) + sizeof(bool) + sizeof(ushort) + sizeof(int);

    public int SizeBytes => FixedBytes + (Path?.Length ?? 0) + (Ranges.Count * 2 * sizeof(long));

    public static DamagedFile Read(BinaryReader reader) => new(
        reader.ReadInt64(),
        IsConfirmed: reader.ReadBoolean(),
        Path: reader.ReadText() is { Length: <= HealthEncoding.MostTextBytes } path
            ? path
            : throw new FormatException(),
        Ranges: reader.ReadList(static reader => new ByteRange(reader.ReadCount(), reader.ReadCount())));

    /// <summary>The same object if it has the range already.</summary>
    public DamagedFile With(ByteRange range)
    {
        if (IsConfirmed && Ranges.Any(known => known.Start <= range.Start && range.End <= known.End))
        {
            return this;
        }

        var ranges = ByteRange.Join((IsConfirmed ? Ranges : []).Append(range), MostRanges);
        return this with { Path = IsConfirmed ? Path : null, Ranges = ranges, IsConfirmed = true };
    }

    public void Write(BinaryWriter writer)
    {
        writer.Write(Inode);
        writer.Write(IsConfirmed);
        writer.WriteText(Path ?? []);
        writer.WriteList(Ranges, range => Array.ForEach([range.Start, range.End], writer.Write));
    }
}

using System.Collections.Immutable;
using System.Text;

namespace LimeFs.Format.Health;

/// <summary>
/// What has gone wrong on a volume since it was cleared, and what scrubs found. Times are wall-clock.
/// </summary>
internal sealed record HealthRecord
{
    /// <summary>More would leave the record no room for the names of files.</summary>
    public const int MostBadBlocks = 4096;

    public static HealthRecord Empty { get; } = new();

    /// <summary>Reads that the device refused.</summary>
    public long ReadErrors { get; init; }

    /// <summary>Writes and flushes that it refused.</summary>
    public long WriteErrors { get; init; }

    /// <summary>Reads that gave other bytes than were written.</summary>
    public long ChecksumErrors { get; init; }

    /// <summary>How many of those errors cost nothing, as a second copy was whole.</summary>
    public long MendedCopies { get; init; }

    /// <summary>How often a crash left a damaged journal, so that synced changes may be lost.</summary>
    public long LostCommits { get; init; }

    /// <summary>0 if there has been none.</summary>
    public long LastErrorNanoseconds { get; init; }

    /// <summary>Why a mount last turned read-only by itself.</summary>
    public string? Failure { get; init; }

    public long FailureNanoseconds { get; init; }

    /// <summary>By inode.</summary>
    public ImmutableSortedDictionary<long, DamagedFile> Files { get; init; } =
        ImmutableSortedDictionary<long, DamagedFile>.Empty;

    /// <summary>Damaged files that there was no room to list.</summary>
    public long UnlistedFiles { get; init; }

    /// <summary>Blocks that could not be read. Once free, they stay unused until a scrub has tested them.</summary>
    public ImmutableSortedSet<long> BadBlocks { get; init; } = [];

    /// <summary>One that has begun and not ended.</summary>
    public ScrubTally? Scrub { get; init; }

    public ScrubTally? LastScrub { get; init; }

    public UncheckedData Unchecked { get; init; }

    public OutageHistory Outages { get; init; } = OutageHistory.Empty;

    /// <summary>Without its errors, files and outages. Bad blocks, scrubs and missing checksums stay.</summary>
    public HealthRecord Cleared() => new() { BadBlocks = BadBlocks, LastScrub = LastScrub, Unchecked = Unchecked };

    /// <summary>Null if the bytes are no record.</summary>
    public static HealthRecord? Decode(byte[] bytes)
    {
        using var reader = new BinaryReader(new MemoryStream(bytes));
        try
        {
            var record = new HealthRecord
            {
                ReadErrors = reader.ReadCount(),
                WriteErrors = reader.ReadCount(),
                ChecksumErrors = reader.ReadCount(),
                MendedCopies = reader.ReadCount(),
                LostCommits = reader.ReadCount(),
                LastErrorNanoseconds = reader.ReadInt64(),
                Failure = reader.ReadText() is { Length: > 0 } failure ? Encoding.UTF8.GetString(failure) : null,
                FailureNanoseconds = reader.ReadInt64(),
                Scrub = ScrubTally.Read(reader),
                LastScrub = ScrubTally.Read(reader),
                BadBlocks = [.. reader.ReadList(HealthEncoding.ReadCount).Take(MostBadBlocks)],
            };
            var files = reader.ReadList(DamagedFile.Read)
                .DistinctBy(file => file.Inode)
                .ToImmutableSortedDictionary(file => file.Inode, file => file);
            return record with
            {
                Files = files,
                UnlistedFiles = reader.ReadCount(),
                Unchecked = UncheckedData.Read(reader),
                Outages = OutageHistory.Read(reader),
            };
        }
        catch (Exception error) when (error is EndOfStreamException or FormatException)
        {
            return null;
        }
    }

    /// <summary>The files that do not fit in <paramref name="mostBytes"/> are counted instead.</summary>
    public byte[] Encode(int mostBytes = int.MaxValue)
    {
        const int MostFailureBytes = 1024;
        using var bytes = new MemoryStream();
        using var writer = new BinaryWriter(bytes);
        long[] fields = [ReadErrors, WriteErrors, ChecksumErrors, MendedCopies, LostCommits, LastErrorNanoseconds];
        foreach (long field in fields)
        {
            writer.Write(field);
        }

        writer.WriteText([.. Encoding.UTF8.GetBytes(Failure ?? "").Take(MostFailureBytes)]);
        writer.Write(FailureNanoseconds);
        ScrubTally.Write(writer, Scrub);
        ScrubTally.Write(writer, LastScrub);
        writer.WriteList(BadBlocks, writer.Write);
        long restBytes = sizeof(int) + sizeof(long) + UncheckedData.SizeBytes + Outages.SizeBytes;
        long roomBytes = mostBytes - bytes.Length - restBytes;
        var listed = Files.Values.TakeWhile(file => (roomBytes -= file.SizeBytes) >= 0).ToList();
        writer.WriteList(listed, file => file.Write(writer));
        writer.Write(UnlistedFiles + Files.Count - listed.Count);
        Unchecked.Write(writer);
        Outages.Write(writer);
        return bytes.ToArray();
    }
}

/// <summary>How far a scrub has got, and what it has met.</summary>
internal sealed record ScrubTally(long StartedNanoseconds)
{
    /// <summary>0 until it has ended.</summary>
    public long EndedNanoseconds { get; init; }

    /// <summary>File data below this address has been read.</summary>
    public long NextBlock { get; init; }

    /// <summary>The data that it has been through, the damaged too.</summary>
    public long ReadBytes { get; init; }

    /// <summary>Of that, what had no checksum and has one now.</summary>
    public long ChecksummedBytes { get; init; }

    /// <summary>What still has none, and so could be read but not checked.</summary>
    public long UncheckedBytes { get; init; }

    /// <summary>What could not be read, or was wrong.</summary>
    public long LostBytes { get; init; }

    /// <summary>Copies of metadata that it wrote again.</summary>
    public long MendedBlocks { get; init; }

    /// <summary>Tree blocks of which no copy is whole.</summary>
    public long LostTreeBlocks { get; init; }

    public bool HasLosses => LostBytes > 0 || LostTreeBlocks > 0;

    public static ScrubTally? Read(BinaryReader reader) => !reader.ReadBoolean() ? null : new(reader.ReadInt64())
    {
        EndedNanoseconds = reader.ReadInt64(),
        NextBlock = reader.ReadCount(),
        ReadBytes = reader.ReadCount(),
        ChecksummedBytes = reader.ReadCount(),
        UncheckedBytes = reader.ReadCount(),
        LostBytes = reader.ReadCount(),
        MendedBlocks = reader.ReadCount(),
        LostTreeBlocks = reader.ReadCount(),
    };

    public static void Write(BinaryWriter writer, ScrubTally? tally)
    {
        writer.Write(tally is not null);
        long[] fields = tally is null ? [] :
        [
            tally.StartedNanoseconds, tally.EndedNanoseconds, tally.NextBlock, tally.ReadBytes, tally.ChecksummedBytes,
            tally.UncheckedBytes, tally.LostBytes, tally.MendedBlocks, tally.LostTreeBlocks,
        ];
        Array.ForEach(fields, writer.Write);
    }
}

internal static class HealthEncoding
{
    public const int MostTextBytes = 12_000;

    /// <summary>A path or a message, after its length.</summary>
    public static byte[] ReadText(this BinaryReader reader) => reader.ReadBytes(reader.ReadUInt16());

    public static void WriteText(this BinaryWriter writer, byte[] text)
    {
        ArgumentOutOfRangeException.ThrowIfGreaterThan(text.Length, MostTextBytes);
        writer.Write((ushort)text.Length);
        writer.Write(text);
    }

    /// <summary>A number that is safe to add to.</summary>
    public static long ReadCount(this BinaryReader reader) =>
        reader.ReadInt64() is >= 0 and <= Limits.MaxVolumeBytes and var count ? count : throw new FormatException();

    public static List<T> ReadList<T>(this BinaryReader reader, Func<BinaryReader, T> read)
    {
        List<T> items = [];
        for (int count = reader.ReadInt32(); items.Count < count;)
        {
            items.Add(read(reader));
        }

        return items;
    }

    public static void WriteList<T>(this BinaryWriter writer, IReadOnlyCollection<T> items, Action<T> write)
    {
        writer.Write(items.Count);
        foreach (var item in items)
        {
            write(item);
        }
    }
}

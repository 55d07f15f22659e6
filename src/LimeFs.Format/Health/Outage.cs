using System.Collections.Immutable;

namespace LimeFs.Format.Health;

/// <summary>The values are stored.</summary>
internal enum OutageKind : byte
{
    /// <summary>The volume was opened with its journal still in use, as after a power cut.</summary>
    UncleanMount = 0,

    /// <summary>The daemon died, and its supervisor started another.</summary>
    Crash = 1,

    /// <summary>The owner had the daemon replaced.</summary>
    Restart = 2,

    /// <summary>The disk went away, and came back.</summary>
    Disconnect = 3,

    /// <summary>The spool failed or was given up, and the volume went on without it.</summary>
    SpoolLost = 4,
}

/// <summary>A time in which the volume was out of service.</summary>
/// <param name="Kind">Why.</param>
/// <param name="EndNanoseconds">When the service came back, by the wall clock.</param>
/// <param name="Length">Null if nobody knows when it began.</param>
/// <param name="LostFiles">The files and folders that lost changes. Null if nobody was left to count them.</param>
/// <param name="LostBytes">What had been written to those files since their last commit.</param>
internal sealed record Outage(
    OutageKind Kind, long EndNanoseconds, TimeSpan? Length, long? LostFiles = 0, long? LostBytes = 0)
{
    public const int SizeBytes = 1 + (4 * sizeof(long));

    private const long Unknown = -1;

    public static Outage Read(BinaryReader reader) => new(
        (OutageKind)reader.ReadByte(),
        reader.ReadInt64(),
        ReadOptional(reader) is { } ticks ? new TimeSpan(ticks) : null,
        ReadOptional(reader),
        ReadOptional(reader));

    public void Write(BinaryWriter writer)
    {
        writer.Write((byte)Kind);
        long[] fields = [EndNanoseconds, Length?.Ticks ?? Unknown, LostFiles ?? Unknown, LostBytes ?? Unknown];
        Array.ForEach(fields, writer.Write);
    }

    private static long? ReadOptional(BinaryReader reader) => reader.ReadInt64() is >= 0 and var value ? value : null;
}

/// <summary>The latest outages, oldest first, and how many there were of each kind.</summary>
internal sealed record OutageHistory(ImmutableList<Outage> Latest, ImmutableList<long> Counts)
{
    public const int MostListed = 100;

    public static OutageHistory Empty { get; } = new([], []);

    public int SizeBytes => (2 * sizeof(int)) + (Latest.Count * Outage.SizeBytes) + (Counts.Count * sizeof(long));

    /// <summary>A record from an earlier release ends before it.</summary>
    public static OutageHistory Read(BinaryReader reader) =>
        reader.BaseStream.Length - reader.BaseStream.Position < Empty.SizeBytes
            ? Empty
            : new(
                [.. reader.ReadList(Outage.Read).TakeLast(MostListed)],
                [.. reader.ReadList(HealthEncoding.ReadCount).Take(byte.MaxValue + 1)]);

    public long CountOf(OutageKind kind) => Counts.ElementAtOrDefault((int)kind);

    public OutageHistory With(Outage outage)
    {
        var counts = Counts.AddRange(Enumerable.Repeat(0L, Math.Max(0, (int)outage.Kind + 1 - Counts.Count)));
        return new(
            [.. Latest.TakeLast(MostListed - 1), outage], counts.SetItem((int)outage.Kind, CountOf(outage.Kind) + 1));
    }

    public void Write(BinaryWriter writer)
    {
        writer.WriteList(Latest, outage => outage.Write(writer));
        writer.WriteList(Counts, writer.Write);
    }
}
